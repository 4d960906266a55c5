//! Servers that are dead, die, or do not serve the authority.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use iris_lookup::{Client, ClientConfig, ServerUrl, Transport};
use iris_message::Refusal;
use tokio::time::Instant;

use crate::mock::*;

#[tokio::test]
async fn a_silent_server_is_waited_for_once() {
    slow_clock();
    for dead in [Mock::lwz(silent).await, Mock::xpc(silent).await] {
        let alive = Mock::xpc(honest).await;
        let start = Instant::now();
        assert_all_right(dead.config().server(alive.url.clone()), 20_000).await;
        assert!(
            (10..20).contains(&start.elapsed().as_secs()),
            "{:?}",
            start.elapsed()
        );
    }
}

#[tokio::test]
async fn a_dead_server_is_tried_again_after_a_while() {
    slow_clock();
    let lwz = Mock::lwz(|seen: &Seen| {
        if seen.index == 0 {
            Reply::Silence
        } else {
            honest(seen)
        }
    })
    .await;
    let client = Client::new(lwz.config().timeout(Duration::from_millis(900))).unwrap();
    for _ in 0..3 {
        assert_eq!(
            summary(&client.check("taken.example").await),
            "unknown timeout"
        );
    }
    tokio::time::advance(Duration::from_secs(30)).await;
    assert_eq!(summary(&client.check("taken.example").await), "taken");
}

#[tokio::test]
async fn one_lost_answer_costs_only_its_own_names() {
    slow_clock();
    let lossy = |seen: &Seen| {
        if seen.names[0] == "taken20.example" {
            Reply::Silence
        } else {
            honest(seen)
        }
    };
    let verdicts = verdicts(Mock::lwz(lossy).await.config(), &names(100)).await;
    let unknown: Vec<_> = (0..100)
        .filter(|&n| verdicts[n] == "unknown timeout")
        .collect();
    assert_eq!(unknown, Vec::from_iter(20..40));
}

#[tokio::test]
async fn the_reason_names_every_server_and_its_fault() {
    slow_clock();
    let (_port, closed) = closed_port();
    let stale = Mock::lwz(|_: &Seen| Reply::Refuse(Refusal::System("data too old".into()))).await;
    let config = ClientConfig::new()
        .server(ServerUrl::new(Transport::Xpc, closed))
        .server(stale.url.clone());
    let check = &check_all(config, &["free.example"]).await[0];
    assert_eq!(summary(check), "unknown system-error");
    let reason = check.reason().unwrap().to_string();
    for part in [
        &format!("xpc://{closed}: connection refused"),
        &stale.url.to_string(),
        "data too old",
    ] {
        assert!(reason.contains(part), "{reason}");
    }
}

#[tokio::test]
async fn refusals_and_garbage_lead_to_the_next_server() {
    slow_clock();
    let scripts: [fn(&Seen) -> Reply; 5] = [
        |_| Reply::Refuse(Refusal::System("stale".into())),
        |_| Reply::Refuse(Refusal::Authority),
        |_| Reply::Refuse(Refusal::Version),
        |_| Reply::Refuse(Refusal::Payload("bad".into())),
        |_| {
            Reply::Xml(b"<response xmlns='urn:ietf:params:xml:ns:iris1'><resultSet><answer/><nameNotFound/>".to_vec())
        },
    ];
    let good = Mock::xpc(honest).await;
    for script in scripts {
        for bad in [Mock::lwz(script).await, Mock::xpc(script).await] {
            assert!(verdicts(bad.config(), &["free.example"]).await[0].starts_with("unknown"));
            assert_all_right(bad.config().server(good.url.clone()), 300).await;
        }
    }
}

