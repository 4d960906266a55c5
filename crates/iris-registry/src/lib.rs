//! Holds a domain registry's names, loads them from files or PostgreSQL, and answers IRIS requests.

mod read;

pub use read::{
    Column, DateOrder, FileSource, Format, LoadError, LoadErrorKind, NameCell, NameCells,
    ParseSettingError,
};
