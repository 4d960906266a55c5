//! The .fi dialect, against a mock.

use iris_lookup::{Client, ErrorKind};
use iris_message::{Lookup, Request};

use crate::mock::*;

fn reply(name: &str, status: &str) -> String {
    format!(
        "<?xml version='1.0' encoding='UTF-8'?>\n\
         <domain authority='fi' registryType='dchk1' entityClass='domain-name' entityName='{name}'>\n\
         <domainName>{name}</domainName><status>{status}</status></domain>"
    )
}

#[tokio::test]
async fn each_name_goes_alone_in_lower_case_and_may_come_back_in_unicode() {
    slow_clock();
    let das = Mock::das(|seen| {
        vec![match &*seen.names[0] {
            "xn--tst-qla.fi" => reply("täst.fi", "<active/>"),
            name @ "x.fi" => reply(name, "<invalid/>"),
            name => reply(name, "<available/>"),
        }]
    })
    .await;
    let checks = check_all(das.config(), &["Täst.FI", "x.fi", "FREE.fi", "www.täst.fi"]).await;
    let verdicts: Vec<_> = checks.iter().map(summary).collect();
    assert_eq!(
        verdicts,
        [
            "taken",
            "invalid invalid-name",
            "available",
            "unknown not-under-suffix"
        ]
    );
    assert!(checks[0].statuses().eq(["active"]));
    assert_eq!(das.sizes(), [1; 4]);
    assert_eq!(das.seen()[2].names, ["free.fi"]);
}

#[tokio::test]
async fn replies_about_other_names_are_ignored_and_a_lost_one_is_asked_for_again() {
    slow_clock();
    let das = Mock::das(|seen| {
        let mut replies = vec![
            reply("free.fi", "<available/>"),
            reply("strasse.fi", "<available/>"),
            "<".into(),
        ];
        if seen.index > 0 {
            replies.extend(vec![reply(&seen.names[0], "<active/>"); 2]);
        }
        replies
    })
    .await;
    assert_eq!(
        verdicts(das.config(), &["straße.fi", "taken.fi"]).await,
        ["taken"; 2]
    );
    assert_eq!(das.seen().len(), 3);
}

#[tokio::test]
async fn a_status_that_is_not_just_available_frees_nothing() {
    slow_clock();
    for status in ["", "available", "<available/><active/>", "<unavailable/>"] {
        let das = Mock::das(move |seen| vec![reply(&seen.names[0], status)]).await;
        let config = das.config().timeout(std::time::Duration::from_secs(2));
        assert_eq!(
            verdicts(config, &["a.fi"]).await,
            ["unknown timeout"],
            "{status}"
        );
    }
}

#[tokio::test]
async fn the_dialect_has_neither_versions_nor_entities() {
    let das = Mock::das(|_| Vec::new()).await;
    let client = Client::new(das.config()).unwrap();
    let uri = "iris:dchk1//fi".parse().unwrap();
    assert_eq!(
        client.versions(None).await.unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(
        client.get(&uri).await.unwrap_err().kind(),
        ErrorKind::Unsupported
    );
}

#[tokio::test]
async fn send_takes_only_the_reply_about_its_own_name() {
    slow_clock();
    let das = Mock::das(|seen| vec![reply(&seen.names[0], "<active/>"); 2]).await;
    let client = Client::new(das.config()).unwrap();
    for name in ["one.fi", "two.fi"] {
        let request = Request::from(Lookup::domain(&name.parse().unwrap())).to_vec();
        assert_eq!(
            client.send("fi", &request).await.unwrap(),
            reply(name, "<active/>").as_bytes()
        );
    }
}
