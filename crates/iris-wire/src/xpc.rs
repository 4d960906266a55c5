//! Blocks, chunks and SASL data of IRIS-XPC ([RFC 4992]).
//!
//! A stream is a series of blocks. A block is a [`BlockHeader`], in a request the authority, and
//! chunks that each start with a [`ChunkHeader`]. A [`Decoder`] takes a stream as it arrives.
//!
//! ```
//! use iris_wire::xpc::{ChunkType, Decoder, Item};
//!
//! let stream = b"\x20\x02fr\xC7\x00\x04<a/>";
//! let mut decoder = Decoder::requests();
//!
//! let (item, used) = decoder.decode(stream)?.unwrap();
//! assert!(matches!(item, Item::Block { authority: b"fr", .. }));
//!
//! // Half a chunk is not an item yet.
//! assert_eq!(decoder.decode(&stream[used..used + 5])?, None);
//!
//! let Some((Item::Chunk { header, data }, _)) = decoder.decode(&stream[used..])? else {
//!     unreachable!()
//! };
//! assert_eq!((header.kind, data), (ChunkType::ApplicationData, &b"<a/>"[..]));
//! # Ok::<(), iris_wire::xpc::DecodeError>(())
//! ```
//!
//! [RFC 4992]: https://www.rfc-editor.org/rfc/rfc4992

mod decoder;
mod error;
mod header;
mod sasl;

pub use decoder::{Decoder, Item};
pub use error::{DecodeError, SaslDataError};
pub use header::{BlockHeader, ChunkHeader, ChunkType};
pub use sasl::SaslData;
