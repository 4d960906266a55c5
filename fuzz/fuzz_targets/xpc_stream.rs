//! A stream of bytes, once as all that a client sends and once as all that a server sends.

#![no_main]

use std::future::pending;
use std::sync::LazyLock;
use std::time::Duration;

use iris_fuzz::{PEER, RUNTIME, answer};
use iris_registry::Transport;
use iris_wire::xpc::Decoder;
use iris_xpc::{Channel, Client, ClientConfig, Server, ServerConfig, handler_fn};
use tokio::io::{self, AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::timeout;

/// On the paused clock, and beyond every timeout of the server and the client.
const FOR_EVER: Duration = Duration::from_secs(86_400);

static SERVER: LazyLock<Server> = LazyLock::new(|| {
    let handler = handler_fn(|request, out| {
        answer(request.authority(), request.payload(), Transport::Xpc, out).into()
    });
    Server::new(handler, ServerConfig::new().max_request_size(2048))
});

/// Sends `data`, shuts down its side, and gives all that it got.
async fn play(stream: DuplexStream, data: &[u8]) -> Vec<u8> {
    let (mut reader, mut writer) = io::split(stream);
    let mut got = Vec::new();
    let send = async {
        // The other side may close first.
        let _ = writer.write_all(data).await;
        let _ = writer.shutdown().await;
    };
    tokio::join!(send, reader.read_to_end(&mut got)).1.unwrap();
    got
}

async fn to_server(data: &[u8], segment: usize) -> Vec<u8> {
    let (ours, theirs) = io::duplex(segment);
    let session = SERVER.serve_connection(theirs, Channel::plain(PEER), pending());
    tokio::join!(session, play(ours, data)).1
}

async fn to_client(data: &[u8]) -> Vec<u8> {
    let (ours, theirs) = io::duplex(256);
    let session = async {
        if let Ok(client) = Client::over(theirs, ClientConfig::new()).await {
            let _ = tokio::join!(
                client.request("example", b"<a/>"),
                client.versions("example"),
                client.ping("example")
            );
        }
    };
    tokio::join!(session, play(ours, data)).1
}

/// Also says whether the stream ends where a block does.
fn assert_well_framed(mut decoder: Decoder, mut rest: &[u8]) -> bool {
    while let Some((_, used)) = decoder.decode(rest).unwrap() {
        rest = &rest[used..];
    }
    rest.is_empty() && !decoder.in_block()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let sessions = async {
        let whole = to_server(data, 1 << 16).await;
        assert!(
            assert_well_framed(Decoder::responses(), &whole),
            "the last block is cut"
        );
        let in_pieces = to_server(data, 17 + data.len() % 64).await;
        assert_eq!(
            whole.escape_ascii().to_string(),
            in_pieces.escape_ascii().to_string()
        );
        assert_well_framed(Decoder::requests(), &to_client(data).await);
    };
    RUNTIME.block_on(async {
        timeout(FOR_EVER, sessions)
            .await
            .expect("every session ends")
    });
});
