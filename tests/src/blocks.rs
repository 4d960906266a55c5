//! XPC a block at a time over any blocking stream, for a test that plays one side by hand.

use std::io::{Read, Write};

use anyhow::{Context, Result, ensure};
use iris_message::{LookupRef, Request};
use iris_wire::xpc::SaslData;
use iris_xpc::{ChunkType, Codec, Frame};
use tokio_util::bytes::{Bytes, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

/// A chunk's type and data.
pub type Chunk = (ChunkType, Bytes);

/// One end of an XPC session. Every block that it sends asks for the session to stay open.
#[derive(Debug)]
pub struct Blocks<S> {
    stream: S,
    codec: Codec,
    authority: &'static str,
    unread: BytesMut,
}

impl<S: Read + Write> Blocks<S> {
    /// The client's end, for the authority `example`. Its first block to receive is the greeting.
    pub fn client(stream: S) -> Self {
        Self {
            codec: Codec::client(),
            authority: "example",
            ..Self::server(stream)
        }
    }

    /// The server's end.
    pub fn server(stream: S) -> Self {
        Self {
            stream,
            codec: Codec::server(),
            authority: "",
            unread: BytesMut::new(),
        }
    }

    /// Sends one block.
    pub fn send(&mut self, chunks: &[Chunk]) -> Result<()> {
        let mut bytes = BytesMut::new();
        let block = Frame::Block {
            keep_open: true,
            authority: self.authority.into(),
        };
        self.codec.encode(block, &mut bytes)?;
        for (number, (kind, data)) in (1..).zip(chunks.iter().cloned()) {
            let chunk = Frame::Chunk {
                kind,
                last: number == chunks.len(),
                complete: true,
                data,
            };
            self.codec.encode(chunk, &mut bytes)?;
        }
        Ok(self.stream.write_all(&bytes)?)
    }

    /// Receives one block.
    pub fn receive(&mut self) -> Result<Block> {
        let mut chunks = Vec::new();
        loop {
            match self.codec.decode(&mut self.unread)? {
                Some(Frame::Chunk {
                    kind, last, data, ..
                }) => {
                    chunks.push((kind, data));
                    if last {
                        return Ok(Block(chunks));
                    }
                }
                Some(Frame::Block { .. }) => {}
                None => {
                    let mut buffer = [0; 4096];
                    let length = self.stream.read(&mut buffer)?;
                    ensure!(length > 0, "the peer closed the session");
                    self.unread.extend_from_slice(&buffer[..length]);
                }
            }
        }
    }

    /// Sends one block and receives the next.
    pub fn ask(&mut self, chunks: &[Chunk]) -> Result<Block> {
        self.send(chunks)?;
        self.receive()
    }
}

/// A block that was received.
#[derive(Debug)]
pub struct Block(Vec<Chunk>);

impl Block {
    /// The types of its chunks, in order.
    pub fn kinds(&self) -> Vec<ChunkType> {
        self.0.iter().map(|chunk| chunk.0).collect()
    }

    /// The data of its first chunk of this type.
    pub fn data(&self, kind: ChunkType) -> Result<&[u8]> {
        let chunk = self.0.iter().find(|chunk| chunk.0 == kind);
        let chunk = chunk.with_context(|| format!("expected {kind} in {self:?}"))?;
        Ok(&chunk.1)
    }

    /// Its SASL message, which is empty if it is absent.
    pub fn sasl(&self) -> Result<&[u8]> {
        let sasl = SaslData::decode(self.data(ChunkType::SaslData)?)?;
        Ok(sasl.data().unwrap_or_default())
    }

    /// Whether any of its chunks holds this text.
    pub fn says(&self, text: &str) -> bool {
        let mut chunks = self.0.iter();
        chunks.any(|chunk| String::from_utf8_lossy(&chunk.1).contains(text))
    }
}

/// A chunk with one SASL message.
pub fn sasl(mechanism: &str, message: Option<&[u8]>) -> Chunk {
    let sasl = SaslData::new(mechanism, message).expect("the message fits a chunk");
    let mut data = vec![0; sasl.encoded_len()];
    sasl.encode(&mut data).expect("the buffer has the length");
    (ChunkType::SaslData, data.into())
}

/// A chunk that asks about one domain name.
pub fn lookup(name: &str) -> Chunk {
    let mut xml = Vec::new();
    Request::write_lookups([LookupRef::domain(name)], &mut xml);
    (ChunkType::ApplicationData, xml.into())
}
