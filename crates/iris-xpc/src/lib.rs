//! IRIS-XPC and XPCS (RFC 4992): client and server.

mod channel;
mod identity;

pub use channel::Channel;
pub use identity::Identity;

/// The well-known TCP port of XPC (RFC 4992 §13.5).
pub const DEFAULT_PORT: u16 = 713;

/// The well-known TCP port of XPCS (RFC 4992 §13.6).
pub const DEFAULT_TLS_PORT: u16 = 714;
