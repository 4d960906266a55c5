//! The bound on memory that waiting connections hold together.

use std::sync::atomic::{AtomicUsize, Ordering};

/// What a connection may hold without asking. The connection limit bounds the sum, and small
/// requests never touch the shared counter.
const ALLOWANCE: usize = 4 << 10;

#[derive(Debug)]
pub(super) struct Budget {
    free: AtomicUsize,
}

impl Budget {
    pub(super) fn new(bytes: usize) -> Self {
        Self { free: bytes.into() }
    }

    pub(super) fn claim(&self) -> Claim<'_> {
        Claim {
            budget: self,
            bytes: 0,
        }
    }
}

/// One connection's share of the budget.
#[derive(Debug)]
pub(super) struct Claim<'a> {
    budget: &'a Budget,
    bytes: usize,
}

impl Claim<'_> {
    /// Sets the share to cover `held` bytes. If there is no room, leaves it and returns false.
    pub(super) fn cover(&mut self, held: usize) -> bool {
        let (free, wanted) = (&self.budget.free, held.saturating_sub(ALLOWANCE));
        if wanted > self.bytes {
            let take = |free: usize| free.checked_sub(wanted - self.bytes);
            if free
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take)
                .is_err()
            {
                return false;
            }
        } else if wanted < self.bytes {
            free.fetch_add(self.bytes - wanted, Ordering::Relaxed);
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
        let (mut first, mut second) = (budget.claim(), budget.claim());
        assert!(first.cover(ALLOWANCE + 600));
        assert!(!second.cover(ALLOWANCE + 401));
        assert!(second.cover(ALLOWANCE + 400));
        assert!(budget.claim().cover(ALLOWANCE));
        drop(first);
        assert!(second.cover(ALLOWANCE + 1000));
        assert!(!second.cover(ALLOWANCE + 1001));
    }
}
