//! Peers that break the rules, and what the server owes each of them.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use iris_wire::xpc::{ChunkType, Decoder, Item};
use iris_xpc::sasl::{Credentials, Mechanism};
use iris_xpc::{Client, ClientError, Other};
use rand::RngExt;
use rand::rngs::StdRng;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream, UdpSocket};
use tokio::time::sleep;

use super::good::xpc_config;
use super::names::{AUTHORITY, Question};
use super::tally::Ended;
use super::target::{Access, MAX_REQUEST_SIZE, USER};

#[derive(Clone, Copy, Debug)]
pub(super) enum Misdeed {
    DamagedStream,
    BadXml,
    TooLarge,
    Hoard,
    Trickle,
    NeverRead,
    Reset,
    BadHandshake,
    WrongPassword,
    DamagedDatagrams,
}

impl Misdeed {
    pub(super) const ALL: [Self; 10] = [
        Self::DamagedStream,
        Self::BadXml,
        Self::TooLarge,
        Self::Hoard,
        Self::Trickle,
        Self::NeverRead,
        Self::Reset,
        Self::BadHandshake,
        Self::WrongPassword,
        Self::DamagedDatagrams,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::DamagedStream => "bad: damaged blocks",
            Self::BadXml => "bad: XML over a limit",
            Self::TooLarge => "bad: request too large",
            Self::Hoard => "bad: large unfinished block",
            Self::Trickle => "bad: an octet at a time",
            Self::NeverRead => "bad: never reads",
            Self::Reset => "bad: resets mid-answer",
            Self::BadHandshake => "bad: not TLS",
            Self::WrongPassword => "bad: wrong password",
            Self::DamagedDatagrams => "bad: damaged datagrams",
        }
    }

    pub(super) async fn commit(self, access: &Access, random: &mut StdRng) -> Result<Ended> {
        match self {
            Self::DamagedStream => {
                let stream = damaged(block(&Question::random(2, random).xml()).repeat(3), random);
                last_word(&talk(access.xpc, &stream, Then::Close).await?)?;
            }
            Self::BadXml => bad_xml(access, random).await?,
            Self::TooLarge => {
                let stream = block(&vec![b' '; MAX_REQUEST_SIZE + 1]);
                return expect("si", &talk(access.xpc, &stream, Then::Wait).await?);
            }
            Self::Hoard => {
                let stream = block(&vec![b' '; MAX_REQUEST_SIZE]);
                let unfinished = &stream[..stream.len() - 1];
                return expect(
                    "block-error",
                    &talk(access.xpc, unfinished, Then::Wait).await?,
                );
            }
            Self::Trickle => {
                let start = &block(&[b' '; 2000])[..20];
                return expect(
                    "block-error",
                    &talk(access.xpc, start, Then::Trickle).await?,
                );
            }
            Self::NeverRead => {
                let socket = TcpSocket::new_v4()?;
                socket.set_recv_buffer_size(4096)?;
                let mut stream = socket.connect(access.xpc).await?;
                let request = block(&Question::random(3000, random).xml());
                while stream.write_all(&request).await.is_ok() {
                    sleep(Duration::from_millis(100)).await;
                }
            }
            Self::Reset => {
                let mut stream = TcpStream::connect(access.xpc).await?;
                stream
                    .write_all(&block(&Question::random(500, random).xml()))
                    .await?;
                // More than the connection block. Closing with the rest unread is a reset.
                let _ = stream.read_exact(&mut [0; 1000]).await;
            }
            Self::BadHandshake => {
                let hello = damaged(
                    b"\x16\x03\x01\x00\x40\x01\x00\x00\x3C\x03\x03".repeat(8),
                    random,
                );
                let reply = talk(access.xpcs, &hello, Then::Close).await?;
                ensure!(
                    matches!(reply[..], [] | [0x15, ..]),
                    "not a TLS alert: {reply:02x?}"
                );
            }
            Self::WrongPassword => {
                let guess = Credentials::password(USER, "a guess")?.mechanism(Mechanism::Plain);
                let config = xpc_config().tls(access.tls.clone()).credentials(guess);
                match Client::connect(access.xpcs, config).await {
                    Err(ClientError::AuthenticationFailed(_)) => {}
                    other => bail!("expected a refusal, got {other:?}"),
                }
            }
            Self::DamagedDatagrams => damaged_datagrams(access, random).await?,
        }
        Ok(Ended::AsExpected)
    }
}

/// A kept-open request block.
fn block(xml: &[u8]) -> Vec<u8> {
    let mut block = [&[0x20, AUTHORITY.len() as u8], AUTHORITY.as_bytes()].concat();
    for chunk in xml.chunks(u16::MAX.into()) {
        block.push(0x07);
        block.extend((chunk.len() as u16).to_be_bytes());
        block.extend(chunk);
    }
    block.extend([0xC7, 0, 0]);
    block
}

