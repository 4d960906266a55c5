//! Why a handler gives no answer.

use crate::Error;

/// Why a server's handler gives no answer. Each transport turns it into its own status document.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The authority is not served here: `authority-error`.
    #[error("the authority is not served here")]
    Authority,
    /// The request cannot be read: `payload-error` in LWZ, `data-error` in XPC. The peer is sent
    /// the text.
    #[error("{0}")]
    Payload(String),
    /// The request is for another version of IRIS. The peer is sent version information.
    #[error("the request is for another version of IRIS")]
    Version,
    /// The server cannot answer at present: `system-error`. The peer is sent the text.
    #[error("{0}")]
    System(String),
}

/// A `<request>` in another version's namespace is [`Refusal::Version`] (RFC 4993 §3.1.5), and
/// every other fault is [`Refusal::Payload`].
impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match &error {
            Error::Root { namespace, .. } if is_another_iris_version(namespace) => Self::Version,
            _ => Self::Payload(error.to_string()),
        }
    }
}

fn is_another_iris_version(namespace: &str) -> bool {
    namespace != crate::IRIS_NAMESPACE
        && namespace
            .strip_prefix("urn:ietf:params:xml:ns:iris")
            .is_some_and(|version| version.starts_with(|c: char| c.is_ascii_digit()))
}
