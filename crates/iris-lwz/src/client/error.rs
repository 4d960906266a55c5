//! Why a request got no response.

use std::io;
use std::time::Duration;

use iris_transport_xml::{Other, Versions};

/// Why a request got no response.
///
/// After the first three, RFC 4993 §4 recommends XPC. A request with several search sets can also
/// be split. The messages may quote the server, so escape them before they reach a terminal.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The request does not fit a packet even when deflated, or the server said that it is too large.
    #[error("the request is too large for LWZ{}", octets(": the limit is", *limit))]
    RequestTooLarge {
        /// The largest packet that would do, if known.
        limit: Option<usize>,
    },
    /// The request fits only when deflated, and the server cannot inflate. Requests up to
    /// [`max_plain_size`](super::Client::max_plain_size) still work.
    #[error("the request fits a packet only when deflated, and the server cannot inflate")]
    NoInflation,
    /// The server sent size information in place of the response.
    #[error("the response is too large for LWZ{}", octets(": it needs", *needed))]
    ResponseTooLarge {
        /// The size of packet that the response needs. Without it, this may be a rate limit.
        needed: Option<usize>,
    },
    /// The server sent an error, such as `authority-error` or `system-error`.
    #[error("the server answered {0}")]
    Refused(Other),
    /// The server sent version information in place of the response.
    #[error("the server does not speak this version of the protocol")]
    Version(Versions),
    /// No reply came within this time.
    #[error("no answer in {0:?}")]
    Timeout(Duration),
    /// The socket failed. [`io::ErrorKind::ConnectionRefused`] means that nothing listens there.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The reply cannot be read, for this reason.
    #[error("the server's reply cannot be read: {0}")]
    Malformed(String),
    /// The authority has this many octets.
    #[error("the authority has {0} octets, and the limit is 255")]
    AuthorityTooLong(usize),
}

fn octets(lead: &str, count: Option<usize>) -> String {
    count
        .map(|count| format!("{lead} {count} octets"))
        .unwrap_or_default()
}
