//! Shows XML as an indented outline, for people to read.

use std::fmt::Write;

use iris_transport_xml::xml::{self, Element, Limits};
use iris_transport_xml::{Error, IRIS_NAMESPACE, NAMESPACE};

use crate::printable::printable;

/// The outline of a whole document, `indent` spaces in.
pub(crate) fn document(bytes: &[u8], indent: usize) -> Result<String, Error> {
    parse(bytes, |root| {
        let mut out = String::new();
        element(&mut out, root, "", indent);
        out
    })
}

/// Parses a document that is already in memory, however many results it holds.
pub(crate) fn parse<T>(bytes: &[u8], read: impl FnOnce(Element<'_>) -> T) -> Result<T, Error> {
    let limits = Limits::default().nodes(bytes.len());
    xml::parse(bytes, &limits, |root| Ok(read(root)))
}

/// Appends one line for `element` and for each element in it. A namespace is shown where it
/// differs from the one `outside`.
pub(crate) fn element(out: &mut String, element: Element<'_>, outside: &str, indent: usize) {
    let mut line = element.name().to_owned();
    if element.namespace() != outside {
        let _ = write!(line, " xmlns=\"{}\"", element.namespace());
    }
    for (_, name, value) in element.attributes() {
        let _ = write!(line, " {name}=\"{value}\"");
    }
    let secret = is_secret(element);
    let text = element.token();
    if secret {
        line.push_str(": (hidden)");
    } else if !text.is_empty() {
        let _ = write!(line, ": {text}");
    }
    let _ = writeln!(out, "{:indent$}{}", "", printable(&line));
    if !secret {
        for child in element.children() {
            self::element(out, child, element.namespace(), indent + 2);
        }
    }
}

/// A SCRAM server's signature lets a reader test guesses at the password, and a bag may be a
/// ticket that grants access (RFC 3981 §4.4).
fn is_secret(element: Element<'_>) -> bool {
    element.is(NAMESPACE, "data") || element.is(IRIS_NAMESPACE, "bag")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_element_is_a_line_whatever_its_prefix_and_layout() {
        let xml = "<p:a xmlns:p='urn:x' k='1&#10;2'>\n <p:b> t\n u&#x202e; </p:b><c/></p:a>";
        assert_eq!(
            document(xml.as_bytes(), 1).unwrap(),
            " a xmlns=\"urn:x\" k=\"1\\n2\"\n   b: t u\\u{202e}\n   c xmlns=\"\"\n"
        );
    }

    #[test]
    fn success_data_and_bags_are_hidden() {
        for xml in [
            format!(
                "<authenticationSuccess xmlns='{NAMESPACE}'><data>czNjcmV0</data></authenticationSuccess>"
            ),
            format!("<bag xmlns='{IRIS_NAMESPACE}'><ticket id='czNjcmV0'/></bag>"),
        ] {
            let outline = document(xml.as_bytes(), 0).unwrap();
            assert!(outline.ends_with(": (hidden)\n"), "{outline}");
            assert!(!outline.contains("czNjcmV0"), "{outline}");
        }
    }
}
