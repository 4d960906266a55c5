//! Tests that cross crates, and the fixtures that they share with xtask.

pub mod pki;
