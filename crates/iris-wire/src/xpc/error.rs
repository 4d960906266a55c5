//! What can be wrong with a stream or with SASL data.

use core::fmt;

use super::ChunkType;

/// Why a stream is not XPC. Nothing after the fault can be framed, so the session is over.
///
/// A server answers [`UnknownVersion`](Self::UnknownVersion) with version information and every other fault
/// with `block-error` (RFC 4992 §8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecodeError {
    /// The block header has this version, not 0.
    UnknownVersion(u8),
    /// This block header has a reserved bit set.
    ReservedBlockBits(u8),
    /// This chunk descriptor has a reserved bit set.
    ReservedChunkBits(u8),
    /// A request holds a type of chunk that only servers send.
    ServerOnly(ChunkType),
    /// The two types exclude each other or come in the other order (RFC 4992 §6).
    Order {
        /// The type of the chunk before.
        previous: ChunkType,
        /// The type of this chunk.
        found: ChunkType,
    },
    /// More data of this type follows a chunk that marked it complete.
    AfterComplete(ChunkType),
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownVersion(version) => {
                write!(f, "the block has the unknown version {version}")
            }
            Self::ReservedBlockBits(octet) => {
                write!(f, "the block header {octet:#04x} has a reserved bit set")
            }
            Self::ReservedChunkBits(octet) => {
                write!(
                    f,
                    "the chunk descriptor {octet:#04x} has a reserved bit set"
                )
            }
            Self::ServerOnly(kind) => write!(f, "a request may not hold {kind}"),
            Self::Order { previous, found } => {
                write!(f, "a chunk of {found} may not follow one of {previous}")
            }
            Self::AfterComplete(kind) => {
                write!(f, "more {kind} follows a chunk that marked it complete")
            }
        }
    }
}

impl core::error::Error for DecodeError {}

/// Why octets are not [`SaslData`](super::SaslData), or cannot be written as such.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SaslDataError {
    /// The mechanism name is not 1 to 255 letters, digits, hyphens and underscores.
    MechanismName,
    /// A field runs past the end of the chunk.
    Truncated,
    /// Octets follow the mechanism data.
    TrailingOctets,
    /// The fields do not fit in one chunk.
    TooLong,
    /// The buffer is shorter than the fields.
    BufferTooSmall {
        /// The length of the fields.
        needed: usize,
    },
}

impl fmt::Display for SaslDataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MechanismName => "the SASL mechanism name is empty or has a forbidden character",
            Self::Truncated => "a SASL field runs past the end of its chunk",
            Self::TrailingOctets => "octets follow the SASL mechanism data",
            Self::TooLong => "the SASL data does not fit in one chunk",
            Self::BufferTooSmall { needed } => {
                return write!(f, "the SASL data needs a buffer of {needed} octets");
            }
        })
    }
}

impl core::error::Error for SaslDataError {}
