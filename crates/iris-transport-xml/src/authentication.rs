//! Authentication success and failure: RFC 4991 §6 and §7.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::document::document;
use crate::xml::{Element, Writer};
use crate::{Descriptions, Error, NAMESPACE};

/// The client has authenticated (RFC 4991 §6).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AuthenticationSuccess {
    /// Text for the user.
    pub descriptions: Descriptions,
    /// The mechanism's last message. Absent data and empty data differ (RFC 4992 §6.6).
    pub data: Option<Vec<u8>>,
}

document!(AuthenticationSuccess);

impl AuthenticationSuccess {
    /// Success with no description and no data.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a description.
    #[must_use]
    pub fn description(mut self, language: impl Into<String>, text: impl Into<String>) -> Self {
        self.descriptions.push(language, text);
        self
    }

    /// Sets the mechanism's last message.
    #[must_use]
    pub fn data(mut self, data: Option<Vec<u8>>) -> Self {
        self.data = data;
        self
    }

    /// Appends the document to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        Writer::new(out)
            .element("authenticationSuccess")
            .attribute("xmlns", NAMESPACE)
            .children(|writer| {
                self.descriptions.write_transport(writer);
                if let Some(data) = &self.data {
                    writer.element("data").text(&STANDARD.encode(data));
                }
            });
    }

    fn read(root: Element<'_>) -> Result<Self, Error> {
        root.expect_root(NAMESPACE, "authenticationSuccess")?;
        Ok(Self {
            descriptions: Descriptions::read_transport(root),
            data: root.child(NAMESPACE, "data").map(read_base64).transpose()?,
        })
    }
}

/// `xs:base64Binary` allows white space anywhere.
fn read_base64(element: Element<'_>) -> Result<Vec<u8>, Error> {
    let text: String = element.text().split_ascii_whitespace().collect();
    STANDARD
        .decode(text)
        .map_err(|_| element.invalid("does not hold base64"))
}

/// The client has failed to authenticate (RFC 4991 §7).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AuthenticationFailure {
    /// Text for the user.
    pub descriptions: Descriptions,
}

document!(AuthenticationFailure);

impl AuthenticationFailure {
    /// Failure with no description.
    pub fn new() -> Self {
        Self::default()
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
            .element("authenticationFailure")
            .attribute("xmlns", NAMESPACE)
            .children(|writer| self.descriptions.write_transport(writer));
    }

    fn read(root: Element<'_>) -> Result<Self, Error> {
        root.expect_root(NAMESPACE, "authenticationFailure")?;
        Ok(Self {
            descriptions: Descriptions::read_transport(root),
        })
    }
}
