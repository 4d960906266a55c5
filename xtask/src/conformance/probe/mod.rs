//! What a server case holds: one listener of the server, and what is known about it.

mod datagram;
mod login;
mod session;
mod survey;

use std::fmt::{self, Display};
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustls::RootCertStore;

pub(crate) use self::login::{Login, WRONG_MECHANISM};
pub(crate) use self::session::Session;
use self::survey::Survey;
use super::codec::xpc::{Block, Chunk, LARGEST_CHUNK};
use super::codec::{Answer, Kind, lwz, message};
use super::fixture::{Fixture, Setup};
use super::schemas::Witness;
use super::verdict::Verdict;

/// RFC 2606 keeps `.invalid` from ever being served.
pub(crate) const FOREIGN_AUTHORITY: &str = "not-served.invalid";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transport {
    Lwz,
    Xpc,
    Xpcs,
}

impl Transport {
    pub(crate) const ALL: &[Self] = &[Self::Lwz, Self::Xpc, Self::Xpcs];
}

impl Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lwz => "lwz",
            Self::Xpc => "xpc",
            Self::Xpcs => "xpcs",
        })
    }
}

/// What the runner is told about a server.
#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) authority: String,
    /// A domain name that the server holds.
    pub(crate) taken: String,
    pub(crate) login: Option<Login>,
    pub(crate) roots: Arc<RootCertStore>,
    pub(crate) tls_name: String,
    /// How long any one answer may take.
    pub(crate) patience: Duration,
    /// Before each LWZ request.
    pub(crate) pause: Duration,
    /// Whether to sit out timeouts that the runner cannot shorten.
    pub(crate) slow: bool,
    /// Present if the server is ours, so that more of them can be started.
    pub(crate) fixture: Option<Arc<Fixture>>,
}

#[derive(Clone)]
pub(crate) struct Probe {
    pub(crate) transport: Transport,
    pub(crate) address: SocketAddr,
    pub(crate) subject: Arc<Subject>,
    witness: Witness,
    survey: Arc<OnceLock<Survey>>,
    /// A server of ours runs for as long as it has a probe.
    _process: Option<Arc<iris_fixtures::Server>>,
}

impl Probe {
    pub(crate) fn new(transport: Transport, address: SocketAddr, subject: Arc<Subject>) -> Self {
        Self {
            transport,
            address,
            subject,
            witness: Witness::default(),
            survey: Arc::default(),
            _process: None,
        }
    }

    pub(crate) fn of_process(
        transport: Transport,
        process: Arc<iris_fixtures::Server>,
        subject: Arc<Subject>,
    ) -> Self {
        let address = match transport {
            Transport::Lwz => process.lwz(),
            Transport::Xpc => process.xpc(),
            Transport::Xpcs => process.xpcs(),
        };
        Self {
            _process: Some(process),
            ..Self::new(transport, address, subject)
        }
    }

    pub(crate) fn witnessed_by(&self, witness: Witness) -> Self {
        Self {
            witness,
            ..self.clone()
        }
    }

    pub(crate) fn is_ours(&self) -> bool {
        self.subject.fixture.is_some()
    }

    /// A further server of ours, set up for one case. Another's server stays as it is.
    pub(crate) fn set_up(&self, setup: Setup) -> Verdict<Self> {
        let Some(fixture) = &self.subject.fixture else {
            return Ok(self.clone());
        };
        let process = Arc::new(fixture.serve(setup)?);
        let probe = Self::of_process(self.transport, process, self.subject.clone());
        Ok(probe.witnessed_by(self.witness.clone()))
    }

    /// A lookup of the name that the server holds.
    pub(crate) fn lookup(&self) -> String {
        message::lookup(&self.subject.taken)
    }

    pub(crate) fn packet(&self, xml: impl Into<Vec<u8>>) -> lwz::Request {
        lwz::Request::new(&self.subject.authority, xml)
    }

    pub(crate) fn block(&self, chunks: impl Into<Vec<Chunk>>) -> Block {
        Block::request(&self.subject.authority, chunks)
    }

    pub(crate) fn lookup_block(&self) -> Block {
        self.block([Chunk::whole(Kind::Application, self.lookup())])
    }

    /// One request, in a packet or a session of its own.
    pub(crate) fn ask(&self, xml: impl AsRef<[u8]>) -> Verdict<Box<dyn Answer>> {
        self.ask_as(&self.subject.authority, xml)
    }

    pub(crate) fn ask_as(
        &self,
        authority: &str,
        xml: impl AsRef<[u8]>,
    ) -> Verdict<Box<dyn Answer>> {
        let xml = xml.as_ref();
        Ok(if self.transport == Transport::Lwz {
            Box::new(self.send(&lwz::Request::new(authority, xml))?)
        } else {
            let chunks = Chunk::split(Kind::Application, xml, LARGEST_CHUNK);
            Box::new(self.exchange(&Block::request(authority, chunks))?)
        })
    }

    pub(crate) fn ask_versions(&self) -> Verdict<Box<dyn Answer>> {
        Ok(if self.transport == Transport::Lwz {
            Box::new(self.send(&self.packet("").with(lwz::VERSIONS))?)
        } else {
            Box::new(self.exchange(&self.block([Chunk::whole(Kind::Versions, "")]))?)
        })
    }
}
