//! Ending a server.

use std::future::pending;

use iris_xpc::{Outcome, Server, ServerConfig, handler_fn};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep};

use crate::fixture::{Events, bind, channel, dial_tcp, echo_server, seconds, start};
use crate::wire::{ask, chunk, response};

#[tokio::test]
async fn a_block_under_way_is_answered_with_keep_open_off_and_idle_sessions_are_told() {
    let events = Events::default();
    let server = echo_server(events.config().shutdown_timeout(seconds(600)));
    let ((listener, address), (stop, stopped)) = (bind().await, oneshot::channel());
    let task = tokio::spawn(async move {
        server
            .serve(listener, async { stopped.await.unwrap() })
            .await;
    });
    let (mut idle, mut busy) = (dial_tcp(address).await, dial_tcp(address).await);
    idle.response().await;
    busy.response().await;
    // The answer to the first block shows that the start of the second has been read.
    let second = ask("second");
    busy.exchange([&ask("first"), &second[..4]].concat()).await;

    stop.send(()).unwrap();
    idle.expect_close_with("idle-timeout").await;
    busy.send(&second[4..]).await;
    assert_eq!(busy.rest().await, response(0x00, &[chunk(0xC7, "second")]));
    drop((idle, busy));
    task.await.unwrap();
    assert_eq!(events.count("closed shutdown"), 2);
}

#[tokio::test]
async fn a_listener_cuts_off_what_has_not_ended_in_time() {
    let events = Events::default();
    let server = echo_server(events.config().shutdown_timeout(seconds(0)));
    let (listener, address) = bind().await;
    let mut peer = dial_tcp(address).await;
    let stuck = async {
        peer.response().await;
        peer.exchange([ask("whole"), vec![0x20]].concat()).await;
    };
    server.serve(listener, stuck).await;
    assert_eq!(events.all(), ["connected", "response", "closed shutdown"]);
    assert_eq!(peer.rest().await, b"");
}

#[tokio::test(start_paused = true)]
async fn an_answer_that_is_ready_in_time_is_sent_and_one_that_is_not_is_cut_off() {
    let handler = handler_fn(|request, _| match request.payload() {
        b"soon" => Outcome::later(async {
            sleep(seconds(5)).await;
            Ok(b"here".to_vec())
        }),
        _ => Outcome::later(pending()),
    });
    let server = Server::new(handler, ServerConfig::new());
    let answer = response(0x00, &[chunk(0xC7, "here")]);
    for (order, expected, time) in [("soon", answer, 5), ("never", Vec::new(), 11)] {
        let (mut peer, _) = start(&server, channel(), 4096, sleep(seconds(1)));
        let start = Instant::now();
        peer.response().await;
        peer.send(ask(order)).await;
        assert_eq!(peer.rest().await, expected);
        assert_eq!(start.elapsed(), seconds(time));
    }
}
