//! Handlers that answer later, on a paused clock.

use std::time::Duration;

use iris_lwz::{Outcome, Refusal, Server, ServerConfig, handler_fn};
use tokio::time::{Instant, sleep};

use crate::fixture::{Events, PEER, other, packet};

/// Waits as many seconds as the authority says, then echoes.
fn slow(config: ServerConfig) -> Server {
    let handler = handler_fn(|request, response| {
        if request.payload() == b"rest" {
            response.extend_from_slice(b"start ");
        }
        let (seconds, payload) = (
            request.authority().parse().unwrap(),
            request.payload().to_vec(),
        );
        Outcome::later(async move {
            sleep(Duration::from_secs(seconds)).await;
            match &payload[..] {
                b"panic" => panic!("late"),
                b"refuse" => Err(Refusal::Authority),
                _ => Ok(payload),
            }
        })
    });
    Server::new(handler, config)
}

async fn ask(server: &Server, seconds: &str, payload: &[u8]) -> Vec<u8> {
    server
        .respond(&packet(0x08, 500, seconds, payload), PEER)
        .await
        .unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_late_answer_follows_the_same_rules_as_any_other() {
    let server = slow(ServerConfig::new());
    assert_eq!(ask(&server, "1", b"<a/>").await, b"\x28\x12\x34<a/>");
    assert_eq!(ask(&server, "1", &[b'x'; 900]).await[0], 0x38);
    assert_eq!(
        other(&ask(&server, "1", b"refuse").await).kind,
        "authority-error"
    );
}

#[tokio::test(start_paused = true)]
async fn a_late_answer_follows_what_the_handler_had_appended() {
    let reply = ask(&slow(ServerConfig::new()), "1", b"rest").await;
    assert_eq!(reply, b"\x28\x12\x34start rest");
}

#[tokio::test(start_paused = true)]
async fn work_that_takes_too_long_ends_in_system_error_after_five_seconds() {
    let start = Instant::now();
    let reply = ask(&slow(ServerConfig::new()), "3600", b"<a/>").await;
    assert_eq!(
        other(&reply).to_string(),
        "system-error: the answer took too long"
    );
    assert_eq!(start.elapsed(), Duration::from_secs(5));
}

#[tokio::test(start_paused = true)]
async fn a_late_panic_is_a_system_error() {
    let events = Events::default();
    assert_eq!(
        other(&ask(&slow(events.config()), "1", b"panic").await).kind,
        "system-error"
    );
    assert_eq!(events.take(), ["panic: late", "system_error"]);
}

#[tokio::test(start_paused = true)]
async fn work_beyond_the_bound_is_refused_until_there_is_room() {
    let server = slow(ServerConfig::new().max_deferred(2));
    let (first, second, third) = tokio::join!(biased; ask(&server, "2", b"1"), ask(&server, "2", b"2"), ask(&server, "2", b"3"));
    assert_eq!((first[3], second[3]), (b'1', b'2'));
    assert_eq!(
        other(&third).to_string(),
        "system-error: too many requests are under way"
    );
    assert_eq!(ask(&server, "2", b"4").await[3], b'4');
}
