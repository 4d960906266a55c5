//! Tells a leak from an allocator that is settling.

use anyhow::{Result, ensure};

pub(super) const MIB: u64 = 1 << 20;

pub(super) fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / MIB as f64
}

/// Fails if the resident sizes after each round keep rising.
///
/// An allocator keeps some of what a burst has freed, so sizes jump about below a ceiling that
/// the first rounds find. A leak lifts even the least of the last rounds above that ceiling.
pub(super) fn expect_level(residents: &[u64]) -> Result<()> {
    let ceiling = residents
        .iter()
        .take(residents.len() / 2)
        .max()
        .copied()
        .unwrap_or(0);
    let last = residents.iter().rev().take(2).min().copied().unwrap_or(0);
    ensure!(
        last <= ceiling + ceiling / 10 + 2 * MIB,
        "memory grew from at most {:.1} MiB in the first half to {:.1} MiB at the end",
        mebibytes(ceiling),
        mebibytes(last)
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_level(residents: [u64; 10]) -> bool {
        expect_level(&residents.map(|size| size * MIB)).is_ok()
    }

    #[test]
    fn warming_up_and_one_late_burst_are_level() {
        assert!(is_level([30, 45, 52, 50, 53, 51, 54, 52, 53, 70]));
    }

    #[test]
    fn a_steady_rise_is_a_leak() {
        assert!(!is_level([30, 32, 34, 36, 38, 40, 42, 44, 46, 48]));
    }
}
