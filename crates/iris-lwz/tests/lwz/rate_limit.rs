//! What a forged source can draw, on a paused clock.

use std::time::Duration;

use iris_lwz::{RateLimit, Server, ServerConfig};
use iris_transport_xml::{Octets, Size};
use miniz_oxide::deflate::compress_to_vec;

use crate::fixture::{Echo, Events, PEER, packet, size};

async fn flood(server: &Server, request: &[u8], count: usize) -> Vec<Vec<u8>> {
    let mut replies = Vec::new();
    for _ in 0..count {
        replies.extend(server.respond(request, PEER).await);
    }
    replies
}

#[tokio::test(start_paused = true)]
async fn over_the_limit_every_second_request_is_told_to_move_on() {
    let events = Events::default();
    let server = Server::new(Echo, events.config());
    let request = packet(0, 1500, "example", &[b'x'; 200]);
    assert_eq!(flood(&server, &request, 200).await.len(), 200);
    assert_eq!(events.take(), ["response"; 200]);

    let notices = flood(&server, &request, 4).await;
    assert_eq!(
        events.take(),
        ["dropped rate_limited", "rate_limited"].repeat(2)
    );
    assert_eq!(notices[0][1..3], [0x12, 0x34]);
    assert_eq!(size(&notices[0]), Size::response(Octets::ExceedsMaximum));
    assert_eq!(
        flood(&server, &request, 1000).await.len(),
        98,
        "notices have a cap of 100"
    );

    tokio::time::advance(Duration::from_secs(1)).await;
    assert_eq!(server.respond(&request, PEER).await.unwrap()[0], 0x28);
}

#[tokio::test(start_paused = true)]
async fn a_notice_is_never_larger_than_its_request() {
    let notices = async |len: usize| {
        let server = Server::new(
            Echo,
            ServerConfig::new().rate_limit(RateLimit::new().answers_per_second(1)),
        );
        flood(
            &server,
            &packet(0, 1500, "example", &vec![b'x'; len - 13]),
            3,
        )
        .await
        .split_off(1)
    };
    let len = notices(500).await[0].len();
    assert_eq!(
        (notices(len).await.len(), notices(len - 1).await.len()),
        (1, 0)
    );
}

#[tokio::test(start_paused = true)]
async fn errors_and_version_information_count_too() {
    for request in [&b""[..], b"\x01\x12\x34\x05\xDC\x00", b"\x40\x12\x34"] {
        assert_eq!(
            flood(&Server::new(Echo, ServerConfig::new()), request, 500)
                .await
                .len(),
            200
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_small_deflated_request_draws_100_kb_a_second_and_no_more() {
    let server = Server::new(Echo, ServerConfig::new());
    let request = packet(0x10, 4000, "example", &compress_to_vec(&[b'x'; 3989], 6));
    let mut octets = 0;
    for _ in 0..100 {
        octets += flood(&server, &request, 30)
            .await
            .iter()
            .map(|reply| 8 + reply.len())
            .sum::<usize>();
        tokio::time::advance(Duration::from_millis(100)).await;
    }
    // 9.9 seconds' worth, the burst of one second, and the answer that crosses the limit.
    assert_eq!(octets, 1_092_000);
}

#[tokio::test(start_paused = true)]
async fn a_flood_limits_its_own_network_and_not_the_rest() {
    let server = Server::new(Echo, ServerConfig::new());
    let request = packet(0, 1500, "example", b"<a/>");
    flood(&server, &request, 300).await;
    assert_eq!(
        server
            .clone()
            .respond(&request, ([192, 0, 2, 200], 5000).into())
            .await,
        None
    );
    let mut served = 0;
    for network in 0..100 {
        served += usize::from(
            server
                .respond(&request, ([198, 18, network, 1], 5000).into())
                .await
                .is_some(),
        );
    }
    // One network in 65,536 shares the flooded budget.
    assert!(served >= 97, "{served}");
}
