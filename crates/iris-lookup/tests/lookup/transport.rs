//! Choosing the transport, and packing names into LWZ packets (RFC 4993 §4).

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use iris_lookup::{Client, ErrorKind};
use iris_message::{ErrorCode, Lookup, Request};

use crate::mock::*;

#[tokio::test]
async fn a_few_names_go_plain_over_lwz_and_more_go_deflated() {
    slow_clock();
    let (config, lwz, xpc) = Mock::pair(honest, honest).await;
    assert_all_right(config.clone(), 3).await;
    assert_all_right(config, 20).await;
    let packets: Vec<_> = lwz
        .seen()
        .iter()
        .map(|seen| (seen.names.len(), seen.deflated))
        .collect();
    assert_eq!(packets, [(3, false), (20, true)]);
    assert!(xpc.seen().is_empty());
}

#[tokio::test]
async fn many_names_go_over_xpc_unless_the_user_put_lwz_first() {
    slow_clock();
    let (config, lwz, xpc) = Mock::pair(honest, honest).await;
    assert_all_right(config, 600).await;
    assert_eq!((lwz.sizes(), xpc.sizes()), (vec![], vec![250, 250, 100]));
    assert_all_right(lwz.config().server(xpc.url.clone()), 50).await;
    assert_eq!((lwz.sizes(), xpc.sizes().len()), (vec![20, 20, 10], 3));
}

#[tokio::test]
async fn size_information_and_silence_lead_to_xpc() {
    slow_clock();
    let scripts: [(fn(&Seen) -> _, _); 3] = [
        (|_| Reply::Size(Some(2000)), 1),
        (|_| Reply::Size(None), 1),
        (silent, 4),
    ];
    for (script, packets) in scripts {
        let (config, lwz, xpc) = Mock::pair(script, honest).await;
        assert_all_right(config, 4).await;
        assert_eq!((lwz.sizes(), xpc.sizes()), (vec![4; packets], vec![4]));
    }
}

#[tokio::test]
async fn where_xpc_fails_too_the_batch_is_split_and_the_size_remembered() {
    slow_clock();
    let lwz = Mock::lwz(|seen: &Seen| {
        if seen.names.len() > 6 {
            Reply::Size(Some(2000))
        } else {
            honest(seen)
        }
    })
    .await;
    let (_port, closed) = closed_port();
    assert_all_right(
        lwz.config()
            .server(format!("xpc://{closed}").parse().unwrap()),
        30,
    )
    .await;
    assert_eq!(lwz.sizes(), [20, 20, 10, 5, 5, 5, 5, 5, 5]);
}

#[tokio::test]
async fn names_too_long_for_one_packet_are_spread_over_several() {
    slow_clock();
    let lwz = Mock::lwz(honest).await;
    let mut state = 1_u64;
    let mut letter = move || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        char::from(b'a' + ((state >> 33) % 26) as u8)
    };
    let mut label = move || (0..50).map(|_| letter()).collect::<String>();
    let names: Vec<_> = (0..20)
        .map(|_| {
            format!(
                "taken{}.{}.{}.{}.example",
                label(),
                label(),
                label(),
                label()
            )
        })
        .collect();
    assert_right(&check_all(lwz.config(), &names).await, &names);
    assert!(
        lwz.sizes().iter().all(|&size| size < 20),
        "{:?}",
        lwz.sizes()
    );
}

#[tokio::test]
async fn a_server_that_cannot_inflate_gets_plain_packets_from_then_on() {
    slow_clock();
    let config = iris_lwz::ServerConfig::new().inflation(false);
    let lwz = Mock::lwz_on(udp().await, config, honest, |reply| vec![reply]);
    assert_all_right(lwz.config(), 100).await;
    let deflated: Vec<_> = lwz
        .seen()
        .iter()
        .filter(|seen| seen.deflated)
        .map(|seen| seen.index)
        .collect();
    assert_eq!(deflated, [0]);
}

#[tokio::test]
async fn an_xpc_server_with_a_small_request_limit_gets_smaller_batches() {
    slow_clock();
    let xpc = Mock::xpc_on(
        tcp().await,
        iris_xpc::ServerConfig::new().max_request_size(2000),
        honest,
    );
    assert_all_right(xpc.config(), 3000).await;
}

