//! What guessing and hashing may cost.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use futures_util::future::join_all;

use super::*;

const RIGHT: &[u8] = b"\0alice\0correct horse";
const WRONG: &[u8] = b"\0alice\0wrong";

#[tokio::test(start_paused = true)]
async fn ten_failures_shut_one_source_out_for_a_minute() {
    let server = authenticator();
    let plain = async |channel, message| first(&server, "PLAIN", &channel, message).await;
    for _ in 0..10 {
        assert!(matches!(plain(tls13(), RIGHT).await, Step::Success { .. }));
        assert_eq!(
            refusal(plain(tls13(), WRONG).await),
            FailureKind::Credentials
        );
    }
    tokio::time::advance(Duration::from_secs(59)).await;
    assert_eq!(refusal(plain(tls13(), RIGHT).await), FailureKind::Throttled);
    let neighbour = Channel::encrypted(([192, 0, 2, 2], 1).into());
    assert!(matches!(
        plain(neighbour, RIGHT).await,
        Step::Success { .. }
    ));

    tokio::time::advance(Duration::from_secs(1)).await;
    assert!(matches!(plain(tls13(), RIGHT).await, Step::Success { .. }));
}

#[tokio::test]
async fn guesses_side_by_side_get_no_more_verdicts_than_the_limit() {
    let server = authenticator().throttle(3, Duration::from_secs(3600));
    let channel = tls13();
    let steps = join_all((0..20).map(|_| first(&server, "PLAIN", &channel, WRONG))).await;
    let verdicts = steps.into_iter().map(refusal);
    assert_eq!(
        verdicts
            .filter(|&kind| kind == FailureKind::Credentials)
            .count(),
        3
    );
}

#[tokio::test]
async fn an_exchange_opened_before_the_throttle_closed_gets_no_verdict() {
    let server = authenticator().throttle(1, Duration::from_secs(3600));
    let mut client = alice().start(&["SCRAM-SHA-1"], &clear(), "").unwrap();
    let mut exchange = server.start("SCRAM-SHA-1", &clear());
    let salt = challenge(exchange.step(client.initial()).await);
    refusal(first(&server, "PLAIN", &tls13(), WRONG).await);
    let proof = client.step(salt.as_bytes()).await.unwrap();
    assert_eq!(
        refusal(exchange.step(Some(&proof)).await),
        FailureKind::Throttled
    );
}

#[tokio::test]
async fn many_right_logins_at_once_from_one_source_all_succeed() {
    let (server, channel) = (authenticator(), tls13());
    let steps = join_all((0..12).map(|_| first(&server, "PLAIN", &channel, RIGHT))).await;
    assert!(
        steps
            .iter()
            .all(|step| matches!(step, Step::Success { .. })),
        "{steps:?}"
    );
}

/// On a runtime with one thread, this would hang if slow work ran on that thread.
#[tokio::test]
async fn slow_work_is_bounded_and_holds_up_no_other_login() {
    let (server, channel) = (authenticator(), tls13());
    let cores = std::thread::available_parallelism().unwrap().get();
    let gate = Arc::new((Mutex::new(false), Condvar::new(), AtomicUsize::new(0)));
    let stuck = join_all((0..cores + 4).map(|_| {
        let gate = gate.clone();
        server.offload(&channel, move || {
            let running = gate.2.fetch_add(1, Ordering::SeqCst) + 1;
            drop(gate.1.wait_while(gate.0.lock().unwrap(), |open| !*open));
            gate.2.fetch_sub(1, Ordering::SeqCst);
            running
        })
    }));
    let meanwhile = async {
        let mut plain = Box::pin(first(&server, "PLAIN", &channel, RIGHT));
        let client = alice();
        let scram = tokio::select! {
            biased;
            early = &mut plain => Err(format!("PLAIN did not queue for a worker: {early:?}")),
            outcome = log_in(&server, &client, &channel) => Ok(outcome),
        };
        *gate.0.lock().unwrap() = true;
        gate.1.notify_all();
        assert_eq!(scram, Ok(user("alice")));
        assert!(matches!(plain.await, Step::Success { .. }));
    };
    let (running, ()) = tokio::join!(biased; stuck, meanwhile);
    let most = running.into_iter().map(Result::unwrap).max();
    assert!(most <= Some((cores / 2).max(1)), "{most:?}");
}
