//! `-v`: each exchange with a server, decoded, on standard error.

use std::fmt::Write;

use iris_lookup::Exchange;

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

fn document(text: &mut String, mark: char, xml: &[u8]) {
    let _ = writeln!(text, "{mark} {}", counted(xml.len(), "octet"));
    let outline = outline::document(xml, 0)
        .unwrap_or_else(|error| printable(&error.to_string()).into_owned());
    for line in outline.lines() {
        let _ = writeln!(text, "{mark} {line}");
    }
}
