//! The server's reply to each kind of block.

use iris_xpc::{Handler, Outcome, Request, Server, ServerConfig, Versions};
use proptest::prelude::*;
use tokio::io::AsyncWriteExt;

use crate::fixture::{dial, echo_server, paused_runtime, seconds, seeded, session};
use crate::wire::{answer, ask, chunk, request, response};

fn server() -> Server {
    echo_server(ServerConfig::new())
}

#[tokio::test]
async fn the_greeting_names_the_protocol_the_size_limit_and_the_data_models() {
    struct Dchk;
    impl Handler for Dchk {
        fn handle(&self, _: &Request<'_>, _: &mut Vec<u8>) -> Outcome {
            Outcome::done()
        }
        fn data_models(&self) -> Vec<String> {
            vec!["urn:ietf:params:xml:ns:dchk1".to_owned()]
        }
    }
    let server = Server::new(Dchk, ServerConfig::new().max_request_size(5000));
    let versions = Versions::parse(dial(&server).response().await.last()).unwrap();
    let xpc = versions.transfer_protocol("iris.xpc1").unwrap();
    assert_eq!(xpc.request_size_octets, Some(5000));
    assert!(xpc.authentication_ids.is_empty());
    assert_eq!(
        xpc.iris().unwrap().data_models[0].protocol_id,
        "urn:ietf:params:xml:ns:dchk1"
    );
}

#[tokio::test]
async fn each_type_of_chunk_is_answered_in_kind() {
    let mut peer = session(&server()).await;
    for (chunks, shape) in [
        (vec![chunk(0xC0, "ignored")], vec![0x20, 0xC0]),
        (vec![chunk(0xC1, "<ignored")], vec![0x20, 0xC1]),
        (vec![chunk(0xC7, "")], vec![0x20, 0xC7]),
        (vec![chunk(0x00, ""), chunk(0x80, "")], vec![0x20, 0xC0]),
        (
            vec![chunk(0x40, ""), chunk(0xC1, "")],
            vec![0x20, 0x40, 0xC1],
        ),
        (
            vec![chunk(0x07, "a"), chunk(0x81, "")],
            vec![0x20, 0x47, 0xC1],
        ),
    ] {
        assert_eq!(peer.exchange(request(0x20, &chunks)).await.shape(), shape);
    }
}

#[tokio::test]
async fn a_block_that_breaks_a_rule_gets_block_error_and_a_close() {
    let mut blocks = vec![
        request(0x20, &[chunk(0x41, ""), chunk(0xC7, "a")]),
        request(0x20, &[chunk(0x40, ""), chunk(0xC7, "a")]),
        request(0x20, &[chunk(0x47, "a"), chunk(0xC0, "")]),
        request(0x20, &[chunk(0x47, "a"), chunk(0xC4, "")]),
        request(0x20, &[chunk(0x47, "a"), chunk(0xC7, "b")]),
        request(0x20, &[chunk(0x07, "a"), chunk(0x41, ""), chunk(0xC7, "b")]),
    ];
    blocks.extend([0x21, 0x22, 0x24, 0x28, 0x30].map(|header| vec![header]));
    blocks.extend([0xCF, 0xD7, 0xE7, 0xC2, 0xC3, 0xC5, 0xC6].map(|d| request(0x20, &[vec![d]])));
    for block in blocks {
        let mut peer = session(&server()).await;
        peer.send([ask("before"), block].concat()).await;
        assert_eq!(peer.response().await.data(), b"before");
        peer.expect_close_with("block-error").await;
    }
}

#[tokio::test]
async fn an_unknown_version_gets_version_information_and_a_close() {
    for header in [0x40, 0x80, 0xFF] {
        let mut peer = session(&server()).await;
        assert_eq!(peer.exchange([header]).await.shape(), [0x00, 0xC1]);
        assert_eq!(peer.rest().await, b"");
    }
}

#[tokio::test]
async fn sasl_data_with_the_wrong_layout_is_a_data_error() {
    for chunks in [
        vec![chunk(0xC4, "")],
        vec![chunk(0xC4, b"\x05PLAIN\x00\x09short")],
        vec![chunk(0x04, b"\x05PLA"), chunk(0xC4, b"IN\x00\x00")],
    ] {
        let mut peer = session(&server()).await;
        peer.send(request(0x20, &chunks)).await;
        peer.expect_close_with("data-error").await;
    }
}

