//! Opens a session: TCP, TLS, the connection response block and the login.

use std::net::SocketAddr;

use futures_util::StreamExt;
use iris_transport_xml::Versions;
use iris_wire::xpc::ChunkType;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_util::codec::Framed;

use super::reply::Reply;
use super::{ClientConfig, ClientError};
use crate::block::BlockWriter;
use crate::{Channel, Codec};

/// The limit on a block that comes before the first request, which holds one status document.
const MAX_STATUS_SIZE: usize = 256 << 10;

const BUFFER_SIZE: usize = 64 << 10;

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

pub(super) type Connection = Framed<Box<dyn Stream>, Codec>;

/// What the opening of a session showed.
#[derive(Debug)]
pub(super) struct Opening {
    pub(super) greeting: Versions,
    pub(super) tls_version: Option<&'static str>,
    pub(super) mechanism: Option<&'static str>,
}

pub(super) async fn connect(
    address: SocketAddr,
    config: &ClientConfig,
) -> Result<(Connection, Opening), ClientError> {
    in_time(config, async {
        let failed = |error: std::io::Error| ClientError::Connect(error.into());
        let stream = TcpStream::connect(address).await.map_err(failed)?;
        stream.set_nodelay(true).map_err(failed)?;
        open(Box::new(stream), address, config).await
    })
    .await
}

pub(super) async fn in_time<T>(
    config: &ClientConfig,
    work: impl Future<Output = Result<T, ClientError>>,
) -> Result<T, ClientError> {
    // Boxed, or every future that connects would carry a TLS handshake's state.
    let result = timeout(config.timeout, Box::pin(work)).await;
    result.unwrap_or(Err(ClientError::Timeout(config.timeout)))
}

pub(super) async fn open(
    stream: Box<dyn Stream>,
    peer: SocketAddr,
    config: &ClientConfig,
) -> Result<(Connection, Opening), ClientError> {
    let (stream, channel) = protect(stream, peer, config).await?;
    let mut connection = Framed::with_capacity(stream, Codec::client(), BUFFER_SIZE);
    let greeting = read_status(&mut connection).await?.into_greeting()?;
    #[cfg(feature = "sasl")]
    let mechanism = super::login::log_in(&mut connection, &greeting, &channel, config).await?;
    #[cfg(not(feature = "sasl"))]
    let mechanism = None;
    Ok((
        connection,
        Opening {
            greeting,
            tls_version: channel.tls_version(),
            mechanism,
        },
    ))
}

#[cfg_attr(not(feature = "tls"), allow(unused_variables))]
async fn protect(
    stream: Box<dyn Stream>,
    peer: SocketAddr,
    config: &ClientConfig,
) -> Result<(Box<dyn Stream>, Channel), ClientError> {
    #[cfg(feature = "tls")]
    if let Some(tls) = &config.tls {
        let (authority, host) = (config.authority_for(peer), config.host.as_deref());
        return match tls.connect(stream, peer, &authority, host).await {
            Ok((stream, channel)) => Ok((Box::new(stream), channel)),
            Err(error) => Err(ClientError::from_tls(error)),
        };
    }
    Ok((stream, Channel::plain(peer)))
}

/// Reads one whole block.
pub(super) async fn read_status(connection: &mut Connection) -> Result<Reply, ClientError> {
    let mut reply = Reply::default();
    loop {
        let frame = connection.next().await.ok_or(ClientError::Closed)?;
        if reply.add(frame.map_err(ClientError::from_codec)?, MAX_STATUS_SIZE)? {
            return Ok(reply);
        }
    }
}

/// A request block with data of one type.
pub(super) fn request_block(
    keep_open: bool,
    authority: &str,
    kind: ChunkType,
    data: &[u8],
) -> Result<Vec<u8>, ClientError> {
    let length = authority.len();
    let mut out = Vec::with_capacity(length + data.len() + 8);
    let mut block = BlockWriter::request(&mut out, keep_open, authority.as_bytes())
        .ok_or(ClientError::AuthorityTooLong { length })?;
    block.complete(&mut out, kind, data);
    block.finish(&mut out);
    Ok(out)
}