#[tokio::test]
async fn loss_duplicates_late_replies_and_strays_change_no_verdict() {
    slow_clock();
    // Read as the answer to any packet of twenty, this would free ten taken names.
    let all_free = xml(vec![ErrorCode::NameNotFound.into(); 20]);
    for window in [1, 4] {
        let (all_free, mut count, mut held) = (all_free.clone(), 0, Vec::new());
        let network = move |reply: Vec<u8>| {
            count += 1;
            let stray = [&[0x20, reply[1] ^ 0x40, reply[2] ^ 1][..], &all_free].concat();
            let no_response = [&[0x00, reply[1], reply[2]][..], &all_free].concat();
            match count % 7 {
                1 => vec![],
                2 => vec![reply.clone(), reply.clone(), reply],
                3 => {
                    held = reply;
                    vec![]
                }
                5 => vec![held.clone(), reply],
                _ => vec![vec![], vec![0x20], stray, no_response, reply],
            }
        };
        let lwz = Mock::lwz_on(udp().await, iris_lwz::ServerConfig::new(), honest, network);
        // No two packets have the same pattern of verdicts.
        let name = |n: u32| {
            format!(
                "{}{n}.example",
                if (n * n / 7).count_ones().is_multiple_of(2) {
                    "taken"
                } else {
                    "free"
                }
            )
        };
        let names: Vec<_> = (0..520).map(name).collect();
        let config = lwz.config().lwz_window(NonZeroUsize::new(window).unwrap());
        let config = config.timeout(std::time::Duration::from_secs(60));
        assert_right(&check_all(config, &names).await, &names);
        assert!(lwz.seen().len() > 27, "nothing was sent again");
    }
}

#[tokio::test]
async fn one_request_is_outstanding_unless_the_user_allows_more() {
    slow_clock();
    for window in [1, 3] {
        let lwz = Mock::lwz(silent).await;
        let config = lwz.config().timeout(std::time::Duration::from_millis(900));
        let config = if window > 1 {
            config.lwz_window(NonZeroUsize::new(window).unwrap())
        } else {
            config
        };
        assert_eq!(
            verdicts(config, &names(2000)).await,
            ["unknown timeout"; 2000]
        );
        assert_eq!(lwz.seen().len(), window);
    }
}

#[tokio::test]
async fn send_passes_xml_through_and_moves_to_xpc_when_it_does_not_fit() {
    slow_clock();
    let (config, lwz, xpc) =
        Mock::pair(honest, |_: &Seen| Reply::Xml(b"<as-it-came />".to_vec())).await;
    let client = Client::new(config).unwrap();
    let small = Request::from(Lookup::domain(&"taken.example".parse().unwrap())).to_vec();
    assert_eq!(
        client.send("Example", &small).await.unwrap(),
        xml([result("taken.example")])
    );
    assert_eq!(lwz.seen()[0].authority, "Example");

    let lookup = |n: u64| {
        Lookup::domain(
            &format!("{:x}.example", n.wrapping_mul(0x9e37_79b9_7f4a_7c15))
                .parse()
                .unwrap(),
        )
    };
    let large = Request::from_iter((1..400).map(lookup)).to_vec();
    assert_eq!(
        client.send("example", &large).await.unwrap(),
        b"<as-it-came />"
    );
    assert_eq!((lwz.sizes(), xpc.sizes()), (vec![1], vec![399]));

    let error = Client::new(lwz.config())
        .unwrap()
        .send("example", &large)
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
}

#[tokio::test]
async fn versions_come_from_either_transport() {
    slow_clock();
    for (mock, protocol) in [
        (Mock::lwz(honest).await, "iris.lwz1"),
        (Mock::xpc(honest).await, "iris.xpc1"),
    ] {
        let versions = Client::new(mock.config())
            .unwrap()
            .versions(None)
            .await
            .unwrap();
        assert!(
            String::from_utf8(versions.to_vec())
                .unwrap()
                .contains(protocol)
        );
    }
}

#[tokio::test]
async fn the_observer_sees_each_exchange_and_each_failure() {
    slow_clock();
    let (config, lwz, _xpc) = Mock::pair(|_: &Seen| Reply::Size(None), honest).await;
    let log = Arc::new(Mutex::new(Vec::new()));
    let sink = log.clone();
    let config = config.observer(move |exchange| {
        assert_eq!(
            (exchange.authority(), exchange.address()),
            ("example", lwz.address)
        );
        assert_eq!(
            Request::parse(exchange.request())
                .unwrap()
                .search_sets
                .len(),
            1
        );
        let response = exchange
            .response()
            .map(<[u8]>::to_vec)
            .map_err(|error| error.kind());
        sink.lock()
            .unwrap()
            .push((exchange.server().transport().unwrap().to_string(), response));
    });
    assert_all_right(config, 1).await;
    let expected = [
        ("lwz".into(), Err(ErrorKind::RateLimited)),
        ("xpc".into(), Ok(xml([result("taken0.example")]))),
    ];
    assert_eq!(*log.lock().unwrap(), expected);
}
