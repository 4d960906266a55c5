//! An element kept as XML text.

use std::fmt;

use super::start_tag::{StartTag, declared_prefix};
use super::writer::escape_attribute;
use super::{Element, Limits};
use crate::Error;

/// One well-formed element, kept as it was written.
///
/// It declares the namespaces that it inherited, those that only its values mention included, so
/// it means the same inside any document.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fragment {
    namespace: Box<str>,
    name: Box<str>,
    xml: Box<str>,
}

impl Fragment {
    /// Takes the root element of a document, within the default [`Limits`].
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        super::parse(bytes, &Limits::default(), |root| Ok(root.to_fragment()))
    }

    /// The element's namespace, empty for none.
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    /// The element's local name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The element as XML.
    pub fn as_str(&self) -> &str {
        &self.xml
    }

    /// Parses the element again and gives it to `read`.
    pub fn read<T>(&self, read: impl FnOnce(Element<'_>) -> Result<T, Error>) -> Result<T, Error> {
        // It was within some limits when it was made, and they may have been above the defaults.
        let document = roxmltree::Document::parse(&self.xml)
            .map_err(|error| Error::Malformed(error.to_string()))?;
        read(Element::new(document.root_element()))
    }

    pub(super) fn new<'a>(
        namespace: &str,
        name: &str,
        source: &str,
        in_scope: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Self {
        let own: Vec<&[u8]> = StartTag::new(source.as_bytes())
            .filter_map(|(attribute, _)| declared_prefix(attribute))
            .collect();
        // One packet can hold hundreds of fragments, each with every prefix to look for.
        let mut needle = String::new();
        let mut mentions = |prefix: &str| {
            needle.clear();
            needle.extend([prefix, ":"]);
            source.contains(&needle)
        };
        let has_colon = source.contains(':');
        let mut inherited: Vec<(&str, &str)> = in_scope
            .filter(|(prefix, _)| prefix.is_empty() || has_colon && mentions(prefix))
            .collect();
        // Without `xmlns=""`, it would take on the default namespace of wherever it is put.
        if !inherited.iter().any(|(prefix, _)| prefix.is_empty()) {
            inherited.push(("", ""));
        }
        inherited.retain(|(prefix, _)| *prefix != "xml" && !own.contains(&prefix.as_bytes()));

        let name_end = source
            .find([' ', '\t', '\r', '\n', '/', '>'])
            .unwrap_or(source.len());
        let mut xml = Vec::with_capacity(source.len() + 64);
        xml.extend_from_slice(&source.as_bytes()[..name_end]);
        for (prefix, uri) in inherited {
            let colon = if prefix.is_empty() { "" } else { ":" };
            for part in [" xmlns", colon, prefix, "=\""] {
                xml.extend_from_slice(part.as_bytes());
            }
            escape_attribute(&mut xml, uri);
            xml.push(b'"');
        }
        xml.extend_from_slice(&source.as_bytes()[name_end..]);
        Self {
            namespace: namespace.into(),
            name: name.into(),
            xml: String::from_utf8_lossy(&xml).into(),
        }
    }
}

impl fmt::Display for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.xml)
    }
}
