//! The DNS queries of discovery. Names are in lower case, without the root's dot.

use std::net::{IpAddr, SocketAddr};
use std::sync::OnceLock;
use std::time::Duration;

use hickory_resolver::TokioResolver;
use hickory_resolver::config::{LookupIpStrategy, NameServerConfig, ResolveHosts, ResolverConfig};
use hickory_resolver::net::NetError;
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::proto::rr::{Name, RData, RecordType};

use crate::{Error, ErrorKind};

#[derive(Clone, Debug)]
pub(super) struct Naptr {
    pub(super) order: u16,
    pub(super) preference: u16,
    pub(super) flags: String,
    pub(super) services: String,
    pub(super) has_regexp: bool,
    pub(super) replacement: String,
}

#[derive(Clone, Debug)]
pub(super) struct Srv {
    pub(super) priority: u16,
    pub(super) weight: u16,
    pub(super) port: u16,
    pub(super) target: String,
}

#[derive(Debug)]
pub(super) struct Dns {
    server: Option<SocketAddr>,
    timeout: Duration,
    /// Built on first use: a client that is given addresses never reads the system's settings.
    resolver: OnceLock<Result<TokioResolver, Error>>,
}

impl Dns {
    pub(super) fn new(server: Option<SocketAddr>, timeout: Duration) -> Self {
        Self {
            server,
            timeout,
            resolver: OnceLock::new(),
        }
    }

    pub(super) async fn naptr(&self, domain: &str) -> Result<Vec<Naptr>, Error> {
        let read = |data| match data {
            RData::NAPTR(record) => Some(Naptr {
                order: record.order,
                preference: record.preference,
                flags: String::from_utf8_lossy(&record.flags).into_owned(),
                services: String::from_utf8_lossy(&record.services).into_owned(),
                has_regexp: !record.regexp.is_empty(),
                replacement: text(&record.replacement),
            }),
            _ => None,
        };
        Ok(self
            .records(domain, RecordType::NAPTR)
            .await?
            .into_iter()
            .filter_map(read)
            .collect())
    }

    pub(super) async fn srv(&self, domain: &str) -> Result<Vec<Srv>, Error> {
        let read = |data| match data {
            RData::SRV(record) => Some(Srv {
                priority: record.priority,
                weight: record.weight,
                port: record.port,
                target: text(&record.target),
            }),
            _ => None,
        };
        Ok(self
            .records(domain, RecordType::SRV)
            .await?
            .into_iter()
            .filter_map(read)
            .collect())
    }

    pub(super) async fn addresses(&self, host: &str) -> Result<Vec<IpAddr>, Error> {
        let (resolver, name) = (self.resolver()?, absolute(host)?);
        let query = async { Ok(resolver.lookup_ip(name).await?.iter().collect()) };
        self.bounded("address", host, query).await
    }

    async fn records(&self, domain: &str, kind: RecordType) -> Result<Vec<RData>, Error> {
        let (resolver, name) = (self.resolver()?, absolute(domain)?);
        let query = async {
            let found = resolver.lookup(name, kind).await?;
            Ok(found
                .answers()
                .iter()
                .map(|record| record.data.clone())
                .collect())
        };
        self.bounded(&kind.to_string(), domain, query).await
    }

    /// "There is no such record" is an empty list. Only a query without an answer is an error.
    async fn bounded<T>(
        &self,
        kind: &str,
        domain: &str,
        query: impl Future<Output = Result<Vec<T>, NetError>>,
    ) -> Result<Vec<T>, Error> {
        let cause = match tokio::time::timeout(self.timeout, Box::pin(query)).await {
            Ok(Ok(records)) => return Ok(records),
            Ok(Err(error)) if error.is_no_records_found() => return Ok(Vec::new()),
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no answer within {:?}", self.timeout),
        };
        let to = self
            .server
            .map(|server| format!(" to {server}"))
            .unwrap_or_default();
        let message =
            format!("the DNS query{to} for the {kind} records of {domain}. failed: {cause}");
        Err(Error::new(ErrorKind::Dns, message))
    }

    fn resolver(&self) -> Result<&TokioResolver, Error> {
        let built = self.resolver.get_or_init(|| {
            self.build().map_err(|error| {
                Error::new(
                    ErrorKind::Dns,
                    format_args!("cannot set up DNS, so name a resolver or a server: {error}"),
                )
            })
        });
        built.as_ref().map_err(Error::clone)
    }

    fn build(&self) -> Result<TokioResolver, NetError> {
        let mut builder = match self.server {
            None => TokioResolver::builder_tokio()?,
            Some(address) => {
                let mut server = NameServerConfig::udp_and_tcp(address.ip());
                for connection in &mut server.connections {
                    connection.port = address.port();
                }
                let config = ResolverConfig::from_name_servers(vec![server]);
                let mut builder =
                    TokioResolver::builder_with_config(config, TokioRuntimeProvider::default());
                builder.options_mut().use_hosts_file = ResolveHosts::Never;
                builder
            }
        };
        builder.options_mut().ip_strategy = LookupIpStrategy::Ipv4AndIpv6;
        builder.build()
    }
}

/// With the root's dot, so that no search list applies.
fn absolute(domain: &str) -> Result<Name, Error> {
    Name::from_ascii(format!("{domain}.")).map_err(|error| {
        Error::new(
            ErrorKind::Dns,
            format_args!("{domain:?} is no DNS name: {error}"),
        )
    })
}

fn text(name: &Name) -> String {
    let text = name.to_lowercase().to_ascii();
    text.strip_suffix('.').unwrap_or(&text).to_owned()
}
