//! Talking to servers whose addresses are known, and moving on from those that fail.

mod failover;
mod health;
mod limits;
mod link;
mod recording;

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::Instant;

pub(crate) use self::failover::{Attempt, Failover, Route};
use self::health::Health;
use self::limits::Limits;
use self::link::Link;
pub(crate) use self::link::{Query, Trust};
pub(crate) use self::recording::Recording;
use crate::{ClientConfig, Error, ErrorKind, Exchange, ServerUrl, Transport};

/// One transport at one address, with all that the client has learnt about it.
#[derive(Debug)]
pub(crate) struct Server {
    link: Link,
    health: Health,
    pub(crate) limits: Limits,
    turns: Option<Semaphore>,
}

impl Server {
    pub(crate) fn new(
        config: &Arc<ClientConfig>,
        transport: Transport,
        host: &str,
        address: SocketAddr,
        trust: Trust,
    ) -> Self {
        let window = config.lwz_window.get().min(Semaphore::MAX_PERMITS);
        Self {
            link: Link::new(config.clone(), transport, host, address, trust),
            health: Health::new(config.retries, config.timeout),
            limits: Limits::new(transport),
            turns: transport.is_datagram().then(|| Semaphore::new(window)),
        }
    }

    pub(crate) fn url(&self) -> &Arc<ServerUrl> {
        &self.link.url
    }

    pub(crate) fn transport(&self) -> Transport {
        self.link.transport
    }

    /// Fails with the remembered error while the server counts as down.
    pub(crate) fn is_up(&self) -> Result<(), Error> {
        self.health.check().map(drop)
    }

    /// Waits until the caller may send datagrams (RFC 4993 §4). Queueing here and not in the
    /// transport lets those in the queue learn that the server is down, and finishes one batch
    /// before the next begins.
    pub(crate) async fn turn(&self) -> Option<SemaphorePermit<'_>> {
        self.turns.as_ref()?.acquire().await.ok()
    }

    /// The error for a response that cannot be used.
    pub(crate) fn unreadable(&self, cause: impl std::fmt::Display) -> Error {
        Error::at(
            self.url(),
            ErrorKind::BadResponse,
            format_args!("cannot read the response: {cause}"),
        )
    }

    /// Sends one request and returns the response's XML.
    pub(crate) async fn exchange(
        &self,
        authority: &str,
        query: Query<'_>,
    ) -> Result<Vec<u8>, Error> {
        let epoch = self.health.check()?;
        let start = Instant::now();
        let (response, recording) =
            Recording::of(Box::pin(self.link.exchange(authority, query))).await;
        if self.health.record(epoch, response.as_ref().map(drop)) {
            self.link.disconnect();
        }
        if let Some(observer) = &self.link.config.observer {
            (observer.0)(&Exchange {
                server: self.url(),
                address: self.link.address,
                authority,
                request: query.xml(),
                response: response.as_deref(),
                elapsed: start.elapsed(),
                recording,
            });
        }
        response
    }
}
