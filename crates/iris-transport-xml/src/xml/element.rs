//! A borrowed view of one element.

use std::borrow::Cow;
use std::fmt;

use roxmltree::Node;

use super::Fragment;
use crate::Error;
use crate::error::clip;

/// An element of a parsed document. Names match by namespace and local name, never by prefix.
/// The empty string stands for no namespace.
#[derive(Clone, Copy, Debug)]
pub struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    pub(super) fn new(node: Node<'a, 'a>) -> Self {
        Self(node)
    }

    /// The local name.
    pub fn name(self) -> &'a str {
        self.0.tag_name().name()
    }

    /// The namespace.
    pub fn namespace(self) -> &'a str {
        self.0.tag_name().namespace().unwrap_or_default()
    }

    /// Whether it has this namespace and local name.
    pub fn is(self, namespace: &str, name: &str) -> bool {
        self.name() == name && self.namespace() == namespace
    }

    /// [`Error::Root`], unless it has this namespace and local name.
    pub fn expect_root(self, namespace: &str, name: &'static str) -> Result<(), Error> {
        if self.is(namespace, name) {
            return Ok(());
        }
        Err(Error::Root {
            expected: name,
            name: clip(self.name()),
            namespace: clip(self.namespace()),
        })
    }

    /// An [`Error::Invalid`] about this element. `problem` continues the sentence "\<name> ...".
    pub fn invalid(self, problem: impl fmt::Display) -> Error {
        Error::Invalid {
            element: clip(self.name()),
            problem: clip(&problem.to_string()),
        }
    }

    /// The value of an attribute without a prefix.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.qualified_attribute("", name)
    }

    /// The value of an attribute in a namespace.
    pub fn qualified_attribute(self, namespace: &str, name: &str) -> Option<&'a str> {
        self.0
            .attributes()
            .find(|a| a.name() == name && a.namespace().unwrap_or_default() == namespace)
            .map(|a| a.value())
    }

    /// Every attribute, as `(namespace, local name, value)`.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str, &'a str)> {
        self.0
            .attributes()
            .map(|a| (a.namespace().unwrap_or_default(), a.name(), a.value()))
    }

    /// An attribute as an `xs:token`: trimmed, with each run of white space as one space.
    pub fn token_attribute(self, name: &str) -> Option<Cow<'a, str>> {
        self.attribute(name).map(|value| collapse(value.into()))
    }

    /// [`Element::token_attribute`], or an error that names what is missing.
    pub fn required_attribute(self, name: &str) -> Result<Cow<'a, str>, Error> {
        self.token_attribute(name)
            .ok_or_else(|| self.invalid(format_args!("lacks the attribute {name}")))
    }

    /// The namespace that `prefix` has here. The empty prefix gives the default namespace.
    pub fn resolve_prefix(self, prefix: &str) -> Option<&'a str> {
        self.0
            .lookup_namespace_uri((!prefix.is_empty()).then_some(prefix))
    }

    /// The child elements.
    pub fn children(self) -> impl Iterator<Item = Element<'a>> {
        self.0.children().filter(Node::is_element).map(Element)
    }

    /// The child elements with this namespace and local name.
    pub fn children_named(self, namespace: &str, name: &str) -> impl Iterator<Item = Element<'a>> {
        self.children()
            .filter(move |child| child.is(namespace, name))
    }

    /// The first child element with this namespace and local name.
    pub fn child(self, namespace: &str, name: &str) -> Option<Element<'a>> {
        self.children_named(namespace, name).next()
    }

    /// [`Element::child`], or an error that names what is missing.
    pub fn required_child(self, namespace: &str, name: &str) -> Result<Element<'a>, Error> {
        self.child(namespace, name)
            .ok_or_else(|| self.invalid(format_args!("lacks <{name}>")))
    }

    /// All text directly inside it, also where a comment splits that.
    pub fn text(self) -> Cow<'a, str> {
        let mut parts = self
            .0
            .children()
            .filter(Node::is_text)
            .filter_map(|node| node.text());
        let mut text = Cow::Borrowed(parts.next().unwrap_or_default());
        parts.for_each(|part| text.to_mut().push_str(part));
        text
    }

    /// The text as an `xs:token`: trimmed, with each run of white space as one space.
    pub fn token(self) -> Cow<'a, str> {
        collapse(self.text())
    }

    /// A copy that stands on its own.
    pub fn to_fragment(self) -> Fragment {
        let source = &self.0.document().input_text()[self.0.range()];
        let in_scope = self
            .0
            .namespaces()
            .map(|ns| (ns.name().unwrap_or_default(), ns.uri()));
        Fragment::new(self.namespace(), self.name(), source, in_scope)
    }
}

fn collapse(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.bytes().any(|b| b.is_ascii_whitespace()) {
        return text;
    }
    Cow::Owned(text.split_ascii_whitespace().collect::<Vec<_>>().join(" "))
}
