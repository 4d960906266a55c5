//! The hook that sees each exchange with a server.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use crate::{Error, ServerUrl};

/// One request and what came of it, as [`ClientConfig::observer`](crate::ClientConfig::observer)
/// sees it. SASL data never passes here, so it holds no secret.
#[derive(Debug)]
pub struct Exchange<'a> {
    pub(crate) server: &'a ServerUrl,
    pub(crate) address: SocketAddr,
    pub(crate) authority: &'a str,
    pub(crate) request: &'a [u8],
    pub(crate) response: Result<&'a [u8], &'a Error>,
    pub(crate) elapsed: Duration,
}

impl Exchange<'_> {
    /// The server, with the transport and port used.
    pub fn server(&self) -> &ServerUrl {
        self.server
    }

    /// The address that the server's host name stood for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The authority that was asked.
    pub fn authority(&self) -> &str {
        self.authority
    }

    /// The request's XML. It is empty for a version query.
    pub fn request(&self) -> &[u8] {
        self.request
    }

    /// The response's XML, or why none came, a failed connection or login included.
    pub fn response(&self) -> Result<&[u8], &Error> {
        self.response
    }

    /// The time taken, with that of connecting where the exchange needed it.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

#[derive(Clone)]
pub(crate) struct Observer(pub(crate) Arc<dyn Fn(&Exchange<'_>) + Send + Sync>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}
