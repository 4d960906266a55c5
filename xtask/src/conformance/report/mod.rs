//! What a run comes to, and the forms in which it is written.

pub(crate) mod junit;
pub(crate) mod manual;
pub(crate) mod tree;

use std::fmt::{self, Display};

use super::runner::Outcome;
use super::verdict::Stop;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grade {
    Pass,
    /// Advice was not followed, and the run is not strict.
    Warn,
    Fail,
    Skip,
    /// The runner could not judge.
    Error,
}

impl Grade {
    pub(crate) fn of(outcome: &Outcome, strict: bool) -> Self {
        match &outcome.verdict {
            Ok(_) => Self::Pass,
            Err(Stop::Failed { .. }) if !strict && outcome.case.entry.rule.level.is_advice() => {
                Self::Warn
            }
            Err(Stop::Failed { .. }) => Self::Fail,
            Err(Stop::Skipped(_)) => Self::Skip,
            Err(Stop::Broken(_)) => Self::Error,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Report {
    pub(crate) graded: Vec<(Grade, Outcome)>,
}

impl Report {
    pub(crate) fn count(&self, grade: Grade) -> usize {
        self.graded
            .iter()
            .filter(|(given, _)| *given == grade)
            .count()
    }

    /// A run in which everything was skipped has judged nothing, and is no success.
    pub(crate) fn exit_code(&self) -> u8 {
        if self.count(Grade::Fail) + self.count(Grade::Error) > 0 {
            1
        } else if self.count(Grade::Skip) == self.graded.len() {
            2
        } else {
            0
        }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} cases: {} passed, {} failed, {} warned, {} skipped",
            self.graded.len(),
            self.count(Grade::Pass),
            self.count(Grade::Fail) + self.count(Grade::Error),
            self.count(Grade::Warn),
            self.count(Grade::Skip),
        )
    }
}

/// Spells out what a peer could use to steer a terminal, or what XML cannot hold.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::conformance::codec::xml::Element;
    use crate::conformance::runner::Case;
    use crate::conformance::select::select;
    use crate::conformance::verdict::{Verdict, fail, skip};

    const MUST: &str = "4993/3.1.2/same-id";
    const SHOULD: &str = "4993/3.1.7/reserved-bit";

    fn report(strict: bool, verdicts: &[(&str, Verdict)]) -> Report {
        let graded = verdicts.iter().map(|(name, verdict)| {
            let outcome = Outcome {
                case: Case::all_of(select(&[(*name).into()]).unwrap()[0])[0],
                verdict: verdict.clone().map(|()| None),
                time: Duration::from_millis(250),
            };
            (Grade::of(&outcome, strict), outcome)
        });
        Report {
            graded: graded.collect(),
        }
    }

    #[test]
    fn a_broken_should_fails_only_a_strict_run() {
        let code = |strict, name, verdict| report(strict, &[(name, verdict)]).exit_code();
        assert_eq!(code(false, SHOULD, fail("a", "b")), 0);
        assert_eq!(code(true, SHOULD, fail("a", "b")), 1);
        assert_eq!(code(false, MUST, fail("a", "b")), 1);
        assert_eq!(
            code(false, SHOULD, Err(Stop::Broken("no socket".into()))),
            1
        );
    }

    #[test]
    fn a_run_that_judged_nothing_exits_2() {
        assert_eq!(report(true, &[]).exit_code(), 2);
        assert_eq!(report(true, &[(MUST, skip("why"))]).exit_code(), 2);
        assert_eq!(
            report(true, &[(MUST, skip("why")), (SHOULD, Ok(()))]).exit_code(),
            0
        );
    }

    #[test]
    fn the_tree_shows_expected_and_actual_and_keeps_a_peers_text_harmless() {
        let mut tree = tree::Tree::default();
        let report = report(
            false,
            &[(MUST, fail("ID 1", "\x1b[2J\nID 2")), (SHOULD, skip("why"))],
        );
        let shown: String = report
            .graded
            .iter()
            .map(|(grade, outcome)| tree.branch(*grade, outcome))
            .collect();
        let expected = [
            "RFC 4993: IRIS-LWZ",
            "  3.1.2 Response descriptor",
            "    FAIL  4993/3.1.2/same-id (lwz)",
            "          MUST: Every other response bears the ID of its request.",
            "          expected: ID 1",
            r"          actual:   \u{1b}[2J\nID 2",
            "  3.1.7 Other information",
            "    skip  4993/3.1.7/reserved-bit (lwz): why",
        ];
        assert_eq!(shown.lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn junit_has_the_same_totals_and_stays_well_formed() {
        let verdicts = [
            (MUST, fail("<a>", "\"\0\u{ffff}&")),
            (MUST, Ok(())),
            (SHOULD, fail("a", "b")),
            (SHOULD, skip("why")),
        ];
        let root = Element::parse(junit::write(&report(false, &verdicts)).as_bytes()).unwrap();
        let suite = root.find("testsuite").unwrap();
        let totals =
            ["tests", "failures", "errors", "skipped"].map(|name| suite.token(name).unwrap());
        assert_eq!(totals, ["4", "1", "0", "1"]);
        let failure = suite.find("testcase/failure").unwrap();
        assert_eq!(
            failure.token("message"),
            Some(r#"expected: <a>; actual: "\0\u{ffff}&"#)
        );
        assert_eq!(suite.all("testcase/system-out").len(), 1);
    }
}
