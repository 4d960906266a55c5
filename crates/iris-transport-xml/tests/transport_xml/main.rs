//! The crate as its users see it.

mod documents;
mod encodings;
mod fragments;
mod limits;
mod properties;
