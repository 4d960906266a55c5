//! Keeps the data equal to the database, through changes, outages and restarts.
//!
//! No change is lost because listening always begins before a full read does: what commits
//! earlier is in the read, and what commits later is announced.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep, sleep_until};

use super::full_read::read_all;
use super::listener::Listener;
use super::{PostgresSource, runtime};
use crate::layer::Layer;
use crate::load::Store;
use crate::{Error, LoadEvent, LoaderConfig, ServiceConfig};

/// How often the database is asked for a sign of life, which renews the data's age.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// The most names that are read again in one query.
const BATCH: usize = 1000;
/// A changed name takes ten times the memory of one in the index. A full read folds them in.
const MAX_CHANGES: usize = 500_000;

/// The handle on the following thread, which ends when this is dropped.
pub(crate) struct Follower {
    resync: mpsc::Sender<()>,
    _stop: oneshot::Sender<Infallible>,
}

impl Follower {
    /// Blocks until the first full read is in the store.
    pub(crate) fn start(
        source: PostgresSource,
        config: LoaderConfig,
        service: ServiceConfig,
        files: Layer,
    ) -> Result<(Arc<Store>, Self), Error> {
        let (resync, requests) = mpsc::channel(1);
        let (stop, stopped) = oneshot::channel();
        let (started, outcome) = std::sync::mpsc::channel();
        let failed = started.clone();
        let work = async move {
            let listener = Listener::open(&source).await?;
            let rows = read_all(&source, &config, source.skip_bad_rows).await?;
            let store = Store::new(config, service, files, Some(rows))?;
            let _ = started.send(Ok(Arc::clone(&store)));
            tokio::select! {
                _ = stopped => Ok(()),
                never = Following::new(source, store, requests).run(listener) => match never {},
            }
        };
        spawn("iris-postgres", move || {
            if let Err(error) = runtime().and_then(|runtime| runtime.block_on(work)) {
                let _ = failed.send(Err(error));
            }
        })?;
        let store = outcome
            .recv()
            .map_err(|_| Error::Database("the first read ended early".into()));
        Ok((
            store??,
            Self {
                resync,
                _stop: stop,
            },
        ))
    }

    pub(crate) fn request_resync(&self) {
        // If the channel is full, a full read that has not begun yet is on its way.
        let _ = self.resync.try_send(());
    }
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<(), Error> {
    std::thread::Builder::new()
        .name(name.to_owned())
        .spawn(work)
        .map(drop)
        .map_err(Error::Thread)
}

/// Pauses that double from a quarter of a second.
struct Backoff {
    failures: u32,
    longest: Duration,
}

impl Backoff {
    fn up_to(seconds: u64) -> Self {
        Self {
            failures: 0,
            longest: Duration::from_secs(seconds),
        }
    }

    fn next(&mut self) -> Duration {
        self.failures = (self.failures + 1).min(16);
        (Duration::from_millis(125) * (1 << self.failures)).min(self.longest)
    }
}

struct Following {
    source: PostgresSource,
    store: Arc<Store>,
    requests: mpsc::Receiver<()>,
    /// How many full reads have begun since the first.
    generation: u64,
    /// While changes may have been missed: the first full read that is sure to have them.
    awaited: Option<u64>,
    /// The full read under way, which sends whether it succeeded. Dropping this cancels it.
    reading: Option<oneshot::Receiver<bool>>,
    /// When the next full read is due. `None` is further off than the clock can say.
    next_read: Option<Instant>,
    /// No full read begins before this, so that notifications cannot drive one after another.
    rest_until: Instant,
    /// What the observer was last told of an outage that is not over.
    outage: Option<String>,
    reconnects: Backoff,
    rereads: Backoff,
}

impl Following {
    fn new(source: PostgresSource, store: Arc<Store>, requests: mpsc::Receiver<()>) -> Self {
        Self {
            next_read: Instant::now().checked_add(source.resync_interval),
            source,
            store,
            requests,
            generation: 0,
            rest_until: Instant::now(),
            awaited: None,
            reading: None,
            outage: None,
            reconnects: Backoff::up_to(5),
            rereads: Backoff::up_to(60),
        }
    }

    async fn run(mut self, first: Listener) -> Infallible {
        let mut listener = Ok(first);
        loop {
            let Err(error) = match listener {
                Ok(listener) => self.follow(listener).await,
                Err(error) => Err(error),
            };
            self.reading = None;
            self.missed_changes();
            let reason = error.to_string();
            if self.outage.as_ref() != Some(&reason) {
                self.store.config.notify(&LoadEvent::DatabaseLost(&error));
            }
            self.outage = Some(reason);
            sleep(self.reconnects.next()).await;
            listener = Listener::open(&self.source).await;
        }
    }

