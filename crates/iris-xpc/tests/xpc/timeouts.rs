//! The server's bounds on time, on a paused clock.

use std::future::pending;

use iris_xpc::{Outcome, Server, ServerConfig, handler_fn};
use tokio::io::{AsyncWriteExt, split};
use tokio::time::{Duration, Instant, sleep};

use crate::fixture::{Events, channel, echo_server, seconds, session, start};
use crate::wire::{Peer, ask, chunk, request};

#[tokio::test(start_paused = true)]
async fn a_session_is_idle_from_its_last_answer() {
    let mut peer = session(&echo_server(ServerConfig::new().idle_timeout(seconds(30)))).await;
    let start = Instant::now();
    for _ in 0..3 {
        sleep(seconds(29)).await;
        assert_eq!(peer.exchange(ask("a")).await.data(), b"a");
    }
    peer.expect_close_with("idle-timeout").await;
    assert_eq!(start.elapsed(), seconds(3 * 29 + 30));
}

#[tokio::test(start_paused = true)]
async fn two_minutes_of_silence_anywhere_in_a_block_are_a_block_error() {
    let whole = request(0x20, &[chunk(0x07, "a"), chunk(0xC7, "b")]);
    for idle_timeout in [seconds(10), Duration::MAX] {
        for end in 1..whole.len() {
            let config = ServerConfig::new().idle_timeout(idle_timeout);
            let (mut peer, start) = (session(&echo_server(config)).await, Instant::now());
            peer.send(&whole[..end]).await;
            peer.expect_close_with("block-error").await;
            assert_eq!(start.elapsed(), seconds(120));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_octet_a_second_ends_at_the_bound_on_the_whole_block() {
    let (reader, mut writer) = split(session(&echo_server(ServerConfig::new())).await.0);
    let start = Instant::now();
    tokio::spawn(async move {
        for octet in ask([b'a'; 1000]) {
            let _ = writer.write_u8(octet).await;
            sleep(seconds(1)).await;
        }
    });
    Peer(tokio::io::join(reader, tokio::io::sink()))
        .expect_close_with("block-error")
        .await;
    assert_eq!(start.elapsed(), seconds(180));
}

#[tokio::test(start_paused = true)]
async fn each_block_has_its_own_time() {
    let mut peer = session(&echo_server(ServerConfig::new())).await;
    let block = ask("a");
    let (front, back) = block.split_at(5);
    peer.send(front).await;
    for _ in 0..4 {
        sleep(seconds(100)).await;
        assert_eq!(peer.exchange([back, front].concat()).await.data(), b"a");
    }
}

fn megabyte_server(events: &Events) -> Server {
    let handler = handler_fn(|_, response| {
        response.resize(1 << 20, b'a');
        Outcome::done()
    });
    Server::new(handler, events.config())
}

#[tokio::test(start_paused = true)]
async fn a_client_that_reads_an_octet_a_second_is_dropped() {
    let events = Events::default();
    let (mut peer, task) = start(&megabyte_server(&events), channel(), 1024, pending());
    let start = Instant::now();
    peer.response().await;
    peer.send(ask("")).await;
    while !task.is_finished() {
        peer.take(1).await;
        sleep(Duration::from_millis(999)).await;
    }
    assert_eq!(start.elapsed().as_secs(), 60);
    assert_eq!(
        events.all(),
        ["connected", "response", "closed write_timeout"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_slow_but_steady_reader_gets_all_of_a_large_response() {
    let mut peer = session(&megabyte_server(&Events::default())).await;
    peer.send(request(0x00, &[chunk(0xC7, "")])).await;
    for _ in 0..16 {
        sleep(seconds(50)).await;
        peer.take(1 << 16).await;
    }
    assert_eq!(peer.rest().await.len(), 1 + 17 * 3);
}

#[tokio::test(start_paused = true)]
async fn a_client_that_sends_on_after_the_last_block_is_drained_only_for_a_while() {
    let (mut peer, _) = start(
        &echo_server(ServerConfig::new()),
        channel(),
        1024,
        pending(),
    );
    let start = Instant::now();
    while peer.0.write_all(&[0x3F; 4096]).await.is_ok() {
        sleep(Duration::from_millis(300)).await;
    }
    assert_eq!(start.elapsed(), Duration::from_millis(2100));
    peer.response().await;
    peer.expect_close_with("block-error").await;
}
