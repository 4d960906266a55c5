//! The dialect of Finland's domain availability service.
//!
//! A request is the bare XML of one DCHK lookup in a UDP datagram, with no LWZ descriptor:
//! `Request::from(Lookup::domain(&name)).to_vec()`. The reply is not an IRIS response but a
//! [`Reply`]. It has no transaction ID, so a client matches it by its name.

use crate::keyword::keywords;
use crate::request::only_child;
use crate::xml::{self, Element, Limits, Writer};
use crate::{Error, LookupRef};

keywords! {
    /// What a [`Reply`] says of a name.
    pub enum Availability {
        /// It is taken.
        Active = "active",
        /// It is free.
        Available = "available",
        /// It cannot be registered.
        Invalid = "invalid",
    }
}

/// The answer about one name: a `<domain>` in no namespace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// The authority that answers.
    pub authority: String,
    /// The name. An A-label may come back as Unicode, so normalise it before comparing.
    pub name: String,
    /// The answer.
    pub availability: Availability,
}

impl Reply {
    /// A reply from its parts.
    pub fn new(
        authority: impl Into<String>,
        name: impl Into<String>,
        availability: Availability,
    ) -> Self {
        Self {
            authority: authority.into(),
            name: name.into(),
            availability,
        }
    }

    /// Reads a reply. A status that is not exactly one known, empty element is an error.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        xml::parse(bytes, &Limits::default(), Self::read)
    }

    /// Appends the reply to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        let mut writer = Writer::new(out);
        let tag = writer
            .element("domain")
            .attribute("authority", &self.authority);
        LookupRef::domain(&self.name)
            .attributes(tag)
            .children(|writer| {
                writer.element("domainName").text(&self.name);
                writer
                    .element("status")
                    .children(|w| w.element(self.availability.name()).empty());
            });
    }

    /// The reply as UTF-8.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.write(&mut out);
        out
    }

    fn read(root: Element<'_>) -> Result<Self, Error> {
        root.expect_root("", "domain")?;
        if root.children_named("", "status").count() > 1 {
            return Err(root.invalid("has more than one <status>"));
        }
        let status = only_child(root.required_child("", "status")?)?;
        if status.children().next().is_some() || !status.token().is_empty() {
            return Err(status.invalid("is not empty"));
        }
        Ok(Self::new(
            root.token_attribute("authority").unwrap_or_default(),
            root.required_child("", "domainName")?.token(),
            Availability::from_name(status.name())
                .ok_or_else(|| status.invalid("is no status of the .fi dialect"))?,
        ))
    }
}