#[tokio::test]
async fn a_server_without_logins_fails_each_attempt_and_ignores_its_data() {
    let mut peer = session(&server()).await;
    let attempt = request(0x20, &[chunk(0x44, b"\x09ANONYMOUS\0\0"), chunk(0xC7, "a")]);
    for header in [0x20, 0x20, 0x00] {
        assert_eq!(peer.exchange(&attempt).await.shape(), [header, 0xC6]);
    }
    assert_eq!(peer.rest().await, b"");
}

#[tokio::test]
async fn data_never_marked_complete_is_not_joined_to_the_next_block() {
    let mut peer = session(&server()).await;
    assert_eq!(
        peer.exchange(request(0x20, &[chunk(0x87, "one")]))
            .await
            .data(),
        b"one"
    );
    assert_eq!(peer.exchange(ask("two")).await.data(), b"two");
}

#[tokio::test]
async fn requests_are_answered_in_order_after_the_client_has_stopped_sending() {
    let mut peer = session(&server()).await;
    let numbers = || (0..500).map(|number| number.to_string());
    peer.send(numbers().flat_map(ask).collect::<Vec<_>>()).await;
    peer.0.shutdown().await.unwrap();
    assert_eq!(
        peer.rest().await,
        numbers().flat_map(answer).collect::<Vec<_>>()
    );
}

#[tokio::test]
async fn nothing_after_a_block_with_keep_open_off_is_answered() {
    let mut peer = session(&server()).await;
    peer.send([request(0x00, &[chunk(0xC7, "a")]), ask("b")].concat())
        .await;
    assert_eq!(peer.rest().await, response(0x00, &[chunk(0xC7, "a")]));
}

#[tokio::test]
async fn a_stream_that_ends_inside_a_block_gets_block_error() {
    let whole = request(0x20, &[chunk(0x07, "a"), chunk(0xC7, "b")]);
    for end in 1..whole.len() {
        let mut peer = session(&server()).await;
        peer.send(&whole[..end]).await;
        peer.0.shutdown().await.unwrap();
        peer.expect_close_with("block-error").await;
    }
}

#[tokio::test]
async fn an_authority_that_is_not_text_is_not_served() {
    let block = session(&server())
        .await
        .exchange(b"\x20\x01\xFF\xC7\0\0")
        .await;
    assert_eq!(
        (block.header, block.error().as_str()),
        (0x20, "authority-error")
    );
}

/// All that the server says after its greeting, when it reads each of `pieces` by itself.
async fn transcript(pieces: impl IntoIterator<Item = &[u8]>) -> Vec<u8> {
    let mut peer = session(&echo_server(ServerConfig::new().linger(seconds(60)))).await;
    for piece in pieces {
        peer.send(piece).await;
        // The paused clock moves only when the server has nothing left to do.
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
    }
    peer.0.shutdown().await.unwrap();
    peer.rest().await
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn payloads_come_back_whole_at_every_split_of_the_stream(
        blocks in prop::collection::vec(prop::collection::vec("[aé€]{0,4}", 1..4), 1..4)
    ) {
        let (mut stream, mut expected) = (Vec::new(), Vec::new());
        for parts in &blocks {
            let mut chunks: Vec<_> = parts.iter().map(|part| chunk(0x07, part)).collect();
            chunks.last_mut().unwrap()[0] = 0xC7;
            stream.extend(request(0x20, &chunks));
            expected.extend(answer(parts.concat()));
        }
        paused_runtime().block_on(async {
            for cut in 0..stream.len() {
                assert_eq!(transcript([&stream[..cut], &stream[cut..]]).await, expected);
            }
            assert_eq!(transcript(stream.chunks(1)).await, expected);
        });
    }

    #[test]
    fn a_damaged_stream_gets_the_same_replies_however_it_is_split(
        damage in prop::collection::vec((any::<prop::sample::Index>(), 0..8u8), 1..4)
    ) {
        let chunks = [chunk(0x44, b"\x01A\0\x01x"), chunk(0x07, "a"), chunk(0x47, "b"), chunk(0xC1, "")];
        let mut stream = [request(0x20, &chunks), ask("c"), request(0x00, &[chunk(0xC0, "")])].concat();
        for (index, bit) in damage {
            *index.get_mut(&mut stream) ^= 1 << bit;
        }
        paused_runtime().block_on(async {
            let expected = transcript([&stream[..]]).await;
            assert!(!expected.is_empty());
            for cut in 1..stream.len() {
                assert_eq!(transcript([&stream[..cut], &stream[cut..]]).await, expected);
            }
        });
    }
}
