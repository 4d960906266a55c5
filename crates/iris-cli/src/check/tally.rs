//! How many names got each verdict.

use std::fmt;
use std::process::ExitCode;

use indicatif::HumanCount;
use iris_lookup::{Check, Verdict};

use crate::wording::counted;

#[derive(Debug, Default)]
pub(super) struct Tally {
    counts: [usize; Verdict::ALL.len()],
    first_unknown: Option<Check>,
}

impl Tally {
    pub(super) fn add(&mut self, check: &Check) {
        self.counts[check.verdict() as usize] += 1;
        if check.verdict() == Verdict::Unknown && self.first_unknown.is_none() {
            self.first_unknown = Some(check.clone());
        }
    }

    pub(super) fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    pub(super) fn exit_code(&self) -> ExitCode {
        u8::from(self.first_unknown.is_some()).into()
    }

    /// Says that some names are unknown, for someone who does not see the rows.
    pub(super) fn warning(&self) -> Option<String> {
        let first = self.first_unknown.as_ref()?;
        let (name, reason) = (first.name().unwrap_or(first.input()), first.reason()?);
        Some(match self.counts[Verdict::Unknown as usize] - 1 {
            0 => format!("{name} is unknown: {reason}"),
            more => {
                let others = counted(more, "other name");
                format!("{name} and {others} are unknown; the first because: {reason}")
            }
        })
    }
}

impl fmt::Display for Tally {
    /// "3 names: 1 available, 2 taken".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&counted(self.total(), "name"))?;
        let mut separator = ':';
        for verdict in Verdict::ALL {
            let count = self.counts[verdict as usize];
            if count > 0 {
                write!(f, "{separator} {} {verdict}", HumanCount(count as u64))?;
                separator = ',';
            }
        }
        Ok(())
    }
}
