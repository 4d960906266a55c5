//! iris-lwz through its public API.

mod client;
mod deferred;
mod fixture;
mod properties;
mod rate_limit;
mod rfc_examples;
mod server_rules;
mod sockets;