#[tokio::test]
async fn a_server_that_dies_in_mid_run_hands_over_to_the_next() {
    slow_clock();
    let (first, _port) = Mock::mortal(|seen: &Seen| {
        if seen.index < 10 {
            honest(seen)
        } else {
            Reply::Silence
        }
    })
    .await;
    let second = Mock::xpc(honest).await;
    let client = Client::new(first.config().server(second.url.clone())).unwrap();
    let names = names(12_000);
    let mut checks = client.check_all(stream::iter(names.clone()));
    let mut results: Vec<_> = checks.by_ref().take(2500).collect().await;
    first.kill().await;
    let start = Instant::now();
    results.extend(checks.collect::<Vec<_>>().await);
    assert_right(&results, &names);
    assert_eq!(
        (results[2499].server(), results[2500].server()),
        (Some(&first.url), Some(&second.url))
    );
    assert!(
        start.elapsed() < Duration::from_secs(10),
        "it waited for a timeout"
    );
}

#[tokio::test]
async fn the_only_server_may_restart_in_mid_run() {
    slow_clock();
    let script = |seen: &Seen| {
        if seen.index < 2 {
            honest(seen)
        } else {
            Reply::Silence
        }
    };
    let (before, port) = Mock::mortal(script).await;
    let names = names(10_000);
    let mut checks = Client::new(before.config())
        .unwrap()
        .check_all(stream::iter(names.clone()));
    let mut results: Vec<_> = checks.by_ref().take(500).collect().await;
    before.kill().await;
    tokio::spawn(async move {
        tokio::time::sleep(Duration::from_secs(1)).await;
        Mock::xpc_on(port.listen(16).unwrap(), Default::default(), honest);
    });
    results.extend(checks.collect::<Vec<_>>().await);
    assert_right(&results, &names);
}

fn serving(authorities: &'static [&'static str]) -> impl Script {
    move |seen: &Seen| match authorities.contains(&&*seen.authority) {
        true => honest(seen),
        false => Reply::Refuse(Refusal::Authority),
    }
}

#[tokio::test]
async fn the_authority_is_the_last_label_and_then_each_longer_suffix() {
    slow_clock();
    const SERVED: &[&str] = &["example", "co.uk", "a.b.test", "free.test"];
    for mock in [
        Mock::lwz(serving(SERVED)).await,
        Mock::xpc(serving(SERVED)).await,
    ] {
        let names = [
            "free.co.uk",
            "taken.example",
            "free.org.uk",
            "free.a.b.test",
            "free.test",
            "www.taken.co.uk",
        ];
        let refused = "unknown authority-error";
        let expected = [
            "available",
            "taken",
            refused,
            "available",
            refused,
            "unknown not-under-suffix",
        ];
        assert_eq!(verdicts(mock.config(), &names).await, expected);
        let mut asked: Vec<_> = mock.seen().into_iter().map(|seen| seen.authority).collect();
        asked.sort();
        assert_eq!(
            asked,
            [
                "a.b.test", "b.test", "co.uk", "example", "org.uk", "test", "uk"
            ]
        );
    }
}

#[tokio::test]
async fn a_refused_authority_is_not_asked_again_and_again() {
    slow_clock();
    let lwz = Mock::lwz(serving(&["co.uk"])).await;
    let names: Vec<_> = (0..600).map(|n| format!("taken{n}.co.uk")).collect();
    assert_right(&check_all(lwz.config(), &names).await, &names);
    assert_eq!(
        lwz.seen()
            .iter()
            .filter(|seen| seen.authority == "uk")
            .count(),
        1
    );
}

#[tokio::test]
async fn a_given_authority_is_the_only_one_and_frees_nothing_outside_it() {
    slow_clock();
    let lwz = Mock::lwz(serving(&["co.uk"])).await;
    assert_eq!(
        verdicts(lwz.config().authority("uk"), &["free.co.uk"]).await,
        ["unknown authority-error"]
    );
    assert_eq!(
        verdicts(
            lwz.config().authority("Co.UK."),
            &["free.co.uk", "free.com"]
        )
        .await,
        ["available", "unknown not-under-suffix"]
    );
}
