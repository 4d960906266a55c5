//! The bound on memory that waiting connections hold together.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// What a connection may hold without asking. The connection limit bounds the sum, and small
/// requests never touch the shared counter.
const ALLOWANCE: usize = 4 << 10;

#[derive(Debug)]
pub(super) struct Budget {
    free: AtomicUsize,
}

/// What the connections of one source have claimed together.
#[derive(Clone, Debug, Default)]
pub(super) struct Tab(Arc<AtomicUsize>);

impl Budget {
    pub(super) fn new(bytes: usize) -> Self {
        Self { free: bytes.into() }
    }

    pub(super) fn claim<'a>(&'a self, tab: &'a Tab) -> Claim<'a> {
        Claim {
            budget: self,
            tab: &tab.0,
            bytes: 0,
        }
    }
}

/// One connection's share of the budget.
#[derive(Debug)]
pub(super) struct Claim<'a> {
    budget: &'a Budget,
    tab: &'a AtomicUsize,
    bytes: usize,
}

impl Claim<'_> {
    /// Sets the share to cover `held` bytes. If there is no room, leaves it and returns false.
    ///
    /// As much must stay free as the source's other connections hold. So one connection can use the
    /// whole budget, but a source cannot take more than about half of it by opening many.
    pub(super) fn cover(&mut self, held: usize) -> bool {
        let (free, wanted) = (&self.budget.free, held.saturating_sub(ALLOWANCE));
        if wanted > self.bytes {
            let others = self.tab.load(Ordering::Relaxed) - self.bytes;
            let take = |free: usize| {
                free.checked_sub(wanted - self.bytes)
                    .filter(|&left| left >= others)
            };
            if free
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take)
                .is_err()
            {
                return false;
            }
            self.tab.fetch_add(wanted - self.bytes, Ordering::Relaxed);
        } else if wanted < self.bytes {
            free.fetch_add(self.bytes - wanted, Ordering::Relaxed);
            self.tab.fetch_sub(self.bytes - wanted, Ordering::Relaxed);
        }
        self.bytes = wanted;
        true
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.cover(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn claims_share_the_budget_and_return_it() {
        let budget = Budget::new(1000);
        let tabs: [Tab; 2] = Default::default();
        let (mut first, mut second) = (budget.claim(&tabs[0]), budget.claim(&tabs[1]));
        assert!(first.cover(ALLOWANCE + 600));
        assert!(!second.cover(ALLOWANCE + 401));
        assert!(second.cover(ALLOWANCE + 400));
        assert!(budget.claim(&tabs[0]).cover(ALLOWANCE));
        drop(first);
        assert!(second.cover(ALLOWANCE + 1000));
        assert!(!second.cover(ALLOWANCE + 1001));
    }
}
