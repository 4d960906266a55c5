//! The connection that hears of changes and reads the changed names again.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use foldhash::HashMap;
use futures_util::future::try_join_all;
use iris_message::DomainName;
use tokio::sync::Notify;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Statement};

use super::connection::{Message, connect};
use super::query::{Query, prepare};
use super::row::RowReader;
use super::{PostgresSource, failure, quoted};
use crate::Error;
use crate::read::{Details, normalize_name};

/// Beyond this many bytes of notifications, reading everything is the cheaper way.
const MAX_PENDING_BYTES: usize = 32 << 20;
/// The server gives up first, so that no query is left waiting for a lock there.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(20);
const PATIENCE: Duration = Duration::from_secs(30);

/// What has been announced and not yet dealt with.
#[derive(Default)]
pub(super) struct Pending {
    pub(super) names: Vec<String>,
    bytes: usize,
    /// Changes were made whose names are not known.
    pub(super) everything: bool,
    pub(super) closed: Option<Error>,
}

impl Pending {
    fn receive(&mut self, message: Message<'_>) {
        match message {
            Message::Notification(name) if name.is_empty() || self.bytes > MAX_PENDING_BYTES => {
                self.everything = true;
            }
            Message::Notification(name) => {
                self.bytes += size_of::<String>() + name.len();
                self.names.push(name.to_owned());
            }
            Message::Closed(error) => self.closed = Some(error),
        }
    }
}

#[derive(Default)]
struct Inbox {
    pending: Mutex<Pending>,
    arrived: Notify,
}

/// What the database has for some announced names.
#[derive(Default)]
pub(super) struct Changes {
    /// `None` is a name that is gone.
    pub(super) names: HashMap<String, Option<Details>>,
    /// Something changed, and its notification did not tell what.
    pub(super) incomplete: bool,
    /// One of the things that could not be read.
    pub(super) fault: Option<Error>,
}

pub(super) struct Listener {
    client: Client,
    inbox: Arc<Inbox>,
    lookup: Statement,
    /// Whether `lookup` takes an array of names, and not one name.
    takes_many: bool,
    reader: RowReader,
}

impl Listener {
    /// Every change that commits after this returns is announced.
    pub(super) async fn open(source: &PostgresSource) -> Result<Self, Error> {
        let inbox = Arc::new(Inbox::default());
        let sender = Arc::clone(&inbox);
        let client = connect(source, move |message| {
            sender
                .pending
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .receive(message);
            sender.arrived.notify_one();
        })
        .await?;
        let lookup = in_time(async {
            let listen = format!(
                "SET statement_timeout = {}; LISTEN \"{}\"",
                STATEMENT_TIMEOUT.as_millis(),
                source.channel.replace('"', "\"\""),
            );
            client
                .batch_execute(&listen)
                .await
                .map_err(|error| failure("cannot listen", &error))?;
            prepare_lookup(&client, source).await
        })
        .await?;
        let takes_many = source.lookup_query.is_none();
        Ok(Self {
            client,
            inbox,
            lookup,
            takes_many,
            reader: RowReader::default(),
        })
    }

    /// Waits until something may be pending.
    pub(super) async fn arrival(&self) {
        self.inbox.arrived.notified().await;
    }

    pub(super) fn take_pending(&self) -> Pending {
        std::mem::take(
            &mut self
                .inbox
                .pending
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// Makes a round trip. The server sends the notifications that it owes before its answer.
    pub(super) async fn ping(&self) -> Result<(), Error> {
        let answer = self.client.batch_execute("SELECT 1");
        in_time(async {
            answer
                .await
                .map_err(|error| failure("the connection failed", &error))
        })
        .await
    }

    /// Reads the announced names.
    ///
    /// A notification is never believed. It only says which name to ask the database about.
    pub(super) async fn read(&mut self, announced: &[String]) -> Result<Changes, Error> {
        let mut changes = Changes::default();
        let mut spellings = BTreeSet::new();
        let mut unexplained = BTreeSet::new();
        for payload in announced {
            spellings.insert(payload.clone());
            if let Ok(name) = normalize_name(payload.trim(), &mut String::new()) {
                changes.names.insert(name.to_owned(), None);
                spellings.extend(usual_spellings(payload, name));
            } else {
                unexplained.insert(payload.trim());
            }
        }
        let spellings = Vec::from_iter(spellings);
        let rows = in_time(async {
            let rows = if self.takes_many {
                self.client.query(&self.lookup, &[&spellings]).await
            } else {
                let lookup = async |name: &String| self.client.query(&self.lookup, &[name]).await;
                try_join_all(spellings.iter().map(lookup))
                    .await
                    .map(|rows| rows.concat())
            };
            rows.map_err(|error| failure("cannot read a changed name", &error))
        })
        .await?;

        for row in &rows {
            let reading = self.reader.read(row)?;
            unexplained.remove(reading.written);
            changes.fault = changes.fault.or(reading.fault.map(Error::Database));
            // A deleted row is left out, so that it cannot erase a live one of the same name.
            if let (Some(name), Some(details)) = (reading.name, reading.details) {
                changes.names.insert(name.to_owned(), Some(details));
            }
        }
        // A trigger that sends a key or a bare label would otherwise lose every change unseen.
        if let Some(payload) = unexplained.first() {
            changes.incomplete = true;
            changes.fault = Some(Error::Database(format!(
                "the notification {} is no domain name, so every row is read again; the trigger \
                 must send the whole name",
                quoted(payload),
            )));
        }
        Ok(changes)
    }
}

async fn prepare_lookup(client: &Client, source: &PostgresSource) -> Result<Statement, Error> {
    match &source.lookup_query {
        Some(text) if !text.contains("$1") => Err(Error::Database(
            "lookup_query must take the name as $1".to_owned(),
        )),
        Some(text) => {
            let query = Query::describe(client, text, &[Type::TEXT], &source.columns).await?;
            prepare(client, &query.select(), &[Type::TEXT]).await
        }
        None => {
            let query = Query::describe(client, &source.query, &[], &source.columns).await?;
            prepare(client, &query.select_names(), &[Type::TEXT_ARRAY]).await
        }
    }
}

/// Finding no row frees a name. That must not happen because the query spells the name another
/// way than the trigger does, as with `SELECT lower(name)`.
fn usual_spellings(payload: &str, name: &str) -> impl Iterator<Item = String> {
    let unicode = name
        .parse::<DomainName>()
        .ok()
        .and_then(|name| name.to_unicode());
    let forms = [
        name.to_owned(),
        format!("{name}."),
        name.to_uppercase(),
        payload.to_lowercase(),
    ];
    forms.into_iter().chain(unicode)
}

/// A connection whose other end has vanished gives no error, only silence.
async fn in_time<T>(work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    tokio::time::timeout(PATIENCE, work)
        .await
        .unwrap_or_else(|_| {
            Err(Error::Database(format!(
                "no answer within {} seconds",
                PATIENCE.as_secs()
            )))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_notifications_turns_into_one_full_read() {
        let mut pending = Pending::default();
        let name = "a".repeat(7_999);
        pending.receive(Message::Notification(&name));
        assert!(!pending.everything);
        (0..10_000).for_each(|_| pending.receive(Message::Notification(&name)));
        assert!(pending.everything);
        assert!(pending.names.len() * name.len() <= MAX_PENDING_BYTES + name.len());
    }
}
