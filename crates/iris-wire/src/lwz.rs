//! The payload descriptors of IRIS-LWZ (RFC 4993 §3).
//!
//! A packet is a descriptor followed by a payload. Packet sizes in this protocol count the UDP
//! header as well.

mod descriptor;
mod error;
mod header;

pub use descriptor::{RequestDescriptor, ResponseDescriptor, TransactionId};
pub use error::{DecodeError, DecodeErrorKind, EncodeError};
pub use header::{Header, PayloadType};

/// The octets of UDP header that every size in this protocol includes (§3.1.1, §3.1.6).
pub const UDP_HEADER_LEN: usize = 8;

/// The largest packet that a client may send, and that a server must take (§3).
pub const MAX_PACKET_LEN: usize = 4000;

/// The largest packet where the path MTU is unknown (§4).
pub const DEFAULT_PACKET_LEN: usize = 1500;
