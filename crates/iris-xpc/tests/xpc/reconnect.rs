//! The client over one TCP connection after another.

use futures_util::future::join_all;
use iris_xpc::{Client, ClientConfig, ClientError, ServerConfig};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

use crate::fixture::{Events, bind, echo_server, listen, seconds};
use crate::wire::{Peer, answer, chunk, greeting, other, response};

fn patient() -> ClientConfig {
    ClientConfig::new().timeout(seconds(120))
}

async fn accept(listener: &TcpListener) -> Peer<TcpStream> {
    let mut server = Peer(listener.accept().await.unwrap().0);
    server.send(greeting()).await;
    server
}

async fn connected() -> (Client, Peer<TcpStream>, TcpListener) {
    let (listener, address) = bind().await;
    let (client, server) = tokio::join!(Client::connect(address, patient()), accept(&listener));
    (client.unwrap(), server, listener)
}

/// Reads the request `xml`, and closes after `last`.
async fn hang_up(mut server: Peer<TcpStream>, xml: &str, last: &[u8]) {
    assert_eq!(server.request().await.data(), xml.as_bytes());
    server.send(last).await;
    server.0.shutdown().await.unwrap();
    server.rest().await;
}

#[tokio::test]
async fn a_request_that_meets_a_closed_session_is_repeated() {
    let idle = response(0x00, &[other(0xC3, "idle-timeout")]);
    for last in [Vec::new(), idle, response(0x20, &[chunk(0x07, "half")])] {
        let (client, server, listener) = connected().await;
        let script = async {
            hang_up(server, "?", &last).await;
            let mut server = accept(&listener).await;
            assert_eq!(server.request().await.data(), b"?");
            server.send(answer("whole")).await;
        };
        assert_eq!(
            tokio::join!(client.request("example", b"?"), script)
                .0
                .unwrap(),
            b"whole"
        );
    }
}

#[tokio::test]
async fn a_request_is_repeated_only_once_and_the_client_lives_on() {
    let (client, server, listener) = connected().await;
    tokio::spawn(async move {
        hang_up(server, "1", b"").await;
        hang_up(accept(&listener).await, "1", b"").await;
        hang_up(accept(&listener).await, "2", &answer("two")).await;
    });
    assert!(matches!(
        client.request("example", b"1").await,
        Err(ClientError::Closed)
    ));
    assert_eq!(client.request("example", b"2").await.unwrap(), b"two");
}

#[tokio::test]
async fn a_response_that_has_been_read_in_part_is_not_repeated() {
    let (client, server, _listener) = connected().await;
    let mut reading = client.stream("example", b"?").await.unwrap();
    hang_up(server, "?", &response(0x20, &[chunk(0x07, "half")])).await;
    assert_eq!(reading.chunk().await.unwrap().unwrap(), b"half");
    assert!(matches!(reading.chunk().await, Err(ClientError::Closed)));
}

#[tokio::test]
async fn a_server_that_never_keeps_open_answers_every_request() {
    let (client, server, listener) = connected().await;
    let names = ["1", "2", "3", "4", "5"];
    let script = async {
        let closing = |name| response(0x00, &[chunk(0xC7, name)]);
        hang_up(server, "1", &closing("1")).await;
        for name in &names[1..] {
            let mut server = accept(&listener).await;
            assert_eq!(server.request().await.data(), name.as_bytes());
            server.send(closing(name)).await;
            assert_eq!(server.rest().await, b"", "nothing is sent ahead in vain");
        }
    };
    let requests = join_all(names.map(|name| client.request("example", name.as_bytes())));
    let answers: Vec<_> = tokio::join!(requests, script)
        .0
        .into_iter()
        .flatten()
        .collect();
    assert_eq!(answers, names.map(str::as_bytes));
}

#[tokio::test]
async fn a_request_that_is_too_large_fails_alone() {
    let events = Events::default();
    let config = events.config().max_request_size(100).linger(seconds(120));
    let client = Client::connect(listen(echo_server(config)).await, patient())
        .await
        .unwrap();
    let large = vec![b'a'; 1 << 20];
    let results =
        join_all([&b"1"[..], &large, b"3"].map(|xml| client.request("example", xml))).await;
    assert_eq!(results[0].as_ref().unwrap(), b"1");
    assert_eq!(
        results[1].as_ref().unwrap_err().to_string(),
        "the request is larger than the server's limit of 100 octets"
    );
    assert_eq!(results[2].as_ref().unwrap(), b"3");
    assert_eq!(
        [events.count("request_too_large"), events.count("connected")],
        [1, 2]
    );
}

#[tokio::test]
async fn a_server_that_has_gone_out_of_service_fails_the_requests_that_wait() {
    let (client, server, listener) = connected().await;
    let script = async {
        hang_up(server, "?", b"").await;
        let mut server = Peer(listener.accept().await.unwrap().0);
        server
            .send(response(0x00, &[other(0xC3, "system-error")]))
            .await;
    };
    let requests = join_all([b"?"; 3].map(|xml| client.request("example", xml)));
    for result in tokio::join!(requests, script).0 {
        assert!(
            matches!(result, Err(ClientError::Unavailable(_))),
            "{result:?}"
        );
    }
}

#[tokio::test]
async fn without_keep_open_each_request_has_its_own_connection() {
    let events = Events::default();
    let address = listen(echo_server(events.config())).await;
    let client = Client::connect(address, patient().keep_open(false))
        .await
        .unwrap();
    assert!(
        join_all([(); 3].map(|()| client.ping("example")))
            .await
            .iter()
            .all(Result::is_ok)
    );
    assert_eq!([events.count("no_data"), events.count("connected")], [3, 3]);
}

/// As when a program's output is a pager that no one reads for a while.
#[tokio::test]
async fn an_answer_that_came_while_the_thread_was_blocked_is_no_timeout() {
    let (client, mut server, _listener) = connected().await;
    let mut first = client.stream("example", b"1").await.unwrap();
    server.request().await;
    server.send(answer("one")).await;

    // This wakes the client's task before the runtime has looked at its sockets again.
    let _second = client.stream("example", b"2").await.unwrap();
    tokio::time::pause();
    let _ = futures_util::FutureExt::now_or_never(tokio::time::advance(seconds(121)));
    assert_eq!(first.chunk().await.unwrap().unwrap(), b"one");
}

#[tokio::test]
async fn responses_over_the_limit_fail_only_their_own_requests() {
    let address = listen(echo_server(ServerConfig::new())).await;
    let config = patient().max_response_size(10);
    let client = Client::connect(address, config).await.unwrap();
    let requests = [&[b'a'; 11][..], &[b'b'; 11], &[b'c'; 11], b"small"];
    let mut results = join_all(requests.map(|xml| client.request("example", xml))).await;
    assert_eq!(results.pop().unwrap().unwrap(), b"small");
    for result in results {
        assert!(matches!(
            result,
            Err(ClientError::ResponseOverLimit { limit: 10, .. })
        ));
    }
}
