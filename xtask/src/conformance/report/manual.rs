//! `docs/conformance.md`: a fixed introduction, then the list of rules as tables.

use std::path::PathBuf;

use crate::conformance::rules::{Check, DOCUMENTS, Entry, Level, entries};
use crate::conformance::runner::Case;

pub(crate) fn path() -> PathBuf {
    iris_fixtures::workspace().join("docs/conformance.md")
}

pub(crate) fn write() -> String {
    let mut page = String::from(
        "<!-- Made by `cargo xtask conformance --write-doc` from xtask/src/conformance. -->\n\n",
    );
    page += include_str!("introduction.md");
    page += &totals();
    page += &departures();
    for document in DOCUMENTS {
        page += &format!("\n## {}\n", document.title);
        for section in document.sections {
            page += &format!(
                "\n### {}\n\n| Name | Level | Rule | Checked by |\n|---|---|---|---|\n",
                section.heading()
            );
            page.extend(section.rules.iter().map(|rule| {
                row(Entry {
                    document,
                    section,
                    rule,
                })
            }));
        }
    }
    page
}

fn totals() -> String {
    use Level::{Decision, Defined, Described, Must, MustNot, Should, ShouldNot};
    let mut table = String::from(
        "\n## Totals\n\n| | MUST, MUST NOT | SHOULD, SHOULD NOT | Other rules | Cases |\n|---|--:|--:|--:|--:|\n",
    );
    for document in DOCUMENTS {
        let own = || entries().filter(|entry| entry.document.name == document.name);
        let count = |levels: &[Level]| {
            own()
                .filter(|entry| levels.contains(&entry.rule.level))
                .count()
        };
        table += &format!(
            "| {} | {} | {} | {} | {} |\n",
            document.title,
            count(&[Must, MustNot]),
            count(&[Should, ShouldNot]),
            count(&[Defined, Described, Decision]),
            own().flat_map(Case::all_of).count(),
        );
    }
    table
}

fn departures() -> String {
    let mut table = String::from(
        "\n## Where we depart from the RFCs\n\n| Name | Level | Reason |\n|---|---|---|\n",
    );
    for entry in entries() {
        for check in entry.rule.checks {
            if let Check::Departure(reason) = check {
                table += &format!("| `{}` | {} | {reason} |\n", entry.name(), entry.rule.level);
            }
        }
    }
    table
}

fn row(entry: Entry) -> String {
    let cases = Case::all_of(entry)
        .into_iter()
        .map(|case| case.side.to_string());
    let others = entry.rule.checks.iter().filter_map(|check| match check {
        Check::Test(file, name) => Some(format!("test [`{name}`](../{file})")),
        Check::Through(name) => Some(format!("`{name}`")),
        Check::Departure(_) => Some("[departure](#where-we-depart-from-the-rfcs)".into()),
        Check::Server(..) | Check::Client(_) | Check::Schema(_) => None,
    });
    let checks = cases.chain(others).collect::<Vec<_>>().join(", ");
    format!(
        "| `{}` | {} | {} | {checks} |\n",
        entry.name(),
        entry.rule.level,
        entry.rule.text
    )
}

#[cfg(test)]
mod tests {
    use clap::Args as _;

    use super::*;

    #[test]
    fn the_page_is_current() {
        let page = std::fs::read_to_string(path())
            .unwrap()
            .replace("\r\n", "\n");
        assert!(
            page == write(),
            "docs/conformance.md is out of date: run `cargo xtask conformance --write-doc`"
        );
    }

    #[test]
    fn the_page_explains_every_flag() {
        let command = crate::conformance::Args::augment_args(clap::Command::new("conformance"));
        let page = write();
        for flag in command.get_arguments().filter_map(clap::Arg::get_long) {
            assert!(
                page.contains(&format!("| `--{flag}")),
                "--{flag} is missing"
            );
        }
    }
}
