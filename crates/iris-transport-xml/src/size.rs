//! Size information: RFC 4991 §5.

use crate::document::document;
use crate::xml::{Element, Writer};
use crate::{Error, NAMESPACE};

/// Size information: a request or its response is too large (RFC 4991 §5).
///
/// The reader also takes the root `<responseSize>` of RFC 4993's example 3 and of its drafts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Size {
    /// The request was too large. A count is the most that the server takes.
    pub request: Option<Octets>,
    /// The response would be too large. A count is what it needs.
    pub response: Option<Octets>,
}

/// What [`Size`] says of a request or a response. The schema allows these two forms only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Octets {
    /// Too large, by an amount that is not stated.
    ExceedsMaximum,
    /// A number of octets, counted as the transfer protocol defines. The schema has no zero, so
    /// zero is written as [`Octets::ExceedsMaximum`].
    Count(u64),
}

document!(Size);

impl Size {
    /// The request was too large.
    pub fn request(octets: Octets) -> Self {
        Self {
            request: Some(octets),
            response: None,
        }
    }

    /// The response would be too large.
    pub fn response(octets: Octets) -> Self {
        Self {
            request: None,
            response: Some(octets),
        }
    }

    /// Appends the document to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        Writer::new(out)
            .element("size")
            .attribute("xmlns", NAMESPACE)
            .children(|writer| {
                for (name, octets) in [("request", self.request), ("response", self.response)] {
                    if let Some(octets) = octets {
                        writer.element(name).children(|writer| octets.write(writer));
                    }
                }
            });
    }

    fn read(root: Element<'_>) -> Result<Self, Error> {
        if root.is(NAMESPACE, "responseSize") {
            return Octets::read(root).map(Self::response);
        }
        root.expect_root(NAMESPACE, "size")?;
        let part = |name| root.child(NAMESPACE, name).map(Octets::read).transpose();
        Ok(Self {
            request: part("request")?,
            response: part("response")?,
        })
    }
}

impl Octets {
    /// The number of octets, if one is stated.
    pub fn count(self) -> Option<u64> {
        match self {
            Self::ExceedsMaximum => None,
            Self::Count(count) => Some(count),
        }
    }

    fn write(self, writer: &mut Writer<'_>) {
        match self {
            Self::ExceedsMaximum | Self::Count(0) => writer.element("exceedsMaximum").empty(),
            Self::Count(count) => writer.element("octets").display(count),
        }
    }

    fn read(parent: Element<'_>) -> Result<Self, Error> {
        if let Some(octets) = parent.child(NAMESPACE, "octets") {
            return positive_integer(octets, &octets.token()).map(Self::Count);
        }
        match parent.child(NAMESPACE, "exceedsMaximum") {
            Some(_) => Ok(Self::ExceedsMaximum),
            None => Err(parent.invalid("has neither <octets> nor <exceedsMaximum>")),
        }
    }
}

/// An `xs:positiveInteger`. It has no upper bound, so a huge one saturates.
pub(crate) fn positive_integer(owner: Element<'_>, text: &str) -> Result<u64, Error> {
    let digits = text.strip_prefix('+').unwrap_or(text);
    if !digits.bytes().all(|b| b.is_ascii_digit()) || digits.bytes().all(|b| b == b'0') {
        return Err(owner.invalid(format_args!("needs a positive integer, not {text:?}")));
    }
    Ok(digits.parse().unwrap_or(u64::MAX))
}
