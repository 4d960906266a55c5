//! Counts what the peers did.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Result, ensure};

/// How one act of a peer ended, when the server did nothing wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ended {
    AsExpected,
    /// The server refused a large request for lack of budget or time, as it may.
    Shed,
}

#[derive(Debug, Default)]
pub(super) struct Tally {
    acts: Mutex<BTreeMap<&'static str, [u64; 2]>>,
    names: AtomicUsize,
}

impl Tally {
    pub(super) fn record(&self, behaviour: &'static str, ended: Ended) {
        self.acts().entry(behaviour).or_default()[ended as usize] += 1;
    }

    pub(super) fn add_names(&self, count: usize) {
        self.names.fetch_add(count, Ordering::Relaxed);
    }

    pub(super) fn names(&self) -> usize {
        self.names.load(Ordering::Relaxed)
    }

    /// Fails if the run never exercised one of `behaviours`.
    pub(super) fn expect_all(&self, behaviours: impl Iterator<Item = &'static str>) -> Result<()> {
        for behaviour in behaviours {
            let done = self
                .acts()
                .get(behaviour)
                .is_some_and(|[done, _]| *done > 0);
            ensure!(
                done,
                "no peer got through {behaviour:?}; give more --seconds"
            );
        }
        Ok(())
    }

    fn acts(&self) -> MutexGuard<'_, BTreeMap<&'static str, [u64; 2]>> {
        self.acts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:32}{:>12}{:>13}", "behaviour", "as expected", "shed")?;
        for (behaviour, [done, shed]) in self.acts().iter() {
            writeln!(f, "{behaviour:32}{done:12}{shed:13}")?;
        }
        Ok(())
    }
}
