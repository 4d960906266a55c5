//! The kinds of value that keys and flags take.

use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;
use std::time::Duration;

use iris_lwz::IpNet;
use iris_message::{Authority, Host};
use iris_registry::Column;
use iris_xpc::sasl::Mechanism;
use jiff::{Span, SpanRelativeTo};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;

/// An IP address to listen on, with or without a port.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::serve) struct ListenAddress {
    ip: IpAddr,
    port: Option<u16>,
}

impl ListenAddress {
    pub(in crate::serve) fn or_port(self, default: u16) -> SocketAddr {
        SocketAddr::new(self.ip, self.port.unwrap_or(default))
    }
}

impl From<SocketAddr> for ListenAddress {
    fn from(address: SocketAddr) -> Self {
        Self {
            ip: address.ip(),
            port: Some(address.port()),
        }
    }
}

impl FromStr for ListenAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // An authority cannot have port 0.
        match (text.parse::<SocketAddr>(), text.parse()) {
            (Ok(address), _) => Ok(address.into()),
            (
                _,
                Ok(Authority {
                    host: Host::Ip(ip),
                    port,
                    ..
                }),
            ) => Ok(Self { ip, port }),
            _ => {
                Err("expected an IP address with or without a port, such as 0.0.0.0 or [::1]:7150")
            }
        }
    }
}

/// A network, or a single address.
#[derive(Clone, Copy, Debug)]
pub(in crate::serve) struct Network(pub(in crate::serve) IpNet);

impl FromStr for Network {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let network = text
            .parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network
            .map(Self)
            .map_err(|_| "expected an IP address or a network such as 192.0.2.0/24")
    }
}

/// A length of time: a number of seconds, or text such as `500ms` or `2d`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::serve) struct Time(Duration);

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        time.0
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        /// Anything longer could overflow when it is added to the present time.
        const LONGEST: Duration = Duration::from_secs(10 * 365 * 86_400);
        let span = |text: &str| {
            let span: Span = text.parse().ok()?;
            span.to_duration(SpanRelativeTo::days_are_24_hours())
                .ok()?
                .try_into()
                .ok()
        };
        let duration = match Value::deserialize(from)? {
            Value::Integer(seconds) => u64::try_from(seconds).ok().map(Duration::from_secs),
            Value::Float(seconds) => Duration::try_from_secs_f64(seconds).ok(),
            Value::String(text) => text
                .parse()
                .ok()
                .map(Duration::from_secs)
                .or_else(|| span(&text)),
            _ => None,
        };
        duration
            .filter(|time| !time.is_zero() && *time <= LONGEST)
            .map(Self)
            .ok_or_else(|| {
                D::Error::custom(
                    "expected a time above zero and at most ten years: \
                 a number of seconds, or text such as \"500ms\", \"10m\" or \"2d\"",
                )
            })
    }
}

fn parse<T: FromStr<Err: Display>, E: Error>(value: &Value) -> Result<T, E> {
    let text = value
        .as_str()
        .ok_or_else(|| E::custom(format!("expected text in quotes, not {value}")))?;
    text.parse()
        .map_err(|error| E::custom(format!("{text:?}: {error}")))
}

/// Reads text in the same way as a flag's value.
pub(super) fn parsed<'de, D, T>(from: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: Display>,
{
    parse(&Value::deserialize(from)?).map(Some)
}

/// [`parsed`], for one value or a list of them.
pub(super) fn parsed_list<'de, D, T>(from: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: Display>,
{
    match Value::deserialize(from)? {
        Value::Array(values) => values.iter().map(parse).collect(),
        value => Ok(vec![parse(&value)?]),
    }
}

/// An empty list must not pass for an absent key, which offers all the standard mechanisms.
pub(super) fn mechanisms<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Mechanism>, D::Error> {
    let mechanisms = parsed_list(from)?;
    if mechanisms.is_empty() {
        return Err(D::Error::custom(
            "name at least one mechanism, or leave out `users` to offer no login",
        ));
    }
    Ok(mechanisms)
}

pub(super) fn column<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Column>, D::Error> {
    let column = match Value::deserialize(from)? {
        Value::String(header) => Some(Column::Header(header)),
        Value::Integer(number @ 1..) => usize::try_from(number).ok().map(Column::Number),
        _ => None,
    };
    column
        .map(Some)
        .ok_or_else(|| D::Error::custom("expected a header in quotes, or a number from 1"))
}
