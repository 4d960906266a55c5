//! From a name to a verdict through DNS. The unit tests of `locate` cover where records lead.

use std::net::SocketAddr;

use iris_lookup::{Client, ClientConfig};

use crate::dns::Dns;
use crate::mock::*;

/// Records that offer DCHK for `suffix` at these servers, in this order.
pub(crate) fn offer(suffix: &str, transport: &str, servers: &[SocketAddr]) -> String {
    let mut zone = format!("{suffix} NAPTR 1 1 s DCHK1:iris.{transport} _{transport}.{suffix}\n");
    for (priority, server) in servers.iter().enumerate() {
        zone += &format!(
            "_{transport}.{suffix} SRV {priority} 0 {} host.{suffix}\n",
            server.port()
        );
    }
    zone + &format!("host.{suffix} A 127.0.0.1\n")
}

#[tokio::test]
async fn names_of_several_registries_can_be_mixed_and_each_suffix_is_resolved_once() {
    slow_clock();
    let (one, two, dead) = (
        Mock::lwz(honest).await,
        Mock::xpc(honest).await,
        Mock::lwz(silent).await,
    );
    let zone = offer("example", "lwz", &[one.address])
        + &offer("uk", "xpc", &[two.address])
        + &offer("dead", "lwz", &[dead.address]);
    let dns = Dns::serve(&zone).await;
    let names = [
        "taken.example",
        "free.co.uk",
        "free.test",
        "free.dead",
        "www.taken.example",
    ]
    .repeat(2000);
    let expected = [
        "taken",
        "available",
        "unknown no-service",
        "unknown timeout",
        "unknown not-under-suffix",
    ];
    assert_eq!(
        verdicts(ClientConfig::new().resolver(dns.address), &names).await,
        expected.repeat(2000)
    );

    let mut asked = dns.naptr_queries();
    asked.sort();
    assert_eq!(
        asked,
        [
            "co.uk.",
            "dead.",
            "example.",
            "taken.example.",
            "test.",
            "uk."
        ]
    );
    assert!(two.seen().iter().all(|seen| seen.authority == "uk"));
    assert_eq!(
        dead.seen().len(),
        4,
        "one request and its three repetitions"
    );
}

#[tokio::test]
async fn all_servers_of_one_protocol_are_tried_before_the_next_protocol() {
    slow_clock();
    let (dead, backup, xpc) = (
        Mock::lwz(silent).await,
        Mock::lwz(honest).await,
        Mock::xpc(honest).await,
    );
    let zone = offer("example", "lwz", &[dead.address, backup.address])
        + &offer("example", "xpc", &[xpc.address]);
    let config = ClientConfig::new().resolver(Dns::serve(&zone).await.address);
    assert_all_right(config.clone(), 2).await;
    assert_eq!(
        (dead.seen().len(), backup.sizes(), xpc.sizes()),
        (4, vec![2], vec![])
    );
    assert_all_right(config, 100).await;
    assert_eq!((backup.sizes(), xpc.sizes()), (vec![2], vec![100]));
}

#[tokio::test]
async fn a_dead_registry_is_not_replaced_by_the_one_above() {
    slow_clock();
    let ((_port, closed), above) = (closed_port(), Mock::xpc(honest).await);
    let dns =
        Dns::serve(&(offer("co.uk", "xpc", &[closed]) + &offer("uk", "xpc", &[above.address])))
            .await;
    let config = ClientConfig::new().resolver(dns.address);
    assert_eq!(
        verdicts(config.clone(), &["a.co.uk"]).await,
        ["unknown unreachable"]
    );

    // A URI asks for just that.
    let uri = "iris:dchk1/bottom/a.co.uk/domain-name/a.co.uk"
        .parse()
        .unwrap();
    let answers = Client::new(config).unwrap().get(&uri).await.unwrap();
    assert_eq!(
        (answers[0].authority(), &*above.seen()[0].authority),
        ("uk", "uk")
    );
}

#[tokio::test]
async fn a_uri_takes_xpc_unless_its_scheme_says_otherwise() {
    slow_clock();
    let (lwz, xpc) = (Mock::lwz(honest).await, Mock::xpc(honest).await);
    let dns = Dns::serve(
        &(offer("example", "lwz", &[lwz.address]) + &offer("example", "xpc", &[xpc.address])),
    )
    .await;
    let client = Client::new(ClientConfig::new().resolver(dns.address)).unwrap();
    for (scheme, mock) in [("iris", &xpc), ("iris.xpc", &xpc), ("iris.lwz", &lwz)] {
        let uri = format!("{scheme}:dchk1//example/domain-name/taken.example")
            .parse()
            .unwrap();
        assert_eq!(
            client.get(&uri).await.unwrap()[0].server().unwrap().port(),
            Some(mock.address.port())
        );
    }
}

#[tokio::test]
async fn the_named_resolver_also_resolves_the_named_servers() {
    slow_clock();
    let xpc = Mock::xpc(honest).await;
    let dns = Dns::serve("host.test A 127.0.0.1").await;
    let server = |host| {
        format!("xpc://{host}:{}", xpc.address.port())
            .parse()
            .unwrap()
    };
    let config = ClientConfig::new()
        .resolver(dns.address)
        .server(server("missing.test"));
    assert_eq!(
        verdicts(config.clone(), &["a.example"]).await,
        ["unknown dns"]
    );
    assert_all_right(config.server(server("host.test")), 2).await;
    assert!(dns.naptr_queries().is_empty());
}

#[tokio::test]
async fn a_silent_resolver_gives_unknown_and_is_named() {
    slow_clock();
    let socket = udp().await;
    let resolver = socket.local_addr().unwrap();
    let config = ClientConfig::new()
        .resolver(resolver)
        .timeout(std::time::Duration::from_secs(2));
    let check = &check_all(config, &["a.example"]).await[0];
    assert_eq!(summary(check), "unknown dns");
    assert!(
        check
            .reason()
            .unwrap()
            .to_string()
            .contains(&resolver.to_string())
    );
}
