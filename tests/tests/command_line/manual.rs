//! The reference page, the manual page and the completions agree with the real flags.

use std::collections::{BTreeMap, BTreeSet};

use crate::fixture::*;

const REFERENCE: &str = include_str!("../../../docs/command-line.md");

type Flags = BTreeSet<String>;

/// The flags of each command that has no subcommands, as `-s, --server <URL>`, from `-h`.
fn real_flags(command: &str, found: &mut BTreeMap<String, Flags>) {
    let run = iris(&format!("{} -h", command.trim_start_matches("iris")));
    let help = run.quiet_success();
    if let Some((_, list)) = help.split_once("Commands:\n") {
        let entries = list.lines().take_while(|line| !line.is_empty());
        let names = entries.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
        for name in names.filter(|name| !["", "help"].contains(name)) {
            real_flags(&format!("{command} {name}"), found);
        }
        return;
    }
    let flags = help
        .lines()
        .filter(|line| line.starts_with("  -") || line.starts_with("      --"))
        .map(|line| {
            line.trim()
                .split("  ")
                .next()
                .unwrap()
                .replace(['<', '>'], "")
        })
        .filter(|flag| flag != "-h, --help");
    found.insert(command.to_owned(), flags.collect());
}

fn all_real_flags() -> BTreeMap<String, Flags> {
    let mut found = BTreeMap::new();
    real_flags("iris", &mut found);
    assert!(found["iris check"].contains("-s, --server URL"));
    found
}

/// The flags in the first column of a section's tables, and those of the section it links to.
fn documented_flags(heading: &str) -> Flags {
    let (_, rest) = REFERENCE
        .split_once(&format!("# {heading}\n"))
        .unwrap_or_else(|| panic!("docs/command-line.md has no section {heading}"));
    let section = rest.split("\n##").next().unwrap();
    let cells = section
        .lines()
        .filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    let mut flags: Flags = cells
        .filter(|cell| cell.starts_with('-'))
        .map(Into::into)
        .collect();
    if section.contains("(#connection-flags)") {
        flags.extend(documented_flags("Connection flags"));
    }
    flags
}

#[test]
fn the_reference_lists_exactly_the_real_commands_and_flags() {
    let real = all_real_flags();
    for (command, flags) in &real {
        assert_eq!(
            &documented_flags(&format!("`{command}`")),
            flags,
            "{command}"
        );
    }
    let headings = REFERENCE.lines().filter(|line| line.starts_with("##"));
    for command in headings.filter_map(|heading| heading.split('`').nth(1)) {
        assert!(
            real.keys().any(|real| real.starts_with(command)),
            "{command} does not exist"
        );
    }
}

#[test]
fn the_manual_page_and_the_completions_know_every_flag() {
    let man = iris("man").quiet_success().replace("\\-", "-");
    let scripts = ["bash", "zsh", "fish"].map(|shell| iris(&format!("completions {shell}")));
    for (command, flags) in all_real_flags() {
        let heading = format!(".SH \"{}\"\n", command.to_uppercase());
        let section = man
            .split_once(&heading)
            .expect(&heading)
            .1
            .split(".SH")
            .next()
            .unwrap();
        for flag in flags {
            let long = flag.split("--").nth(1).unwrap().split(' ').next().unwrap();
            assert!(section.contains(&format!("--{long}")), "{command} --{long}");
            assert!(
                scripts
                    .iter()
                    .all(|script| script.quiet_success().contains(long)),
                "{long}"
            );
        }
    }
}
