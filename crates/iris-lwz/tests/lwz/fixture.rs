//! An echoing server, packets built and read by hand, and a record of events.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use iris_lwz::{Event, Handler, Listener, Outcome, Refusal, Request, Server, ServerConfig};
use iris_transport_xml::{Other, Size};
use tokio::net::UdpSocket;

/// Only ever named as a source to `Server::respond`, which sends nothing.
pub(crate) const PEER: SocketAddr =
    SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1)), 40_000);

pub(crate) const DEADLINE: Duration = Duration::from_secs(60);

/// Echoes the payload for the authority `example`. Other authorities name a way to fail.
pub(crate) struct Echo;

impl Handler for Echo {
    fn handle(&self, request: &Request<'_>, response: &mut Vec<u8>) -> Outcome {
        response.extend_from_slice(request.payload());
        let text = || String::from_utf8_lossy(request.payload()).into_owned();
        match request.authority() {
            "example" => Outcome::done(),
            "payload" => Outcome::refuse(Refusal::Payload(text())),
            "system" => Outcome::refuse(Refusal::System(text())),
            "version" => Outcome::refuse(Refusal::Version),
            "panic" => panic!("a secret {}", text()),
            "clear" => {
                response.clear();
                Outcome::done()
            }
            _ => Outcome::refuse(Refusal::Authority),
        }
    }

    fn data_models(&self) -> Vec<String> {
        vec!["urn:ietf:params:xml:ns:dchk1".into()]
    }
}

/// A request with the transaction ID 0x1234.
pub(crate) fn packet(header: u8, max_response: u16, authority: &str, payload: &[u8]) -> Vec<u8> {
    let [high, low] = max_response.to_be_bytes();
    [
        &[header, 0x12, 0x34, high, low, authority.len() as u8],
        authority.as_bytes(),
        payload,
    ]
    .concat()
}

pub(crate) async fn respond(datagram: &[u8]) -> Vec<u8> {
    Server::new(Echo, ServerConfig::new())
        .respond(datagram, PEER)
        .await
        .expect("a reply")
}

pub(crate) fn other(reply: &[u8]) -> Other {
    assert_eq!(reply[0] & 0xF7, 0x23, "plain other information");
    Other::parse(&reply[3..]).unwrap()
}

pub(crate) fn size(reply: &[u8]) -> Size {
    assert_eq!(reply[0] & 0xF7, 0x22, "plain size information");
    Size::parse(&reply[3..]).unwrap()
}

/// Octets that DEFLATE cannot shrink.
pub(crate) fn noise(len: usize) -> Vec<u8> {
    let next = |state: &u64| {
        Some(
            state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1),
        )
    };
    std::iter::successors(Some(4993), next)
        .map(|state| (state >> 56) as u8)
        .take(len)
        .collect()
}

#[derive(Clone, Default)]
pub(crate) struct Events(Arc<Mutex<Vec<String>>>);

impl Events {
    pub(crate) fn config(&self) -> ServerConfig {
        let events = self.clone();
        let prefix = |bare| if bare { "bare " } else { "" };
        ServerConfig::new().observer(move |event| {
            events.0.lock().unwrap().push(match *event {
                Event::Answered { answer, bare, .. } => {
                    format!("{}{}", prefix(bare), answer.as_str())
                }
                Event::Dropped { reason, bare, .. } => {
                    format!("{}dropped {}", prefix(bare), reason.as_str())
                }
                Event::HandlerPanicked { message, .. } => format!("panic: {message}"),
                _ => format!("{event:?}"),
            });
        })
    }

    pub(crate) fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

pub(crate) fn listener() -> Listener {
    Listener::bind("127.0.0.1:0".parse().unwrap()).unwrap()
}

/// Serves on loopback until the test's runtime ends.
pub(crate) fn start(server: Server) -> SocketAddr {
    let listener = listener();
    let address = listener.local_addr();
    tokio::spawn(async move {
        server
            .serve(listener, std::future::pending())
            .await
            .unwrap()
    });
    address
}

pub(crate) async fn socket() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").await.unwrap()
}

pub(crate) async fn receive(socket: &UdpSocket) -> (Vec<u8>, SocketAddr) {
    let mut buffer = vec![0; 9000];
    let received = tokio::time::timeout(DEADLINE, socket.recv_from(&mut buffer)).await;
    let (len, source) = received.expect("a datagram in time").unwrap();
    buffer.truncate(len);
    (buffer, source)
}
