//! The settings of a PostgreSQL source.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::Error;

/// The columns that the operator named.
#[derive(Clone, Debug, Default)]
pub(super) struct NamedColumns {
    pub(super) name: Option<String>,
    pub(super) status: Option<String>,
    pub(super) created: Option<String>,
    pub(super) expires: Option<String>,
    pub(super) deleted: Option<String>,
}

/// A database to load from and to follow.
///
/// A trigger announces each changed name with `pg_notify`, and the loader reads that name
/// again. An empty payload has everything read again.
///
/// TLS is required, and the certificate and host name are verified, unless the connection
/// string says `sslmode=disable`, or names only Unix sockets and loopback and asks for no TLS.
#[derive(Clone)]
pub struct PostgresSource {
    pub(super) connection: Box<tokio_postgres::Config>,
    pub(super) query: String,
    pub(super) lookup_query: Option<String>,
    pub(super) channel: String,
    pub(super) ca_file: Option<PathBuf>,
    pub(super) resync_interval: Duration,
    pub(super) columns: NamedColumns,
    pub(super) skip_bad_rows: bool,
}

impl PostgresSource {
    /// A source from a connection string, as a URL or as `key=value` pairs, and a query that
    /// gives a row for every name.
    ///
    /// The query's columns are recognised by their names, as those of a CSV file are.
    pub fn new(connection: &str, query: &str) -> Result<Self, Error> {
        // tokio-postgres knows only `require`, and here that verifies everything.
        let connection = connection
            .replace("sslmode=verify-full", "sslmode=require")
            .replace("sslmode=verify-ca", "sslmode=require");
        // The parser's own message may quote a piece of the password.
        let connection = connection.parse().map_err(|_| {
            Error::Database(
                "the connection string cannot be read; write postgresql://USER@HOST/DATABASE or \
                 host=HOST user=USER dbname=DATABASE, and give a CA file in its own setting, not \
                 as sslrootcert"
                    .to_owned(),
            )
        })?;
        Ok(Self {
            connection: Box::new(connection),
            query: query.to_owned(),
            lookup_query: None,
            channel: "iris".to_owned(),
            ca_file: None,
            resync_interval: Duration::from_secs(3600),
            columns: NamedColumns::default(),
            skip_bad_rows: false,
        })
    }

    /// The password, in place of any in the connection string.
    #[must_use]
    pub fn password(mut self, password: impl Into<String>) -> Self {
        self.connection.password(password.into());
        self
    }

    /// A query that gives all rows of the name in `$1`, with the same columns. Default: the main
    /// query, narrowed by its name column; that is fast where the column has an index.
    #[must_use]
    pub fn lookup_query(mut self, query: impl Into<String>) -> Self {
        self.lookup_query = Some(query.into());
        self
    }

    /// The channel that the trigger notifies. Default: `iris`.
    #[must_use]
    pub fn channel(mut self, channel: impl Into<String>) -> Self {
        self.channel = channel.into();
        self
    }

    /// The PEM certificates to trust. Default: the system's roots.
    #[must_use]
    pub fn ca_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.ca_file = Some(path.into());
        self
    }

    /// The pause between full reads. Default: one hour. Less than a second means a second.
    #[must_use]
    pub fn resync_interval(mut self, interval: Duration) -> Self {
        self.resync_interval = interval.max(Duration::from_secs(1));
        self
    }

    /// The column of the domain name. Default: found by its name, or the only one left.
    #[must_use]
    pub fn name_column(mut self, column: impl Into<String>) -> Self {
        self.columns.name = Some(column.into());
        self
    }

    /// The column of the statuses, as text or an array. Default: found by its name.
    #[must_use]
    pub fn status_column(mut self, column: impl Into<String>) -> Self {
        self.columns.status = Some(column.into());
        self
    }

    /// The column of the creation date. Default: found by its name.
    #[must_use]
    pub fn created_column(mut self, column: impl Into<String>) -> Self {
        self.columns.created = Some(column.into());
        self
    }

    /// The column of the expiry date. Default: found by its name.
    #[must_use]
    pub fn expires_column(mut self, column: impl Into<String>) -> Self {
        self.columns.expires = Some(column.into());
        self
    }

    /// The column that marks a row as deleted, by `true` or a date that has passed. Default:
    /// none; it is never guessed.
    #[must_use]
    pub fn deleted_column(mut self, column: impl Into<String>) -> Self {
        self.columns.deleted = Some(column.into());
        self
    }

    /// Lets the first read go on past a name or a date that cannot be read, as later ones always
    /// do, with a warning. A name with a bad date is still taken. Default: false.
    #[must_use]
    pub fn skip_bad_rows(mut self, skip: bool) -> Self {
        self.skip_bad_rows = skip;
        self
    }
}

/// Leaves out the connection string, which may hold a password.
impl fmt::Debug for PostgresSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PostgresSource")
            .field("query", &self.query)
            .field("lookup_query", &self.lookup_query)
            .field("channel", &self.channel)
            .field("ca_file", &self.ca_file)
            .field("resync_interval", &self.resync_interval)
            .field("columns", &self.columns)
            .field("skip_bad_rows", &self.skip_bad_rows)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_part_of_a_password_is_shown() {
        for connection in [
            "host=db password=open sesame=1",
            "postgresql://u:sesame@db:port/x",
        ] {
            let error = PostgresSource::new(connection, "SELECT 1").unwrap_err();
            assert!(!format!("{error} {error:?}").contains("sesame"), "{error}");
        }
        let source = PostgresSource::new("postgresql://u:open@sesame@db/x", "SELECT 1").unwrap();
        assert!(!format!("{:?}", source.password("sesame")).contains("sesame"));
    }
}
