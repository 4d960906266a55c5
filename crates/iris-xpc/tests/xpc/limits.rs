//! The server's bounds on sizes, connections and memory.

use std::future::pending;

use iris_transport_xml::{Octets, Size};
use iris_xpc::{Channel, Outcome, Server, ServerConfig, handler_fn};
use tokio::time::sleep;

use crate::fixture::{
    Events, channel, dial, dial_tcp, echo_server, listen, seconds, session, start,
};
use crate::wire::{ask, chunk, request};

#[tokio::test]
async fn the_size_limit_counts_the_chunk_data_of_one_block() {
    let mut peer = session(&echo_server(ServerConfig::new().max_request_size(10))).await;
    for _ in 0..2 {
        let exact = request(
            0x20,
            &[chunk(0x07, "12345"), chunk(0x47, "67890"), chunk(0xC1, "x")],
        );
        assert_eq!(peer.exchange(exact).await.data(), b"1234567890");
    }
    // The data of the second chunk is never sent: its length is enough.
    let block = peer
        .exchange(request(0x20, &[chunk(0x07, "12345"), vec![0xC7, 0, 6]]))
        .await;
    assert_eq!(block.shape(), [0x00, 0xC2]);
    assert_eq!(
        Size::parse(block.last()).unwrap(),
        Size::request(Octets::Count(10))
    );
    assert_eq!(peer.rest().await, b"");
}

#[tokio::test]
async fn data_that_is_ignored_has_the_size_limit_too() {
    let mut peer = session(&echo_server(ServerConfig::new().max_request_size(10))).await;
    let block = request(0x20, &vec![chunk(0x00, "1234"); 3]);
    assert_eq!(peer.exchange(block).await.shape(), [0x00, 0xC2]);
}

#[tokio::test]
async fn the_last_block_reaches_a_client_that_is_still_sending() {
    let config = ServerConfig::new()
        .max_request_size(100)
        .linger(seconds(600));
    let mut peer = dial_tcp(listen(echo_server(config)).await).await;
    // More than socket buffers hold, so this ends only if the server reads on.
    peer.send(request(0x20, &vec![chunk(0x07, vec![b'a'; 65_535]); 256]))
        .await;
    assert_eq!(peer.response().await.shape(), [0x20, 0xC1]);
    assert_eq!(peer.response().await.shape(), [0x00, 0xC2]);
    assert_eq!(peer.rest().await, b"");
}

#[tokio::test(start_paused = true)]
async fn a_connection_over_a_limit_gets_the_system_error_connection_block() {
    let events = Events::default();
    let server = echo_server(
        events
            .config()
            .max_connections(3)
            .max_connections_per_source(2),
    );
    let from = |address: &str| {
        start(
            &server,
            Channel::plain(address.parse().unwrap()),
            4096,
            pending(),
        )
        .0
    };
    let (first, _second) = (session(&server).await, session(&server).await);
    dial(&server).expect_close_with("system-error").await;
    let mut third = from("192.0.2.2:1");
    assert_eq!(third.response().await.shape(), [0x20, 0xC1]);
    from("192.0.2.3:1").expect_close_with("system-error").await;
    assert_eq!(events.count("rejected source_limit"), 1);
    assert_eq!(events.count("rejected connection_limit"), 1);

    drop(first);
    sleep(seconds(1)).await;
    assert_eq!(session(&server).await.exchange(ask("a")).await.data(), b"a");
}

#[tokio::test]
async fn more_rejections_than_can_linger_are_all_told_why() {
    let config = ServerConfig::new().max_connections(0).linger(seconds(600));
    let address = listen(echo_server(config)).await;
    let mut peers = Vec::new();
    for _ in 0..260 {
        let mut peer = dial_tcp(address).await;
        peer.expect_close_with("system-error").await;
        peers.push(peer);
    }
}

#[tokio::test(start_paused = true)]
async fn unfinished_requests_share_one_budget_and_small_ones_always_pass() {
    let server = echo_server(ServerConfig::new().memory_budget(100_000));
    let large = request(0x20, &[chunk(0x07, vec![b'a'; 60_000])]);

    let (mut first, mut second) = (session(&server).await, session(&server).await);
    first.send(&large).await;
    sleep(seconds(1)).await;
    second.send(&large).await;
    second.expect_close_with("system-error").await;

    assert_eq!(first.exchange(chunk(0xC7, "")).await.data().len(), 60_000);
    let mut third = session(&server).await;
    third.send(&large).await;
    sleep(seconds(1)).await;
    assert_eq!(third.exchange(chunk(0xC7, "")).await.data().len(), 60_000);

    let mut peer = session(&echo_server(ServerConfig::new().memory_budget(0))).await;
    peer.send(request(0x20, &[chunk(0x07, [b'a'; 2000])])).await;
    sleep(seconds(1)).await;
    assert_eq!(peer.exchange(chunk(0xC7, "")).await.data().len(), 2000);
}

#[tokio::test(start_paused = true)]
async fn unread_responses_count_towards_the_budget() {
    let events = Events::default();
    let server = echo_server(events.config().memory_budget(10_000));
    let (mut peer, task) = start(&server, channel(), 1024, pending());
    // Each query of 12 octets draws some 300.
    peer.send(request(0x20, &[chunk(0xC1, "")]).repeat(80))
        .await;
    task.await.unwrap();
    assert_eq!(events.count("closed memory_budget"), 1);
}

#[tokio::test(start_paused = true)]
async fn a_request_counts_towards_the_budget_while_its_handler_works() {
    let slow = handler_fn(|_, _| {
        Outcome::later(async {
            sleep(seconds(5)).await;
            Ok(b"done".to_vec())
        })
    });
    let server = Server::new(slow, ServerConfig::new().memory_budget(50_000));
    let (mut first, mut second) = (session(&server).await, session(&server).await);
    let large = ask([b'a'; 30_000]);
    first.send(&large).await;
    sleep(seconds(1)).await;
    assert_eq!(second.exchange(&large).await.error(), "system-error");
    assert_eq!(first.response().await.data(), b"done");
    assert_eq!(second.exchange(&large).await.data(), b"done");
}

#[tokio::test(start_paused = true)]
async fn the_start_of_a_late_answer_counts_towards_the_budget() {
    let slow = handler_fn(|_, response| {
        response.resize(30_000, b'a');
        Outcome::later(async {
            sleep(seconds(5)).await;
            Ok(Vec::new())
        })
    });
    let server = Server::new(slow, ServerConfig::new().memory_budget(50_000));
    let (mut first, mut second) = (session(&server).await, session(&server).await);
    first.send(ask("")).await;
    sleep(seconds(1)).await;
    assert_eq!(second.exchange(ask("")).await.shape(), [0x20, 0xC3]);
    assert_eq!(first.response().await.data().len(), 30_000);
}
