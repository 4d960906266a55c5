//! Why a descriptor could not be read or written.

use core::fmt;

use super::TransactionId;

/// A packet whose descriptor breaks RFC 4993.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DecodeError {
    pub(super) kind: DecodeErrorKind,
    pub(super) id: Option<TransactionId>,
}

impl DecodeError {
    /// What is wrong.
    pub const fn kind(&self) -> DecodeErrorKind {
        self.kind
    }

    /// The transaction ID, if the packet is long enough to hold one.
    pub const fn transaction_id(&self) -> Option<TransactionId> {
        self.id
    }
}

/// What is wrong with a descriptor.
///
/// A server sends nothing for [`NotARequest`](Self::NotARequest), version information for
/// [`UnknownVersion`](Self::UnknownVersion), and `descriptor-error` for the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecodeErrorKind {
    /// The packet ends inside the descriptor.
    Truncated,
    /// A request was expected, and the response flag is set.
    NotARequest,
    /// A response was expected, and the response flag is clear.
    NotAResponse,
    /// The version is not 0.
    UnknownVersion(u8),
    /// The reserved bit of the header is set.
    ReservedBit,
    /// A request has the transaction ID 0xFFFF.
    ReservedTransactionId,
    /// A request has the payload type `si` or `oi`.
    ResponseOnlyPayloadType,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use DecodeErrorKind::*;
        f.write_str(match self.kind {
            Truncated => "the packet ends inside its descriptor",
            NotARequest => "the packet is a response, not a request",
            NotAResponse => "the packet is a request, not a response",
            UnknownVersion(version) => return write!(f, "LWZ version {version} is unknown"),
            ReservedBit => "the reserved bit of the header is set",
            ReservedTransactionId => "transaction ID 0xFFFF is reserved for servers",
            ResponseOnlyPayloadType => "a request cannot carry size or other information",
        })
    }
}

impl core::error::Error for DecodeError {}

/// A descriptor that cannot be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EncodeError {
    /// The authority has this many octets, and its length field holds at most 255.
    AuthorityTooLong(usize),
    /// The buffer is shorter than the descriptor.
    BufferTooSmall {
        /// The length of the descriptor.
        needed: usize,
    },
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AuthorityTooLong(len) => {
                write!(f, "the authority has {len} octets, and the limit is 255")
            }
            Self::BufferTooSmall { needed } => {
                write!(f, "the descriptor needs a buffer of {needed} octets")
            }
        }
    }
}

impl core::error::Error for EncodeError {}