/// Overwrites a few octets, most often near the start, where the descriptors are.
fn damaged(mut octets: Vec<u8>, random: &mut StdRng) -> Vec<u8> {
    for _ in 0..random.random_range(1..4) {
        let end = if random.random() { 16 } else { octets.len() };
        octets[random.random_range(0..end)] = random.random();
    }
    octets
}

/// What a peer does once it has sent its octets.
enum Then {
    Close,
    Wait,
    Trickle,
}

/// Sends `octets`, and returns all that the server says until it closes.
async fn talk(address: SocketAddr, octets: &[u8], then: Then) -> Result<Vec<u8>> {
    let (mut reader, mut writer) = TcpStream::connect(address).await?.into_split();
    let send = async {
        let _ = writer.write_all(octets).await;
        match then {
            Then::Close => drop(writer.shutdown().await),
            Then::Wait => {}
            Then::Trickle => {
                while writer.write_all(b" ").await.is_ok() {
                    sleep(Duration::from_millis(250)).await;
                }
            }
        }
        std::future::pending::<()>().await;
    };
    let mut reply = Vec::new();
    // A reset ends the reply like a close, and the caller sees if it cut anything off.
    tokio::select! {
        () = send => {}
        _ = reader.read_to_end(&mut reply) => {}
    }
    Ok(reply)
}

/// Checks that `reply` is whole blocks, and names its last chunk: by its error, or else its type.
fn last_word(mut reply: &[u8]) -> Result<String> {
    let (mut decoder, mut word) = (Decoder::responses(), None);
    while let Some((item, used)) = decoder.decode(reply)? {
        if let Item::Chunk { header, data } = item {
            word = Some(match header.kind {
                ChunkType::OtherInfo => Other::parse(data)?.kind,
                kind => kind.abbreviation().to_owned(),
            });
        }
        reply = &reply[used..];
    }
    ensure!(
        reply.is_empty() && !decoder.in_block(),
        "the reply ends inside a block"
    );
    word.context("no connection response block")
}

fn expect(expected: &str, reply: &[u8]) -> Result<Ended> {
    match last_word(reply)?.as_str() {
        word if word == expected => Ok(Ended::AsExpected),
        "system-error" => Ok(Ended::Shed),
        // On a busy machine, a large block can run out of time before it runs out of room.
        "block-error" => Ok(Ended::Shed),
        word => bail!("expected {expected}, got {word}"),
    }
}

/// Each costs a `data-error`, after which the session still gives right answers.
async fn bad_xml(access: &Access, random: &mut StdRng) -> Result<()> {
    let root = "<request xmlns='urn:ietf:params:xml:ns:iris1'";
    let many = |name: &str| {
        (0..200)
            .map(|n| format!(" {name}{n}='u'"))
            .collect::<String>()
    };
    let client = Client::connect(access.xpc, xpc_config()).await?;
    for xml in [
        format!("{root}>{}", "<a>".repeat(1000)),
        format!("{root}{}/>", many("a")),
        format!("{root}{}/>", many("xmlns:n")),
        format!("<!DOCTYPE request [<!ENTITY e 'e'>]>{root}>&e;</request>"),
    ] {
        match client.request(AUTHORITY, xml.as_bytes()).await {
            Err(ClientError::Refused(other)) if other.kind == "data-error" => {}
            other => bail!("expected data-error for {xml:.80}, got {other:?}"),
        }
    }
    let question = Question::random(3, random);
    question
        .check(&client.request(AUTHORITY, &question.xml()).await?)
        .map(drop)
}

/// Nothing is owed to these. The good LWZ peers show that they do no harm.
async fn damaged_datagrams(access: &Access, random: &mut StdRng) -> Result<()> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let packet = |header: u8, payload: &[u8]| {
        [
            &[header, 0, 1, 0x0F, 0xA0, AUTHORITY.len() as u8],
            AUTHORITY.as_bytes(),
            payload,
        ]
        .concat()
    };
    let deflate = |xml: &[u8]| miniz_oxide::deflate::compress_to_vec(xml, 1);
    socket
        .send_to(&packet(0x18, &deflate(&vec![b' '; 100_000])), access.lwz)
        .await?;
    for _ in 0..5 {
        let xml = Question::random(1, random).xml();
        for (datagram, address) in [
            (packet(0x08, &xml), access.lwz),
            (packet(0x18, &deflate(&xml)), access.lwz),
            (xml, access.das),
        ] {
            socket.send_to(&damaged(datagram, random), address).await?;
        }
    }
    Ok(())
}
