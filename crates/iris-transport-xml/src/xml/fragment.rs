//! An element kept as XML text.

use std::fmt;

use super::start_tag::{StartTag, declared_prefix};
use super::writer::escape_attribute;
use super::{Element, Limits};
use crate::Error;

const FEW_COLONS: usize = 8;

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
        // One packet can hold hundreds of fragments, each with every prefix to look for. Among a
        // few colons, looking behind each is quicker than setting up a search.
        let few: Vec<usize> = memchr::memchr_iter(b':', source.as_bytes())
            .take(FEW_COLONS + 1)
            .collect();
        let mentions = |prefix: &str| match few.len() {
            ..=FEW_COLONS => few.iter().any(|&at| source[..at].ends_with(prefix)),
            _ => source.contains(&[prefix, ":"].concat()),
        };
        let mut inherited = Vec::with_capacity(in_scope.size_hint().0 + 1);
        inherited.extend(in_scope.filter(|(prefix, _)| prefix.is_empty() || mentions(prefix)));
        // Without `xmlns=""`, it would take on the default namespace of wherever it is put.
        if !inherited.iter().any(|(prefix, _)| prefix.is_empty()) {
            inherited.push(("", ""));
        }
        inherited.retain(|(prefix, _)| *prefix != "xml" && !own.contains(&prefix.as_bytes()));

        let name_end = source
            .find([' ', '\t', '\r', '\n', '/', '>'])
            .unwrap_or(source.len());
        let declared = inherited
            .iter()
            .map(|(prefix, uri)| r#" xmlns:="""#.len() + prefix.len() + uri.len());
        let mut xml = Vec::with_capacity(source.len() + declared.sum::<usize>());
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
            xml: String::from_utf8(xml)
                .expect("it is joined from whole strings")
                .into(),
        }
    }
}

impl fmt::Display for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.xml)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_mentioned_prefixes_are_declared_however_many_colons_there_are() {
        for colons in 0..2 * FEW_COLONS {
            let content = ":".repeat(colons) + " used:x";
            let in_scope = [("", "d"), ("used", "u"), ("spare", "s")].into_iter();
            let fragment = Fragment::new("d", "a", &format!("<a>{content}</a>"), in_scope);
            let expected = format!(r#"<a xmlns="d" xmlns:used="u">{content}</a>"#);
            assert_eq!(fragment.as_str(), expected);
        }
    }
}
