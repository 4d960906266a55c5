//! Listeners, their threads and their end, on loopback.

use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::sync::Arc;

use iris_lwz::{
    Client, ClientConfig, Listener, Outcome, RateLimit, Request, Server, ServerConfig, handler_fn,
};
use tokio::sync::{Notify, oneshot};

use crate::fixture::{Echo, Events, listener, packet, receive, socket, start};

fn four_workers(address: &str) -> std::io::Result<Listener> {
    Listener::bind_with_workers(address.parse().unwrap(), NonZeroUsize::new(4).unwrap())
}

/// Answers the authority `wait` once `release` is notified, and any other at once.
fn waiting(entered: &Arc<Notify>, release: &Arc<Notify>) -> Server {
    let (entered, release) = (entered.clone(), release.clone());
    let handler = handler_fn(move |request, response| {
        if request.authority() != "wait" {
            response.extend_from_slice(b"now");
            return Outcome::done();
        }
        entered.notify_one();
        let release = release.clone();
        Outcome::later(async move {
            release.notified().await;
            Ok(b"late".to_vec())
        })
    });
    Server::new(
        handler,
        ServerConfig::new().handler_timeout(crate::fixture::DEADLINE),
    )
}

#[test]
fn a_second_listener_cannot_join_a_port_that_is_taken() {
    let first = four_workers("127.0.0.1:0").unwrap();
    let error = four_workers(&first.local_addr().to_string()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::AddrInUse);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn clients_are_spread_over_the_workers() {
    let handler = handler_fn(|_, response| {
        response.extend_from_slice(format!("{:?}", std::thread::current().id()).as_bytes());
        Outcome::done()
    });
    let listener = four_workers("127.0.0.1:0").unwrap();
    let address = listener.local_addr();
    tokio::spawn(async {
        Server::new(handler, ServerConfig::new())
            .serve(listener, std::future::pending())
            .await
    });
    let mut threads = std::collections::HashSet::new();
    for _ in 0..100 {
        let client = Client::connect(address, ClientConfig::new()).await.unwrap();
        threads.insert(client.request("", b"").await.unwrap());
    }
    assert_eq!(threads.len(), 4);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn on_a_wildcard_address_late_answers_too_leave_from_the_address_asked() {
    let (entered, release) = Default::default();
    for (wildcard, asked) in [("0.0.0.0:0", "127.0.0.5"), ("[::]:0", "::1")] {
        if std::net::UdpSocket::bind((asked, 0)).is_err() {
            eprintln!("skipped: this host has no {asked}");
            continue;
        }
        let (listener, server) = (four_workers(wildcard).unwrap(), waiting(&entered, &release));
        let address = (
            asked.parse::<std::net::IpAddr>().unwrap(),
            listener.local_addr().port(),
        );
        tokio::spawn(async move { server.serve(listener, std::future::pending()).await });
        // The client's socket is connected, so it takes a reply from no other address.
        let client = Client::connect(address.into(), ClientConfig::new())
            .await
            .unwrap();
        release.notify_one();
        assert_eq!(client.request("", b"").await.unwrap(), b"now");
        assert_eq!(client.request("wait", b"").await.unwrap(), b"late");
    }
}

#[tokio::test]
async fn a_waiting_handler_stalls_no_other_request() {
    let (entered, release) = Default::default();
    let (address, client) = (start(waiting(&entered, &release)), socket().await);
    client
        .send_to(&packet(0, 1500, "wait", b""), address)
        .await
        .unwrap();
    client
        .send_to(&packet(0, 1500, "", b""), address)
        .await
        .unwrap();
    assert_eq!(&receive(&client).await.0[3..], b"now");
    release.notify_one();
    assert_eq!(&receive(&client).await.0[3..], b"late");
}

#[tokio::test]
async fn a_shutdown_waits_for_answers_under_way_and_then_frees_the_port() {
    let (entered, release) = Default::default();
    let (server, listener, client) = (waiting(&entered, &release), listener(), socket().await);
    let address = listener.local_addr();
    client
        .send_to(&packet(0, 1500, "wait", b""), address)
        .await
        .unwrap();
    let (stopping, stopped) = oneshot::channel();
    let shutdown = async {
        entered.notified().await;
        stopping.send(()).unwrap();
    };
    let mut serving = std::pin::pin!(server.serve(listener, shutdown));
    // Longer than the threads take to stop, so only the deferred answer can hold the server up.
    let grace = async {
        stopped.await.unwrap();
        tokio::time::sleep(std::time::Duration::from_millis(400)).await;
    };
    tokio::select! {
        _ = &mut serving => panic!("the server ended with an answer under way"),
        () = grace => release.notify_one(),
    }
    serving.await.unwrap();
    assert_eq!(&receive(&client).await.0[3..], b"late");
    Listener::bind(address).unwrap();
}

#[tokio::test]
async fn a_thread_that_dies_ends_the_server_with_an_error() {
    let server = Server::new(
        Echo,
        ServerConfig::new().observer(|_| panic!("a faulty observer")),
    );
    let listener = listener();
    socket()
        .await
        .send_to(b"", listener.local_addr())
        .await
        .unwrap();
    let error = server
        .serve(listener, std::future::pending())
        .await
        .unwrap_err();
    assert_eq!(error.to_string(), "a thread of the LWZ server panicked");
}

fn start_bare(server: &Server) -> std::net::SocketAddr {
    let handler = |request: &Request<'_>, reply: &mut Vec<u8>| {
        assert_ne!(request.payload(), b"panic");
        reply.extend_from_slice(&request.payload().repeat(2));
        request.payload() != b"quiet"
    };
    let (server, listener) = (
        server.clone(),
        Listener::from_std(std::net::UdpSocket::bind("127.0.0.1:0").unwrap()).unwrap(),
    );
    let address = listener.local_addr();
    tokio::spawn(async move {
        server
            .serve_bare(listener, handler, std::future::pending())
            .await
    });
    address
}

#[tokio::test]
async fn a_bare_listener_sends_the_handlers_octets_or_nothing() {
    let events = Events::default();
    let (address, client) = (
        start_bare(&Server::new(Echo, events.config())),
        socket().await,
    );
    for request in [
        &b"quiet"[..],
        b"panic",
        &[b'x'; 2001],
        &[b'x'; 4001],
        b"<a/>",
    ] {
        client.send_to(request, address).await.unwrap();
    }
    assert_eq!(receive(&client).await.0, b"<a/><a/>");
    let mut events = events.take();
    assert!(events.remove(1).starts_with("panic: "));
    assert_eq!(
        events,
        [&["bare dropped unanswered"; 4][..], &["bare response"]].concat()
    );
}

#[tokio::test]
async fn a_bare_listener_draws_on_the_same_budget_as_lwz() {
    // One reply uses up many minutes of this budget, however slowly the test runs.
    let limit = RateLimit::new().bytes_per_second(1).exempt_loopback(false);
    let server = Server::new(Echo, ServerConfig::new().rate_limit(limit));
    let client = socket().await;
    client
        .send_to(&[b'x'; 1000], start_bare(&server))
        .await
        .unwrap();
    assert_eq!(receive(&client).await.0.len(), 2000);
    let request = packet(0, 1500, "example", b"<a/>");
    assert_eq!(
        server.respond(&request, client.local_addr().unwrap()).await,
        None
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn plain_payloads_that_arrive_together_are_shown_ahead_and_a_panic_there_costs_nothing() {
    struct Ahead(std::sync::Mutex<Vec<Vec<u8>>>);
    impl iris_lwz::Handler for Ahead {
        fn handle(&self, _: &Request<'_>, response: &mut Vec<u8>) -> Outcome {
            response.extend(self.0.lock().unwrap().join(&b'+'));
            Outcome::done()
        }
        fn prefetch(&self, payloads: &[&[u8]]) {
            *self.0.lock().unwrap() = payloads.iter().map(|payload| payload.to_vec()).collect();
            panic!("a faulty hint");
        }
    }
    let (listener, client) = (listener(), socket().await);
    for (header, payload) in [(0x00, b"1"), (0x10, b"2"), (0x20, b"3"), (0x00, b"4")] {
        let request = packet(header, 1500, "example", payload);
        client
            .send_to(&request, listener.local_addr())
            .await
            .unwrap();
    }
    let server = Server::new(Arc::new(Ahead(Default::default())), ServerConfig::new());
    tokio::spawn(async move { server.serve(listener, std::future::pending()).await });
    assert_eq!(&receive(&client).await.0[3..], b"1+4");
}
