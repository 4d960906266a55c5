//! The public codec.

use bytes::{Bytes, BytesMut};
use futures_util::{SinkExt, StreamExt};
use iris_xpc::{ChunkType, Codec, CodecError, Frame, ServerConfig};
use proptest::prelude::*;
use tokio_util::codec::{Decoder, Encoder, Framed};

use crate::fixture::{echo_server, seeded, session};

fn block(authority: impl Into<Bytes>) -> Frame {
    Frame::Block {
        keep_open: true,
        authority: authority.into(),
    }
}

fn chunk(kind: ChunkType, last: bool, data: impl Into<Bytes>) -> Frame {
    Frame::Chunk {
        kind,
        last,
        complete: last,
        data: data.into(),
    }
}

#[tokio::test]
async fn a_framed_stream_talks_to_the_server() {
    let stream = session(&echo_server(ServerConfig::new())).await.0;
    let mut framed = Framed::new(stream, Codec::client());
    let data = chunk(ChunkType::ApplicationData, true, "<a/>");
    framed.feed(block("example")).await.unwrap();
    framed.send(data.clone()).await.unwrap();
    assert_eq!(framed.next().await.unwrap().unwrap(), block(""));
    assert_eq!(framed.next().await.unwrap().unwrap(), data);
}

#[test]
fn a_frame_that_breaks_a_rule_is_refused_and_leaves_no_octet() {
    let (mut codec, mut wire) = (Codec::client(), BytesMut::new());
    let mut encode = |frame| codec.encode(frame, &mut wire);
    let ping = chunk(ChunkType::NoData, true, "");
    assert!(matches!(encode(ping.clone()), Err(CodecError::Misplaced)));
    assert!(matches!(
        encode(block(vec![0; 256])),
        Err(CodecError::TooLong { .. })
    ));
    encode(block("a")).unwrap();
    assert!(matches!(encode(block("a")), Err(CodecError::Misplaced)));
    let large = chunk(ChunkType::NoData, true, vec![0; 65_536]);
    assert!(matches!(encode(large), Err(CodecError::TooLong { .. })));
    let forbidden = chunk(ChunkType::OtherInfo, true, "");
    assert!(matches!(encode(forbidden), Err(CodecError::Framing(_))));
    encode(ping).unwrap();
    assert_eq!(&wire[..], b"\x20\x01a\xC0\0\0");
    assert!(Codec::server().encode(block("a"), &mut wire).is_err());
}

#[test]
fn a_stream_may_end_only_between_blocks() {
    let stream = b"\x20\x07\0\x01a\xC7\0\0";
    for end in 0..=stream.len() {
        let (mut codec, mut wire) = (Codec::client(), BytesMut::from(&stream[..end]));
        let last = std::iter::repeat_with(|| codec.decode_eof(&mut wire))
            .find(|result| !matches!(result, Ok(Some(_))));
        assert_eq!(last.unwrap().is_ok(), end == 0 || end == stream.len());
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn frames_round_trip_at_every_split(
        blocks in prop::collection::vec((".{0,6}", ".{0,6}", ".{0,6}"), 1..4)
    ) {
        let frames: Vec<_> = blocks
            .into_iter()
            .flat_map(|(authority, sasl, data)| {
                let data = chunk(ChunkType::ApplicationData, true, data);
                [block(authority), chunk(ChunkType::SaslData, false, sasl), data]
            })
            .collect();
        let (mut client, mut stream) = (Codec::client(), BytesMut::new());
        for frame in &frames {
            client.encode(frame.clone(), &mut stream).unwrap();
        }
        for cut in 0..stream.len() {
            let (mut server, mut wire, mut decoded) = (Codec::server(), BytesMut::new(), Vec::new());
            for piece in [&stream[..cut], &stream[cut..]] {
                wire.extend_from_slice(piece);
                decoded.extend(std::iter::from_fn(|| server.decode(&mut wire).unwrap()));
            }
            prop_assert_eq!(&decoded, &frames);
        }
    }
}