    /// Follows one connection until it fails.
    async fn follow(&mut self, mut listener: Listener) -> Result<Infallible, Error> {
        let mut heartbeat = Instant::now();
        loop {
            let mut confirmed = None;
            if Instant::now() >= heartbeat {
                confirmed = Some(SystemTime::now());
                if let Err(error) = listener.ping().await {
                    return Err(listener.take_pending().closed.unwrap_or(error));
                }
                heartbeat = Instant::now() + HEARTBEAT;
            }
            self.apply_pending(&mut listener).await?;
            if let Some(time) = confirmed.filter(|_| self.awaited.is_none()) {
                self.store.update(|registry| {
                    if let Some(database) = &mut registry.database {
                        database.synced = time;
                    }
                });
            }
            let due = self.next_read.map(|due| due.max(self.rest_until));
            if self.reading.is_none() && due.is_some_and(|due| due <= Instant::now()) {
                self.begin_full_read()?;
            }

            tokio::select! {
                () = listener.arrival() => {}
                () = sleep_until(heartbeat) => {}
                Some(()) = self.requests.recv() => {
                    self.rest_until = Instant::now();
                    self.next_read = Some(self.rest_until);
                }
                Some(succeeded) = finished(&mut self.reading) => {
                    self.end_full_read(succeeded);
                    heartbeat = Instant::now();
                }
            }
        }
    }

    async fn apply_pending(&mut self, listener: &mut Listener) -> Result<(), Error> {
        let pending = listener.take_pending();
        if let Some(error) = pending.closed {
            return Err(error);
        }
        if pending.everything {
            self.missed_changes();
        }
        for names in pending.names.chunks(BATCH) {
            let changes = listener.read(names).await?;
            let changed = self.store.update(|registry| {
                for (name, details) in &changes.names {
                    registry.change(name, details.as_ref(), self.generation);
                }
                registry
                    .database
                    .as_ref()
                    .map_or(0, |database| database.change_count())
            });
            if changed > MAX_CHANGES && self.reading.is_none() {
                self.next_read = Some(Instant::now());
            }
            if changes.incomplete {
                self.missed_changes();
            }
            if let Some(fault) = changes.fault {
                self.store.config.notify(&LoadEvent::ChangeIgnored(&fault));
            }
        }
        Ok(())
    }

    /// From now on the data ages, until a full read that begins later has succeeded.
    fn missed_changes(&mut self) {
        self.awaited = Some(self.generation + 1);
        self.next_read = Some(Instant::now());
    }

    /// On a thread of its own: building a large index must not hold up changes.
    fn begin_full_read(&mut self) -> Result<(), Error> {
        self.generation += 1;
        self.next_read = None;
        let (source, store) = (self.source.clone(), Arc::clone(&self.store));
        let (generation, routine) = (self.generation, self.awaited.is_none());
        let (mut done, reading) = oneshot::channel();
        self.reading = Some(reading);
        spawn("iris-resync", move || {
            // Failing for one bad row would cost every node all other changes, and then its service.
            let read = async {
                tokio::select! {
                    () = done.closed() => Ok(None),
                    rows = read_all(&source, &store.config, true) => rows.map(Some),
                }
            };
            if let Some(rows) = runtime()
                .and_then(|runtime| runtime.block_on(read))
                .transpose()
            {
                let outcome = rows.and_then(|rows| store.resynchronise(rows, generation, routine));
                let succeeded = outcome.is_ok();
                store.announce(outcome);
                let _ = done.send(succeeded);
            }
        })
    }

    fn end_full_read(&mut self, succeeded: bool) {
        self.reading = None;
        let now = Instant::now();
        if !succeeded {
            self.rest_until = now + self.rereads.next();
            self.next_read = Some(now);
            return;
        }
        self.rest_until = now + HEARTBEAT;
        self.next_read = self
            .next_read
            .or(now.checked_add(self.source.resync_interval));
        (self.rereads.failures, self.reconnects.failures) = (0, 0);
        self.awaited.take_if(|awaited| *awaited <= self.generation);
        if self.awaited.is_none() && self.outage.take().is_some() {
            self.store.config.notify(&LoadEvent::DatabaseBack);
        }
    }
}

/// Whether the full read succeeded, or at once `None` if none is under way.
async fn finished(reading: &mut Option<oneshot::Receiver<bool>>) -> Option<bool> {
    Some(reading.as_mut()?.await.unwrap_or(false))
}
