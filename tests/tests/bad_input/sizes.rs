//! Limits on bytes and on search sets.

use iris_fixtures::Server;

use crate::peer::{
    TAKEN, assert_still_answers, over_lwz, over_xpc, padded, request, search_set, server,
};

#[tokio::test]
async fn a_packet_may_inflate_to_the_limit_and_no_further() {
    for (limits, limit) in [
        ("", 16_384),
        ("lwz_inflated_bytes = 5000", 5000),
        ("lwz_inflated_bytes = 40000", 40_000),
    ] {
        let server = server(limits);
        assert!(
            over_lwz(&server, &padded(limit))
                .await
                .unwrap()
                .contains(TAKEN)
        );
        // Three million spaces still deflate into one packet.
        for bytes in [limit + 1, 3_000_000] {
            let error = over_lwz(&server, &padded(bytes)).await.unwrap_err();
            assert!(
                matches!(error, iris_lwz::ClientError::RequestTooLarge { .. }),
                "{error}"
            );
        }
        assert_still_answers(&server).await;
    }
}

#[tokio::test]
async fn the_server_and_not_the_client_refuses_what_inflates_too_far() {
    let server = Server::with_config("", ["--metrics", "127.0.0.1:0"]);
    over_lwz(&server, &padded(3_000_000)).await.unwrap_err();
    let series = r#"iris_requests_total{transport="lwz",outcome="request_too_large"}"#;
    iris_fixtures::wait_until(series, || server.metric(series) >= Some(1.0));
}

#[tokio::test]
async fn an_xpc_request_may_have_the_limit_and_no_more() {
    for (limits, limit) in [("", 1 << 20), ("xpc_request_bytes = 3000", 3000)] {
        let server = server(limits);
        assert!(
            over_xpc(&server, &padded(limit))
                .await
                .unwrap()
                .contains(TAKEN)
        );
        let error = over_xpc(&server, &padded(limit + 1)).await.unwrap_err();
        let iris_xpc::ClientError::RequestTooLarge { limit: stated, .. } = error else {
            panic!("{error}");
        };
        assert_eq!(stated, Some(limit));
        assert_still_answers(&server).await;
    }
}

/// How many result sets have a result, and how many say `limitExceeded`.
fn answered_and_limited(response: &str) -> (usize, usize) {
    assert!(
        !response.contains("nameNotFound"),
        "a limit made a taken name look free"
    );
    let count = |tag| response.matches(tag).count();
    (count("<domainName"), count("<limitExceeded"))
}

fn lookups(count: usize) -> String {
    request(&search_set(TAKEN).repeat(count))
}

#[tokio::test]
async fn the_defaults_admit_20_search_sets_over_lwz_and_1000_over_xpc_with_the_longest_labels() {
    let server = server("");
    let free = |count| {
        let sets = (0..count).map(|number| search_set(&format!("{number:063}.example")));
        request(&sets.collect::<String>())
    };
    assert_eq!(
        over_lwz(&server, &free(20))
            .await
            .unwrap()
            .matches("<nameNotFound")
            .count(),
        20
    );
    assert_eq!(
        over_xpc(&server, &free(1000))
            .await
            .unwrap()
            .matches("<nameNotFound")
            .count(),
        1000
    );
}

#[tokio::test]
async fn search_sets_beyond_the_limit_get_limit_exceeded() {
    let server = server("lwz_search_sets = 3\nxpc_search_sets = 7");
    assert_eq!(
        answered_and_limited(&over_lwz(&server, &lookups(3)).await.unwrap()),
        (3, 0)
    );
    assert_eq!(
        answered_and_limited(&over_lwz(&server, &lookups(10)).await.unwrap()),
        (3, 7)
    );
    assert_eq!(
        answered_and_limited(&over_xpc(&server, &lookups(7)).await.unwrap()),
        (7, 0)
    );
    assert_eq!(
        answered_and_limited(&over_xpc(&server, &lookups(10)).await.unwrap()),
        (7, 3)
    );
}

#[tokio::test]
async fn the_default_limits_on_search_sets_are_100_and_10_000() {
    let server = server("xpc_request_bytes = 2000000");
    assert_eq!(
        answered_and_limited(&over_lwz(&server, &lookups(101)).await.unwrap()),
        (100, 1)
    );
    assert_eq!(
        answered_and_limited(&over_xpc(&server, &lookups(10_001)).await.unwrap()),
        (10_000, 1)
    );
}

#[tokio::test]
async fn a_response_that_has_reached_its_limit_takes_no_more_results() {
    let server = server("lwz_response_bytes = 1000\nxpc_response_bytes = 1000");
    let responses = [
        over_lwz(&server, &lookups(30)).await.unwrap(),
        over_xpc(&server, &lookups(30)).await.unwrap(),
    ];
    for response in responses {
        let (answered, limited) = answered_and_limited(&response);
        assert!(
            (1..10).contains(&answered) && answered + limited == 30,
            "{response}"
        );
    }
}
