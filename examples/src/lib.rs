//! Complete programs built on the library crates.
