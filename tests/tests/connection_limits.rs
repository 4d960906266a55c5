//! The real server at its limits on connections and on file descriptors.

use std::net::{Ipv4Addr, SocketAddr};

use iris_fixtures::pki::Ca;
use iris_fixtures::{PATIENCE, Server, wait_until};
use iris_xpc::tls::{ClientTls, Roots};
use iris_xpc::{Client, ClientConfig, ClientError};
use tokio::net::TcpSocket;

fn config() -> ClientConfig {
    ClientConfig::new().timeout(PATIENCE).authority("example")
}

async fn connect(address: SocketAddr) -> Result<Client, ClientError> {
    Client::connect(address, config()).await
}

async fn expect_service(client: &Client) {
    let mut xml = Vec::new();
    iris_message::Request::write_lookups(
        [iris_message::LookupRef::domain("milo.example")],
        &mut xml,
    );
    let response = iris_message::Response::parse(&client.request("example", &xml).await.unwrap());
    let sets = response.unwrap().result_sets;
    assert_eq!(sets[0].results[0].as_domain().unwrap().name, "milo.example");
}

#[track_caller]
fn expect_system_error(result: Result<Client, ClientError>) {
    match result {
        Err(ClientError::Unavailable(other)) => assert_eq!(other.kind, "system-error"),
        other => panic!("{other:?}"),
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn xpc_and_xpcs_share_the_limit_and_a_closed_connection_makes_room() {
    let ca = Ca::new("Test CA");
    let leaf = ca.issue(&["example"]);
    let (cert, key) = (
        leaf.cert_path.to_str().unwrap(),
        leaf.key_path.to_str().unwrap(),
    );
    let any = "127.0.0.1:0";
    let server = Server::with_config(
        "[limits]\nconnections = 2\n[timeouts]\nhandshake = '2m'",
        [
            "--xpc",
            any,
            "--xpcs",
            any,
            "--metrics",
            any,
            "--cert",
            cert,
            "--key",
            key,
        ],
    );
    let tls = config().tls(ClientTls::new(Roots::from_file(ca.path()).unwrap()));
    let clear = connect(server.xpc()).await.unwrap();
    let secure = Client::connect(server.xpcs(), tls.clone()).await.unwrap();

    expect_system_error(connect(server.xpc()).await);
    expect_system_error(Client::connect(server.xpcs(), tls).await);
    let rejected = server.metric("iris_connections_rejected_total{reason=\"connection_limit\"}");
    assert_eq!(rejected, Some(2.0));
    let check = iris_fixtures::run(["check", "free.example", "--server", &server.url("xpc")]);
    assert_eq!(check.code, 1);
    assert!(
        check.stdout.contains("unknown") && check.stdout.contains("too many connections"),
        "{check:?}"
    );
    expect_service(&clear).await;
    expect_service(&secure).await;

    drop(clear);
    wait_until("room for a connection", || {
        iris_fixtures::run(["check", "free.example", "--server", &server.url("xpc")]).code == 0
    });
}

/// Other systems have only one loopback address.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn one_source_at_its_limit_leaves_room_for_another() {
    let server = Server::with_config(
        "[limits]\nconnections_per_source = 1",
        ["--xpc", "127.0.0.1:0"],
    );
    let _first = connect(server.xpc()).await.unwrap();
    expect_system_error(connect(server.xpc()).await);

    let socket = TcpSocket::new_v4().unwrap();
    socket
        .bind((Ipv4Addr::new(127, 0, 0, 2), 0).into())
        .unwrap();
    let stream = socket.connect(server.xpc()).await.unwrap();
    expect_service(&Client::over(stream, config()).await.unwrap()).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn running_out_of_descriptors_neither_ends_the_server_nor_makes_it_spin() {
    use std::time::{Duration, Instant};

    use iris_fixtures::process;

    // The server has a UDP socket for each core, so the room is measured from a first run.
    let any = "127.0.0.1:0";
    let args = ["--xpc", any, "--lwz", any, "--metrics", any];
    let limit = process::open_descriptors(Server::start(args).pid()).unwrap() + 16;
    let mut command = process::limited(iris_fixtures::binary(), "-n", limit as u64);
    command.arg("serve").args(args);
    let server = Server::spawn(command).unwrap();
    let early = connect(server.xpc()).await.unwrap();

    let outage = Instant::now();
    let dial = |_| std::net::TcpStream::connect(server.xpc()).unwrap();
    let crowd: Vec<_> = (0..64).map(dial).collect();
    server.wait_for_log("cannot accept a connection");
    let scrape = std::net::TcpStream::connect(server.metrics()).unwrap();

    // A busy machine can only lower the server's share, so it cannot make this fail.
    let (start, before) = (Instant::now(), process::cpu_time(server.pid()).unwrap());
    tokio::time::sleep(Duration::from_secs(2)).await;
    let used = process::cpu_time(server.pid()).unwrap() - before;
    assert!(
        used < start.elapsed() / 20,
        "{used:?} of CPU while waiting for a descriptor"
    );
    expect_service(&early).await;
    assert_eq!(
        iris_fixtures::run(["check", "free.example", "--server", &server.url("lwz")]).code,
        0
    );

    drop((crowd, scrape));
    expect_service(&connect(server.xpc()).await.unwrap()).await;
    let failures = server.metric("iris_connections_rejected_total{reason=\"accept_failed\"}");
    let pauses = outage.elapsed().as_secs_f64() * 10.0;
    assert!(
        (1.0..=pauses + 1.0).contains(&failures.unwrap()),
        "{failures:?}"
    );
}
