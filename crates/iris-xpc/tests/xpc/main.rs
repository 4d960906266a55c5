//! The server, the client and the codec, seen from outside.

mod client;
mod codec;
mod cost;
mod fairness;
mod fixture;
mod framing;
mod handlers;
mod limits;
#[cfg(all(feature = "sasl", feature = "tls"))]
mod logins;
mod reconnect;
mod rfc_examples;
mod shutdown;
mod timeouts;
mod wire;
