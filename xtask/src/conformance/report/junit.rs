//! Outcomes as JUnit XML, for CI systems.

use super::{Grade, Report, printable};
use crate::conformance::codec::xml::escape;
use crate::conformance::runner::Outcome;
use crate::conformance::verdict::Stop;

/// One suite for each document. A warning is a test that passes with output.
pub(crate) fn write(report: &Report) -> String {
    let document = |(_, outcome): &(Grade, Outcome)| outcome.case.entry.document.title;
    let mut xml = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"iris conformance\">\n",
    );
    for suite in report.graded.chunk_by(|a, b| document(a) == document(b)) {
        let count = |grade| suite.iter().filter(|(given, _)| *given == grade).count();
        xml += &format!(
            "  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n",
            text(document(&suite[0])),
            suite.len(),
            count(Grade::Fail),
            count(Grade::Error),
            count(Grade::Skip),
        );
        xml.extend(
            suite
                .iter()
                .map(|(grade, outcome)| test_case(*grade, outcome)),
        );
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn test_case(grade: Grade, outcome: &Outcome) -> String {
    let entry = outcome.case.entry;
    let message = text(&match &outcome.verdict {
        Ok(_) => String::new(),
        Err(Stop::Failed { expected, actual }) => format!("expected: {expected}; actual: {actual}"),
        Err(Stop::Skipped(reason) | Stop::Broken(reason)) => reason.clone(),
    });
    let (level, rule) = (entry.rule.level, text(entry.rule.text));
    let content = match grade {
        Grade::Pass => String::new(),
        Grade::Warn => format!("<system-out>{level}: {rule} {message}</system-out>"),
        Grade::Fail => format!("<failure type=\"{level}\" message=\"{message}\">{rule}</failure>"),
        Grade::Skip => format!("<skipped message=\"{message}\"/>"),
        Grade::Error => format!("<error message=\"{message}\"/>"),
    };
    format!(
        "    <testcase classname=\"{}/{}\" name=\"{}\" time=\"{:.3}\">{content}</testcase>\n",
        entry.document.name,
        entry.section.name,
        outcome.case,
        outcome.time.as_secs_f64(),
    )
}

fn text(raw: &str) -> String {
    escape(&printable(raw))
}
