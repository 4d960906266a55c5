//! Answers that come late, in parts, or not at all.

use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use iris_xpc::{Handler, Other, Outcome, Refusal, Request, Server, ServerConfig, handler_fn};
use tokio::time::{Instant, sleep};

use crate::fixture::{Events, dial, seconds, session};
use crate::wire::{ask, chunk, request};

/// Does what the payload says.
fn obedient() -> impl Handler {
    handler_fn(|request, response| {
        response.push(b'<');
        match request.payload() {
            b"authority" => Outcome::refuse(Refusal::Authority),
            b"payload" => Outcome::refuse(Refusal::Payload("a <tag> & \0".to_owned())),
            b"version" => Outcome::refuse(Refusal::Version),
            b"system" => Err(Refusal::System("down".to_owned())).into(),
            b"panic" => panic!("at once"),
            b"panic later" => Outcome::later(async { panic!("later") }),
            b"refuse later" => Outcome::later(async { Err(Refusal::Authority) }),
            b"never" => Outcome::later(pending()),
            b"slow" => Outcome::later(async {
                sleep(seconds(5)).await;
                Ok(b"slow".to_vec())
            }),
            b"stream" => Outcome::stream(|chunks| async move {
                for part in ["a", "", "b"] {
                    sleep(seconds(1)).await;
                    chunks.send(part).await?;
                }
                sleep(seconds(1)).await;
                Ok(())
            }),
            b"break off" => Outcome::stream(|chunks| async move {
                chunks.send("a").await?;
                Err(Refusal::System("gone".to_owned()))
            }),
            b"clear" => {
                response.clear();
                Outcome::done()
            }
            _ => Outcome::done(),
        }
    })
}

fn server() -> Server {
    Server::new(obedient(), ServerConfig::new())
}

#[tokio::test(start_paused = true)]
async fn a_handler_that_fails_costs_one_request_and_nothing_more() {
    let events = Events::default();
    let mut peer = session(&Server::new(obedient(), events.config())).await;
    for (order, error) in [
        ("authority", "authority-error"),
        ("refuse later", "authority-error"),
        ("payload", "data-error"),
        ("system", "system-error"),
        ("panic", "system-error"),
        ("panic later", "system-error"),
        ("never", "system-error"),
    ] {
        let block = peer.exchange(ask(order)).await;
        assert_eq!(
            (block.shape(), block.error().as_str()),
            (vec![0x20, 0xC3], error)
        );
        assert_eq!(peer.exchange(ask("fine")).await.data(), b"<");
    }
    assert_eq!(
        [events.count("panic at once"), events.count("panic later")],
        [1, 1]
    );
    assert_eq!(
        [events.count("system_error"), events.count("response")],
        [4, 7]
    );
}

#[tokio::test]
async fn the_text_of_a_refusal_stays_text() {
    let block = session(&server()).await.exchange(ask("payload")).await;
    let other = Other::parse(block.last()).unwrap();
    assert!(other.descriptions.text().unwrap().starts_with("a <tag> & "));
}

#[tokio::test]
async fn a_refusal_beside_a_version_query_gives_one_kind_of_information() {
    let mut peer = session(&server()).await;
    for (order, descriptor) in [("version", 0xC1), ("system", 0xC3)] {
        let block = request(0x20, &[chunk(0x47, order), chunk(0xC1, "")]);
        assert_eq!(peer.exchange(block).await.shape(), [0x20, descriptor]);
    }
}

#[tokio::test]
async fn a_handler_cannot_spoil_an_earlier_answer() {
    let mut peer = session(&server()).await;
    peer.send([ask("fine"), ask("clear")].concat()).await;
    assert_eq!(peer.response().await.data(), b"<");
    assert_eq!(peer.response().await.data(), b"");
}

#[tokio::test(start_paused = true)]
async fn a_late_answer_holds_up_only_the_requests_behind_it() {
    let (server, start) = (server(), Instant::now());
    let mut peer = session(&server).await;
    peer.send([ask("fine"), ask("slow"), ask("fine")].concat())
        .await;
    assert_eq!(peer.response().await.data(), b"<");
    assert_eq!(
        session(&server).await.exchange(ask("fine")).await.data(),
        b"<"
    );
    assert_eq!(start.elapsed(), seconds(0));
    assert_eq!(peer.response().await.data(), b"<slow");
    assert_eq!(peer.response().await.data(), b"<");
    assert_eq!(start.elapsed(), seconds(5));
}

#[tokio::test(start_paused = true)]
async fn each_part_leaves_when_it_is_ready() {
    let (mut peer, start) = (session(&server()).await, Instant::now());
    peer.send(ask("stream")).await;
    assert_eq!(peer.take(1).await, [0x20]);
    for (descriptor, data, time) in [
        (0x07, "<", 0),
        (0x07, "a", 1),
        (0x07, "b", 3),
        (0xC7, "", 4),
    ] {
        assert_eq!(peer.chunk().await, (descriptor, data.into()));
        assert_eq!(start.elapsed(), seconds(time));
    }
}

#[tokio::test]
async fn a_stream_that_fails_ends_with_an_error_and_incomplete_data() {
    let block = session(&server()).await.exchange(ask("break off")).await;
    assert_eq!(block.shape(), [0x20, 0x07, 0x07, 0xC3]);
    assert_eq!(block.error(), "system-error");
}

#[tokio::test(start_paused = true)]
async fn a_stream_waits_for_its_reader_and_loses_no_part() {
    let produced = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&produced);
    let handler = handler_fn(move |_, _| {
        let counter = Arc::clone(&counter);
        Outcome::stream(|chunks| async move {
            for number in 0..10_000 {
                chunks.send(format!("{number:100}")).await?;
                counter.fetch_add(100, Ordering::Relaxed);
            }
            Ok(())
        })
    });
    let mut peer = session(&Server::new(handler, ServerConfig::new())).await;
    peer.send(ask("")).await;
    sleep(seconds(10)).await;
    // What the pipe holds, and as much again in the server.
    assert!(produced.load(Ordering::Relaxed) <= 2 * 65_536 + 200);
    let expected: String = (0..10_000).map(|number| format!("{number:100}")).collect();
    assert!(peer.response().await.data() == expected.as_bytes());
}

#[tokio::test]
async fn a_handler_that_is_not_available_turns_connections_away() {
    struct Stale;
    impl Handler for Stale {
        fn handle(&self, _: &Request<'_>, _: &mut Vec<u8>) -> Outcome {
            Outcome::done()
        }
        fn available(&self) -> bool {
            false
        }
    }
    let events = Events::default();
    let mut peer = dial(&Server::new(Arc::new(Stale), events.config()));
    peer.send(ask("early")).await;
    peer.expect_close_with("system-error").await;
    assert_eq!(events.all(), ["rejected unavailable"]);
}
