//! Raw blocks, built and read without the code under test.

use iris_xpc::Other;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

pub(crate) fn chunk(descriptor: u8, data: impl AsRef<[u8]>) -> Vec<u8> {
    let length = u16::try_from(data.as_ref().len()).unwrap();
    [&[descriptor][..], &length.to_be_bytes(), data.as_ref()].concat()
}

/// A request block for the authority `example`.
pub(crate) fn request(header: u8, chunks: &[Vec<u8>]) -> Vec<u8> {
    [&[header][..], b"\x07example", &chunks.concat()].concat()
}

/// A kept-open request with one chunk of application data.
pub(crate) fn ask(data: impl AsRef<[u8]>) -> Vec<u8> {
    request(0x20, &[chunk(0xC7, data)])
}

pub(crate) fn response(header: u8, chunks: &[Vec<u8>]) -> Vec<u8> {
    [&[header][..], &chunks.concat()].concat()
}

/// A kept-open response with one chunk of application data.
pub(crate) fn answer(data: impl AsRef<[u8]>) -> Vec<u8> {
    response(0x20, &[chunk(0xC7, data)])
}

pub(crate) fn other(descriptor: u8, kind: &str) -> Vec<u8> {
    chunk(descriptor, Other::new(kind).to_vec())
}

pub(crate) fn versions(protocol: &str) -> String {
    format!(
        "<versions xmlns='urn:ietf:params:xml:ns:iris-transport'>\
         <transferProtocol protocolId='{protocol}'/></versions>"
    )
}

pub(crate) fn greeting() -> Vec<u8> {
    response(0x20, &[chunk(0xC1, versions("iris.xpc1"))])
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Block {
    pub(crate) header: u8,
    pub(crate) chunks: Vec<(u8, Vec<u8>)>,
}

impl Block {
    /// The header, then each chunk's descriptor.
    pub(crate) fn shape(&self) -> Vec<u8> {
        let descriptors = self.chunks.iter().map(|chunk| chunk.0);
        [self.header].into_iter().chain(descriptors).collect()
    }

    /// The joined data of the chunks of type 7.
    pub(crate) fn data(&self) -> Vec<u8> {
        let chunks = self.chunks.iter().filter(|chunk| chunk.0 & 7 == 7);
        chunks.flat_map(|chunk| chunk.1.clone()).collect()
    }

    pub(crate) fn last(&self) -> &[u8] {
        &self.chunks.last().unwrap().1
    }

    /// The type of the other information that ends the block.
    pub(crate) fn error(&self) -> String {
        Other::parse(self.last()).unwrap().kind
    }
}

/// The test's end of a connection.
pub(crate) struct Peer<S>(pub(crate) S);

impl<S: AsyncRead + AsyncWrite + Unpin> Peer<S> {
    pub(crate) async fn send(&mut self, octets: impl AsRef<[u8]>) {
        self.0.write_all(octets.as_ref()).await.unwrap();
    }

    pub(crate) async fn take(&mut self, length: usize) -> Vec<u8> {
        let mut octets = vec![0; length];
        self.0.read_exact(&mut octets).await.unwrap();
        octets
    }

    pub(crate) async fn chunk(&mut self) -> (u8, Vec<u8>) {
        let descriptor = self.0.read_u8().await.unwrap();
        let length = self.0.read_u16().await.unwrap();
        (descriptor, self.take(length.into()).await)
    }

    async fn chunks(&mut self, header: u8) -> Block {
        let mut chunks: Vec<(u8, Vec<u8>)> = Vec::new();
        while chunks.last().is_none_or(|chunk| chunk.0 < 0x80) {
            chunks.push(self.chunk().await);
        }
        Block { header, chunks }
    }

    pub(crate) async fn response(&mut self) -> Block {
        let header = self.0.read_u8().await.unwrap();
        self.chunks(header).await
    }

    pub(crate) async fn request(&mut self) -> Block {
        let start = self.take(2).await;
        self.take(start[1].into()).await;
        self.chunks(start[0]).await
    }

    pub(crate) async fn exchange(&mut self, request: impl AsRef<[u8]>) -> Block {
        self.send(request).await;
        self.response().await
    }

    pub(crate) async fn rest(&mut self) -> Vec<u8> {
        let mut octets = Vec::new();
        self.0.read_to_end(&mut octets).await.unwrap();
        octets
    }

    /// Expects one more block, with this error and keep-open off, and then the end.
    pub(crate) async fn expect_close_with(&mut self, error: &str) {
        let block = self.response().await;
        assert_eq!(
            (block.shape(), block.error().as_str()),
            (vec![0x00, 0xC3], error)
        );
        assert_eq!(self.rest().await, b"");
    }
}
