//! Registry type identifiers: RFC 3981 §4.3.2.

use std::borrow::Cow;
use std::fmt;

const URN_PREFIX: &str = "urn:ietf:params:xml:ns:";

/// A registry type. Its full URN and its short form are equal, in any case (RFC 3981 §4.3.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RegistryType(Cow<'static, str>);

impl RegistryType {
    /// Domain availability (RFC 5144).
    pub const DCHK: Self = Self(Cow::Borrowed("dchk1"));
    /// Domain registration data (RFC 3982).
    pub const DREG: Self = Self(Cow::Borrowed("dreg1"));

    /// From the short form or the full URN.
    pub fn new(identifier: &str) -> Self {
        if Self::DCHK.matches(identifier) {
            return Self::DCHK;
        }
        Self(Cow::Owned(abbreviate(identifier).to_ascii_lowercase()))
    }

    /// The short form, in lower case.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The full URN, which is also the XML namespace.
    pub fn urn(&self) -> String {
        if self.0.contains(':') {
            self.0.to_string()
        } else {
            format!("{URN_PREFIX}{}", self.0)
        }
    }

    /// Whether `identifier` names this registry type. It allocates nothing.
    #[inline]
    pub fn matches(&self, identifier: &str) -> bool {
        abbreviate(identifier).eq_ignore_ascii_case(&self.0)
    }
}

#[inline]
fn abbreviate(identifier: &str) -> &str {
    match identifier.split_at_checked(URN_PREFIX.len()) {
        Some((prefix, short))
            if prefix.eq_ignore_ascii_case(URN_PREFIX)
                && !short.is_empty()
                && !short.contains(':') =>
        {
            short
        }
        _ => identifier,
    }
}

impl fmt::Display for RegistryType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
