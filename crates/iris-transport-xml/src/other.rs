//! Other information: RFC 4991 §8.

use std::fmt;

use crate::document::document;
use crate::xml::{Element, Writer};
use crate::{Descriptions, Error, NAMESPACE};

/// Other information: an error that the transfer protocol names (RFC 4991 §8).
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Other {
    /// The `type` attribute, such as `system-error`.
    pub kind: String,
    /// What went wrong, for people.
    pub descriptions: Descriptions,
}

document!(Other);

impl Other {
    /// Other information of this `type`, with no description.
    pub fn new(kind: impl Into<String>) -> Self {
        Self {
            kind: kind.into(),
            descriptions: Descriptions::default(),
        }
    }

    /// Adds a description.
    #[must_use]
    pub fn description(mut self, language: impl Into<String>, text: impl Into<String>) -> Self {
        self.descriptions.push(language, text);
        self
    }

    /// Appends the document to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        Writer::new(out)
            .element("other")
            .attribute("xmlns", NAMESPACE)
            .attribute("type", &self.kind)
            .children(|writer| self.descriptions.write_transport(writer));
    }

    fn read(root: Element<'_>) -> Result<Self, Error> {
        root.expect_root(NAMESPACE, "other")?;
        Ok(Self {
            kind: root.required_attribute("type")?.into_owned(),
            descriptions: Descriptions::read_transport(root),
        })
    }
}

/// The type, and the description if there is one.
impl fmt::Display for Other {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.descriptions.text() {
            Some(text) => write!(f, "{}: {text}", self.kind),
            None => f.write_str(&self.kind),
        }
    }
}
