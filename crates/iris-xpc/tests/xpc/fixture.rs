//! Servers to test against.

use std::future::pending;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use iris_xpc::{Channel, Event, Handler, Outcome, Server, ServerConfig, handler_fn};
use proptest::test_runner::{Config, RngSeed};
use tokio::io::{DuplexStream, duplex};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

use crate::wire::Peer;

pub(crate) fn echo() -> impl Handler {
    handler_fn(|request, response| {
        response.extend_from_slice(request.payload());
        Outcome::done()
    })
}

pub(crate) fn echo_server(config: ServerConfig) -> Server {
    Server::new(echo(), config)
}

pub(crate) fn channel() -> Channel {
    Channel::plain("192.0.2.1:4000".parse().unwrap())
}

pub(crate) const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// Starts a session over a pipe in memory that holds `capacity` octets each way.
pub(crate) fn start(
    server: &Server,
    channel: Channel,
    capacity: usize,
    shutdown: impl Future<Output = ()> + Send + 'static,
) -> (Peer<DuplexStream>, JoinHandle<()>) {
    let (server, (near, far)) = (server.clone(), duplex(capacity));
    let task = tokio::spawn(async move { server.serve_connection(far, channel, shutdown).await });
    (Peer(near), task)
}

/// A session whose connection response block is still to be read.
pub(crate) fn dial(server: &Server) -> Peer<DuplexStream> {
    start(server, channel(), 1 << 16, pending()).0
}

/// A session that has been greeted.
pub(crate) async fn session(server: &Server) -> Peer<DuplexStream> {
    let mut peer = dial(server);
    assert_eq!(peer.response().await.shape(), [0x20, 0xC1]);
    peer
}

pub(crate) async fn bind() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

/// Serves on a free loopback port until the test ends.
pub(crate) async fn listen(server: Server) -> SocketAddr {
    let (listener, address) = bind().await;
    tokio::spawn(async move { server.serve(listener, pending()).await });
    address
}

pub(crate) async fn dial_tcp(address: SocketAddr) -> Peer<TcpStream> {
    Peer(TcpStream::connect(address).await.unwrap())
}

/// A server's events, in short.
#[derive(Clone, Default)]
pub(crate) struct Events(Arc<Mutex<Vec<String>>>);

impl Events {
    pub(crate) fn config(&self) -> ServerConfig {
        let events = self.clone();
        ServerConfig::new().observer(move |event| {
            events.0.lock().unwrap().push(match event {
                Event::Connected { .. } => "connected".to_owned(),
                Event::Closed { reason, .. } => format!("closed {}", reason.as_str()),
                Event::Rejected { reason, .. } => format!("rejected {}", reason.as_str()),
                Event::Answered { answer, .. } => answer.as_str().to_owned(),
                Event::HandlerPanicked { message, .. } => format!("panic {message}"),
                Event::HandshakeFailed { error, .. } => format!("handshake {}", error.kind()),
                Event::Login {
                    mechanism,
                    identity,
                    ..
                } => {
                    format!("login {mechanism} {}", identity.is_some())
                }
                other => format!("{other:?}"),
            });
        })
    }

    pub(crate) fn all(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }

    pub(crate) fn count(&self, event: &str) -> usize {
        self.all().iter().filter(|seen| *seen == event).count()
    }
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(4992),
        failure_persistence: None,
        ..Config::default()
    }
}

pub(crate) fn paused_runtime() -> tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap()
}
