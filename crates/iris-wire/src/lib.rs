//! Binary descriptors of IRIS-LWZ (RFC 4993) and IRIS-XPC (RFC 4992), without std or alloc.
//!
//! Decoders borrow from their input, and nothing here panics on any input. A decode error carries
//! what a server needs for the right reply.
//!
//! ```
//! use iris_wire::lwz::{Header, PayloadType, RequestDescriptor, ResponseDescriptor};
//!
//! let packet = b"\x08\x12\x34\x05\xDC\x07example<request/>";
//! let (request, payload) = RequestDescriptor::decode(packet)?;
//! assert_eq!(request.authority, b"example");
//! assert_eq!(payload, b"<request/>");
//!
//! let reply = ResponseDescriptor { header: Header::response(PayloadType::Xml), id: request.id };
//! assert_eq!(reply.encode(), [0x20, 0x12, 0x34]);
//! # Ok::<(), iris_wire::lwz::DecodeError>(())
//! ```

#![cfg_attr(not(test), no_std)]

pub mod lwz;
pub mod xpc;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
