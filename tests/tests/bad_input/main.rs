//! The real `iris` against input beyond its limits. Each limit is exact, can be configured, is
//! refused with the RFC's error, and leaves the server answering.

mod bad_server;
mod log;
mod peer;
mod sizes;
mod xml_shape;
