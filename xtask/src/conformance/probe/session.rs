//! XPC and XPCS sessions.

use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, SupportedProtocolVersion};

use super::{Probe, Transport};
use crate::conformance::codec::xpc::Block;
use crate::conformance::codec::{Answer, Kind};
use crate::conformance::schemas::Witness;
use crate::conformance::verdict::{Stop, Verdict, ensure, fail};
use crate::conformance::wire::{Next, Wire, timed_out, tls_provider};

pub(crate) struct Session {
    /// The connection response block.
    pub(crate) greeting: Block,
    wire: Wire,
    patience: Duration,
    witness: Witness,
}

impl Probe {
    /// Connects and reads the connection response block, whatever it says.
    pub(crate) fn connect(&self) -> Verdict<Session> {
        self.connect_with(rustls::ALL_VERSIONS)
    }

    pub(crate) fn connect_with(
        &self,
        tls: &[&'static SupportedProtocolVersion],
    ) -> Verdict<Session> {
        let patience = self.subject.patience;
        let socket = TcpStream::connect_timeout(&self.address, patience)
            .map_err(|error| Stop::failed("a connection", error))?;
        let mut wire = if self.transport == Transport::Xpcs {
            Wire::tls_client(socket, patience, self.tls_client(tls)?).map_err(|error| {
                let name = &self.subject.tls_name;
                Stop::failed(
                    format!("TLS with a trusted certificate (--ca) for {name} (--tls-name)"),
                    error,
                )
            })?
        } else {
            Wire::clear(socket, patience)?
        };
        let greeting = read_block(&mut wire, patience, "a connection response block")?;
        self.witness.record(&greeting);
        Ok(Session {
            greeting,
            wire,
            patience,
            witness: self.witness.clone(),
        })
    }

    /// One block and its answer, in a session of their own.
    pub(crate) fn exchange(&self, request: &Block) -> Verdict<Block> {
        self.connect()?.exchange(request)
    }

    fn tls_client(
        &self,
        versions: &[&'static SupportedProtocolVersion],
    ) -> anyhow::Result<ClientConnection> {
        let config = ClientConfig::builder_with_provider(tls_provider())
            .with_protocol_versions(versions)?
            .with_root_certificates(self.subject.roots.clone())
            .with_no_client_auth();
        let name = ServerName::try_from(self.subject.tls_name.clone())?;
        Ok(ClientConnection::new(Arc::new(config), name)?)
    }
}

impl Session {
    /// A server may answer and close before it has read everything, so only reading can fail.
    pub(crate) fn send(&mut self, bytes: &[u8]) {
        let _ = self.wire.write(bytes);
    }

    pub(crate) fn finish_sending(&mut self) {
        let _ = self.wire.finish_writing();
    }

    pub(crate) fn receive(&mut self) -> Verdict<Block> {
        let block = read_block(&mut self.wire, self.patience, "a response block")?;
        self.witness.record(&block);
        Ok(block)
    }

    pub(crate) fn exchange(&mut self, request: &Block) -> Verdict<Block> {
        self.send(&request.to_bytes());
        self.receive()
    }

    /// `None` if the server closes without a word, which breaks only the SHOULD of RFC 4992 §8.
    pub(crate) fn exchange_or_close(&mut self, request: &Block) -> Verdict<Option<Block>> {
        self.send(&request.to_bytes());
        match self.next(self.patience) {
            Next::Data => self.receive().map(Some),
            Next::Closed => Ok(None),
            Next::Quiet => fail("a response block", format!("none in {:?}", self.patience)),
        }
    }

    pub(crate) fn next(&mut self, wait: Duration) -> Next {
        self.wire.next(wait)
    }

    /// `last` must have announced the end, and the end must come.
    pub(crate) fn expect_close(&mut self, last: &Block) -> Verdict {
        ensure(!last.keeps_open(), "a last block with keep-open off", last)?;
        let expected = "the server closes the connection";
        match self.next(self.patience) {
            Next::Closed => Ok(()),
            Next::Data => fail(expected, "more data"),
            Next::Quiet => fail(expected, format!("still open after {:?}", self.patience)),
        }
    }

    /// The SASL mechanisms that the connection response block lists.
    pub(crate) fn mechanisms(&self) -> Vec<String> {
        let Ok(versions) = self.greeting.expect_document(Kind::Versions) else {
            return Vec::new();
        };
        let lists = versions
            .children("transferProtocol")
            .filter_map(|p| p.token("authenticationIds"));
        lists
            .flat_map(str::split_whitespace)
            .map(String::from)
            .collect()
    }

    pub(crate) fn offers(&self, mechanism: &str) -> bool {
        self.mechanisms().iter().any(|offered| offered == mechanism)
    }
}

fn read_block(wire: &mut Wire, patience: Duration, expected: &str) -> Verdict<Block> {
    Block::read_response(&mut wire.within(patience)).map_err(|error: io::Error| {
        let actual = match error.kind() {
            _ if timed_out(&error) => format!("no whole block in {patience:?}"),
            ErrorKind::UnexpectedEof => "the connection closed before a last chunk".into(),
            _ => error.to_string(),
        };
        Stop::failed(expected, actual)
    })
}
