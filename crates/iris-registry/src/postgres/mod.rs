//! PostgreSQL as the source: a full read, then the changes that LISTEN announces.

mod connection;
mod follower;
mod full_read;
mod listener;
mod query;
mod row;
mod source;

pub(crate) use follower::Follower;
pub use source::PostgresSource;

use crate::Error;
use crate::error::printable;

/// What reports call the database.
const LABEL: &str = "PostgreSQL";

/// An error that says what was being done. tokio-postgres keeps the reason in the error's source.
fn failure(doing: &str, error: &tokio_postgres::Error) -> Error {
    let reason = match (error.as_db_error(), std::error::Error::source(error)) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    };
    Error::Database(format!("{doing}: {}", printable(&reason)))
}

/// The start of a name or a payload, for a message.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        printable(&text.chars().take(100).collect::<String>())
    )
}

/// A runtime for one of the loader's threads, so that none of this runs where requests do.
fn runtime() -> Result<tokio::runtime::Runtime, Error> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(Error::Thread)
}
