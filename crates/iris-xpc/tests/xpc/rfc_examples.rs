//! The three sessions of RFC 4992 appendix A, with its errors corrected and XML of our own.
//!
//! Each is a script of literal octets that both the server and the client are held to.

use iris_xpc::{Client, ClientConfig, Handler, Outcome, Server, ServerConfig, handler_fn};
use tokio::io::duplex;

use crate::fixture::session;
use crate::wire::{Peer, greeting};

const AUTHORITY: &[u8] = b"\x0B\x65\x78\x61\x6D\x70\x6C\x65\x2E\x63\x6F\x6D";

const OPEN: &[u8] = b"<request xmlns='urn:ietf:params:xml:ns:iris1'>";
const SEARCH: &[u8] = b"<searchSet><lookupEntity registryType='dchk1' \
    entityClass='domain-name' entityName='fig.example.com'/></searchSet>";
const CLOSE: &[u8] = b"</request>";
const RESPONSE_OPEN: &[u8] = b"<response xmlns='urn:ietf:params:xml:ns:iris1'>";
const RESULT: &[u8] = b"<resultSet><answer/><nameNotFound/></resultSet>";
const RESPONSE_CLOSE: &[u8] = b"</response>";

/// Streams one chunk for each search set.
fn registry() -> impl Handler {
    handler_fn(|request, _| {
        assert_eq!(request.authority(), "example.com");
        let searches = (request.payload().len() - OPEN.len() - CLOSE.len()) / SEARCH.len();
        assert_eq!(
            request.payload(),
            [OPEN, &SEARCH.repeat(searches), CLOSE].concat()
        );
        let mut parts = vec![RESULT.to_vec(); searches];
        parts[0].splice(..0, RESPONSE_OPEN.iter().copied());
        parts[searches - 1].extend(RESPONSE_CLOSE);
        Outcome::stream(|chunks| async move {
            for part in parts {
                chunks.send(part).await?;
            }
            Ok(())
        })
    })
}

fn one_name_request() -> Vec<u8> {
    [b"\x20", AUTHORITY, b"\xC7\x00\xAA", OPEN, SEARCH, CLOSE].concat()
}

fn one_name_response() -> Vec<u8> {
    [b"\x20\xC7\x00\x69", RESPONSE_OPEN, RESULT, RESPONSE_CLOSE].concat()
}

fn three_names_in_one_chunk() -> Vec<u8> {
    [
        b"\x00",
        AUTHORITY,
        b"\xC7\x01\x8E",
        OPEN,
        SEARCH,
        SEARCH,
        SEARCH,
        CLOSE,
    ]
    .concat()
}

#[rustfmt::skip]
fn three_chunk_response() -> Vec<u8> {
    [
        b"\x00\x07\x00\x5E", RESPONSE_OPEN, RESULT,
        b"\x07\x00\x2F", RESULT,
        b"\xC7\x00\x3A", RESULT, RESPONSE_CLOSE,
    ].concat()
}

#[tokio::test]
async fn example_1_two_requests_share_a_session() {
    let mut peer = session(&Server::new(registry(), ServerConfig::new())).await;
    peer.send(one_name_request()).await;
    assert_eq!(
        peer.take(one_name_response().len()).await,
        one_name_response()
    );

    peer.send([b"\x00", AUTHORITY, b"\x07\x00\xA0", OPEN, SEARCH].concat())
        .await;
    peer.send([b"\x07\x00\x72", SEARCH].concat()).await;
    peer.send([b"\xC7\x00\x7C", SEARCH, CLOSE].concat()).await;
    assert_eq!(peer.rest().await, three_chunk_response());
}

#[tokio::test]
async fn example_2_one_chunk_is_answered_in_three() {
    let mut peer = session(&Server::new(registry(), ServerConfig::new())).await;
    peer.send(three_names_in_one_chunk()).await;
    assert_eq!(peer.rest().await, three_chunk_response());
}

#[tokio::test]
async fn the_client_plays_its_part_in_examples_1_and_2() {
    for (names, keep_open, request, response) in [
        (1, true, one_name_request(), one_name_response()),
        (3, false, three_names_in_one_chunk(), three_chunk_response()),
    ] {
        let (near, far) = duplex(4096);
        let mut server = Peer(far);
        server.send(greeting()).await;
        let client = Client::over(near, ClientConfig::new().keep_open(keep_open))
            .await
            .unwrap();
        let xml = [OPEN, &SEARCH.repeat(names), CLOSE].concat();
        let (answer, ()) = tokio::join!(client.request("example.com", &xml), async {
            assert_eq!(server.take(request.len()).await, request);
            server.send(response).await;
        });
        let expected = [RESPONSE_OPEN, &RESULT.repeat(names), RESPONSE_CLOSE].concat();
        assert_eq!(answer.unwrap(), expected);
    }
}

/// The RFC's server does not honour keep-open here. Ours does that only when shutting down.
#[cfg(feature = "sasl")]
#[tokio::test]
async fn example_3_a_plain_login_and_a_request_share_a_block() {
    use iris_xpc::sasl::{Authenticator, User, Users};

    use crate::fixture::{channel, start};

    let mut users = Users::new();
    users.insert(User::with_password("bob", "kEw1").unwrap());
    let config = ServerConfig::new().authenticator(Authenticator::new(users));
    let (server, tls) = (
        Server::new(registry(), config),
        iris_xpc::Channel::encrypted(channel().peer()),
    );
    let (mut peer, _) = start(&server, tls, 4096, async {});

    let login = b"\x44\x00\x11\x05\x50\x4C\x41\x49\x4E\x00\x09\x00\x62\x6F\x62\x00\x6B\x45\x77\x31";
    peer.send(
        [
            b"\x20",
            AUTHORITY,
            login,
            b"\xC7\x00\xAA",
            OPEN,
            SEARCH,
            CLOSE,
        ]
        .concat(),
    )
    .await;
    assert_eq!(peer.response().await.shape(), [0x20, 0xC1]);
    let block = peer.response().await;
    assert_eq!(block.shape(), [0x00, 0x45, 0xC7]);
    iris_transport_xml::AuthenticationSuccess::parse(&block.chunks[0].1).unwrap();
    assert_eq!(
        block.data(),
        [RESPONSE_OPEN, RESULT, RESPONSE_CLOSE].concat()
    );
    assert_eq!(peer.rest().await, b"");
}
