//! Bounds on the shape of a document, checked before it is parsed.
//!
//! roxmltree takes quadratic time in the attributes of an element and in the namespaces in scope,
//! so one small datagram could cost many milliseconds without this pass.

use std::fmt;

use memchr::memmem;

use super::start_tag::{StartTag, declared_prefix};
use crate::Error;

/// The parser compares namespaces often.
const NAMESPACE_LENGTH: usize = 256;
/// Every [`Fragment`](super::Fragment) repeats the namespaces that it inherits, so their length
/// together is what each small element can cost. The IETF's take about 40 bytes each.
const MEAN_NAMESPACE_BYTES: usize = 64;
const LEAST_NAMESPACE_BYTES: usize = 1024;

/// Bounds on the shape of a document. The defaults are far above what real peers send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    depth: usize,
    attributes: usize,
    namespaces: usize,
    nodes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            depth: 32,
            attributes: 32,
            namespaces: 16,
            nodes: 100_000,
        }
    }
}

impl Limits {
    /// How deep elements may nest. Default: 32.
    #[must_use]
    pub fn depth(mut self, levels: usize) -> Self {
        self.depth = levels;
        self
    }

    /// Attributes on one element, besides namespace declarations. Default: 32. Time grows with
    /// its square.
    #[must_use]
    pub fn attributes(mut self, count: usize) -> Self {
        self.attributes = count;
        self
    }

    /// Namespace declarations on an element and its ancestors together. Default: 16.
    #[must_use]
    pub fn namespaces(mut self, count: usize) -> Self {
        self.namespaces = count;
        self
    }

    /// Elements, attributes, comments, CDATA sections and processing instructions in the whole
    /// document. Default: 100,000. A search set with one lookup has five.
    #[must_use]
    pub fn nodes(mut self, count: usize) -> Self {
        self.nodes = count;
        self
    }

    /// The value of one limit.
    pub fn get(&self, limit: Limit) -> usize {
        match limit {
            Limit::Depth => self.depth,
            Limit::Attributes => self.attributes,
            Limit::Namespaces => self.namespaces,
            Limit::NamespaceLength => NAMESPACE_LENGTH,
            Limit::NamespaceBytes => self
                .namespaces
                .saturating_mul(MEAN_NAMESPACE_BYTES)
                .max(LEAST_NAMESPACE_BYTES),
            Limit::Nodes => self.nodes,
        }
    }

    fn allow(&self, limit: Limit, count: usize) -> Result<(), Error> {
        let maximum = self.get(limit);
        if count > maximum {
            Err(Error::Limit { limit, maximum })
        } else {
            Ok(())
        }
    }

    pub(super) fn check(&self, text: &str) -> Result<(), Error> {
        let mut rest = text.as_bytes();
        // For each open element, the namespace declarations in scope and their bytes.
        let mut open: Vec<(usize, usize)> = Vec::new();
        let mut nodes = 0;
        while let Some(at) = memchr::memchr(b'<', rest) {
            rest = &rest[at + 1..];
            if rest.starts_with(b"/") {
                open.pop();
                continue;
            }
            nodes += 1;
            if let Some(after) = skip_opaque(rest) {
                rest = after;
            } else if rest.starts_with(b"!DOCTYPE") {
                return Err(Error::Dtd);
            } else {
                self.allow(Limit::Depth, open.len() + 1)?;
                let mut tag = StartTag::new(rest);
                let (mut namespaces, mut bytes) = open.last().copied().unwrap_or_default();
                let mut attributes = 0;
                for (name, value) in &mut tag {
                    nodes += 1;
                    if declared_prefix(name).is_some() {
                        namespaces += 1;
                        self.allow(Limit::Namespaces, namespaces)?;
                        self.allow(Limit::NamespaceLength, value.len().max(name.len()))?;
                        bytes += name.len() + escaped_length(value);
                        self.allow(Limit::NamespaceBytes, bytes)?;
                    } else if name.ends_with(b":xmlns") {
                        // roxmltree would take it for the default namespace, which it is not.
                        return Err(Error::Malformed(
                            "a prefixed attribute is called xmlns".into(),
                        ));
                    } else {
                        attributes += 1;
                        self.allow(Limit::Attributes, attributes)?;
                    }
                }
                if !tag.self_closing {
                    open.push((namespaces, bytes));
                }
                rest = tag.rest;
            }
            self.allow(Limit::Nodes, nodes)?;
        }
        Ok(())
    }
}

/// The most that an attribute's value takes when it is written again. Only these two characters
/// may stand bare in one and are escaped by the writer.
fn escaped_length(value: &[u8]) -> usize {
    value.len() + memchr::memchr2_iter(b'"', b'>', value).count() * ("&quot;".len() - 1)
}

/// Skips a comment, a CDATA section or a processing instruction, in which `<` is not markup.
fn skip_opaque(rest: &[u8]) -> Option<&[u8]> {
    const KINDS: [(&[u8], &[u8]); 3] = [(b"!--", b"-->"), (b"![CDATA[", b"]]>"), (b"?", b"?>")];
    // The parser reads the declaration's values as quoted strings, which may hold "?>". They
    // cannot hold "<", so ending early there hides no tag.
    KINDS.iter().find_map(|(start, end)| {
        let body = rest.strip_prefix(*start)?;
        Some(memmem::find(body, end).map_or(&[][..], |at| &body[at + end.len()..]))
    })
}

/// One of the [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// See [`Limits::depth`].
    Depth,
    /// See [`Limits::attributes`].
    Attributes,
    /// See [`Limits::namespaces`].
    Namespaces,
    /// The length of a namespace's name or prefix, fixed at 256 bytes.
    NamespaceLength,
    /// The length of all declarations in scope together: 64 bytes for each that
    /// [`Limits::namespaces`] allows, and at least 1,024.
    NamespaceBytes,
    /// See [`Limits::nodes`].
    Nodes,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Depth => "levels of nesting",
            Self::Attributes => "attributes on one element",
            Self::Namespaces => "namespaces in scope",
            Self::NamespaceLength => "bytes in a namespace",
            Self::NamespaceBytes => "bytes of namespaces in scope",
            Self::Nodes => "nodes",
        })
    }
}
