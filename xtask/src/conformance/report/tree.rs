//! Outcomes for a terminal, under the headings of their document and section.

use super::{Grade, printable};
use crate::conformance::runner::Outcome;
use crate::conformance::verdict::Stop;

/// Remembers which headings have been shown.
#[derive(Debug, Default)]
pub(crate) struct Tree {
    document: &'static str,
    section: &'static str,
}

impl Tree {
    /// The lines for the next outcome.
    pub(crate) fn branch(&mut self, grade: Grade, outcome: &Outcome) -> String {
        let entry = outcome.case.entry;
        let mut lines = String::new();
        if self.document != entry.document.name {
            (self.document, self.section) = (entry.document.name, "");
            lines += &format!("{}\n", entry.document.title);
        }
        if self.section != entry.section.name {
            self.section = entry.section.name;
            lines += &format!("  {}\n", entry.section.heading());
        }
        let mark = match grade {
            Grade::Pass => "pass",
            Grade::Warn => "WARN",
            Grade::Fail => "FAIL",
            Grade::Skip => "skip",
            Grade::Error => "ERROR",
        };
        let detail = match &outcome.verdict {
            Ok(None) => String::new(),
            Ok(Some(remark)) | Err(Stop::Skipped(remark) | Stop::Broken(remark)) => {
                format!(": {}", printable(remark))
            }
            Err(Stop::Failed { expected, actual }) => [
                String::new(),
                format!("{}: {}", entry.rule.level, entry.rule.text),
                format!("expected: {}", printable(expected)),
                format!("actual:   {}", printable(actual)),
            ]
            .join("\n          "),
        };
        lines + &format!("    {mark:5} {}{detail}\n", outcome.case)
    }
}
