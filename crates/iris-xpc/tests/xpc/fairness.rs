//! What one client can take of the time and the memory that all share.

use std::future::pending;
use std::sync::atomic::{AtomicUsize, Ordering};

use iris_xpc::{Channel, Outcome, Server, ServerConfig, handler_fn};
use tokio::time::sleep;

use crate::fixture::{Events, channel, echo_server, seconds, session, start};
use crate::wire::{ask, chunk, request};

#[tokio::test]
async fn a_client_that_pipelines_without_pause_lets_others_be_served() {
    let served = AtomicUsize::new(0);
    let counter = handler_fn(move |request, response| {
        let before = served.fetch_add(1, Ordering::Relaxed);
        if request.payload() == b"count" {
            response.extend_from_slice(&before.to_be_bytes());
        }
        Outcome::done()
    });
    let server = Server::new(counter, ServerConfig::new());
    let (mut busy, _) = start(&server, channel(), 1 << 21, pending());
    busy.response().await;
    let mut other = session(&server).await;

    busy.send(ask([b'a'; 1000]).repeat(1000)).await;
    let count = other.exchange(ask("count")).await.data();
    let before = usize::from_be_bytes(count.try_into().unwrap());
    assert!(before < 100, "it waited for {before} requests");
}

#[tokio::test(start_paused = true)]
async fn one_source_cannot_take_the_whole_memory_budget() {
    let events = Events::default();
    let server = echo_server(events.config().memory_budget(200_000));
    let unfinished = request(0x20, &[chunk(0x07, [b'a'; 12_000])]);
    let hold = async |address: &str| {
        let channel = Channel::plain(address.parse().unwrap());
        let (mut peer, _) = start(&server, channel, 1 << 16, pending());
        peer.response().await;
        peer.send(&unfinished).await;
        sleep(seconds(1)).await;
        peer
    };
    let mut greedy = Vec::new();
    for host in 1..=40 {
        greedy.push(hold(&format!("[2001:db8::{host}]:1")).await);
    }
    let mut other = hold("192.0.2.1:1").await;
    assert_eq!(other.exchange(chunk(0xC7, "")).await.data().len(), 12_000);
    // Each holds some 8 kB, so half of the budget is 13 of them.
    assert_eq!(events.count("system_error"), 40 - 13);
}
