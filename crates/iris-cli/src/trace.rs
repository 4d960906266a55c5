//! `-v`: each exchange with a server, decoded, on standard error.

use std::fmt::Write;

use iris_lookup::{Direction, Exchange, Transport};
use iris_wire::lwz::{DecodeError, Header, PayloadType, RequestDescriptor, ResponseDescriptor};

use crate::printable::printable;
use crate::wording::counted;
use crate::{console, outline};

/// SASL data never reaches an observer, and the outline hides bags.
pub(crate) fn show(exchange: &Exchange<'_>) {
    let (mut server, address) = (
        exchange.server().to_string(),
        exchange.address().to_string(),
    );
    if !server.ends_with(&address) {
        server = format!("{server} at {address}");
    }
    let mut text = format!(
        "* {}, authority {}, {:.1} ms\n",
        printable(&server),
        printable(exchange.authority()),
        exchange.elapsed().as_secs_f64() * 1000.0,
    );
    session(&mut text, exchange);
    datagrams(&mut text, exchange);
    match exchange.request() {
        [] => text.push_str("> version query\n"),
        request => document(&mut text, '>', request),
    }
    match exchange.response() {
        Ok(response) => document(&mut text, '<', response),
        Err(error) => {
            let _ = writeln!(text, "! {}", printable(&error.to_string()));
        }
    }
    // One write, so that concurrent exchanges do not mix.
    console::note(text.trim_end());
}

fn session(text: &mut String, exchange: &Exchange<'_>) {
    let has_session = exchange.response().is_ok() || exchange.mechanism().is_some();
    let protection = match (exchange.tls_version(), exchange.server().transport()) {
        (Some(version), _) => format!("TLS {version}"),
        (None, Some(Transport::Xpc)) if has_session => "clear text".to_owned(),
        (None, _) => return,
    };
    let _ = match exchange.mechanism() {
        Some(mechanism) => writeln!(text, "* {protection}, logged in with {mechanism}"),
        None => writeln!(text, "* {protection}, no login"),
    };
}

fn datagrams(text: &mut String, exchange: &Exchange<'_>) {
    let has_descriptors = exchange.server().transport() == Some(Transport::Lwz);
    let mut last_sent = None;
    for datagram in exchange.datagrams() {
        let (direction, bytes) = (datagram.direction(), datagram.bytes());
        let event = match direction {
            Direction::Sent if last_sent.replace(bytes) == Some(bytes) => "sent again",
            Direction::Sent => "sent",
            Direction::Received => "received",
        };
        let time = datagram.elapsed().as_secs_f64() * 1000.0;
        let length = counted(bytes.len(), "octet");
        let _ = write!(text, "* {event} at {time:.1} ms: {length}");
        let _ = match has_descriptors.then(|| descriptor(direction, bytes)) {
            Some(Ok(fields)) => writeln!(text, ", {fields}"),
            Some(Err(error)) => writeln!(text, ", unreadable: {error}"),
            None => writeln!(text),
        };
    }
}

fn descriptor(direction: Direction, packet: &[u8]) -> Result<String, DecodeError> {
    let (id, limit) = match direction {
        Direction::Sent => {
            let (request, _) = RequestDescriptor::decode(packet)?;
            let limit = format!(", maximum response {}", request.max_response_len);
            (request.id, limit)
        }
        Direction::Received => (ResponseDescriptor::decode(packet)?.0.id, String::new()),
    };
    let header = Header::from_bits(packet[0]);
    let payload_type = match header.payload_type() {
        PayloadType::Xml => "xml",
        PayloadType::VersionInfo => "version information",
        PayloadType::SizeInfo => "size information",
        PayloadType::OtherInfo => "other information",
    };
    let flag = |set, name| if set { name } else { "" };
    Ok(format!(
        "header 0x{:02X} ({payload_type}{}{}), ID 0x{:04X}{limit}",
        header.bits(),
        flag(header.is_deflated(), ", deflated"),
        flag(header.supports_deflate(), ", deflate supported"),
        id.0,
    ))
}

fn document(text: &mut String, mark: char, xml: &[u8]) {
    let _ = writeln!(text, "{mark} {}", counted(xml.len(), "octet"));
    let outline = outline::document(xml, 0)
        .unwrap_or_else(|error| printable(&error.to_string()).into_owned());
    for line in outline.lines() {
        let _ = writeln!(text, "{mark} {line}");
    }
}
