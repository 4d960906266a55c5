//! `cargo xtask conformance`: judges an IRIS server, and our client, by the RFCs.
//!
//! [`rules`] lists what is judged. A server case in [`cases`] talks to its peer through a
//! [`probe`], and a case in [`client`] runs our client against scripted servers. Both use only
//! the runner's own [`codec`].

mod cases;
mod client;
mod codec;
#[cfg(test)]
mod faults;
mod fixture;
mod foreign;
mod probe;
mod report;
mod rules;
mod runner;
mod schemas;
mod select;
mod verdict;
mod wire;

#[cfg(target_os = "linux")]
pub(crate) use wire::tls_provider;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, bail};

use self::probe::{Probe, Transport};
use self::report::tree::Tree;
use self::report::{Grade, Report, junit, manual, printable};
use self::rules::{Entry, entries};
use self::runner::{Case, Runner, Side};
use self::schemas::Schemas;
use self::verdict::Stop;

/// The exit code of a run that judged nothing, as of clap's usage errors.
const NOTHING_JUDGED: u8 = 2;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only these rules: a document (4993), a section (4993/3.1), a name or its last part
    #[arg(value_name = "SELECTOR")]
    selectors: Vec<String>,
    /// Fail for a broken SHOULD too, instead of warning
    #[arg(long)]
    strict: bool,
    /// Validate all XML received against DIR/all.xsd, with xmllint
    #[arg(long, value_name = "DIR")]
    schemas: Option<PathBuf>,
    /// Also write the results to this file as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// How long one answer may take [default: 8 for another server, 60 for ours]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=3600))]
    timeout: Option<u64>,
    /// List the selected rules and run nothing
    #[arg(long)]
    list: bool,
    /// Write docs/conformance.md from the list of rules and run nothing
    #[arg(long, exclusive = true)]
    write_doc: bool,
    #[command(flatten)]
    foreign: foreign::Args,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<ExitCode> {
    if args.write_doc {
        write_file(&manual::path(), manual::write())?;
        return Ok(ExitCode::SUCCESS);
    }
    let patience = |default| Duration::from_secs(args.timeout.unwrap_or(default));
    let understood = select::select(&args.selectors).and_then(|rules| {
        let schemas = args.schemas.as_deref().map(Schemas::open).transpose()?;
        Ok((rules, schemas, args.foreign.probes(patience(8))?))
    });
    let (rules, schemas, probes) = match understood {
        Ok(understood) => understood,
        Err(error) => return Ok(nothing_judged(&format!("{error:#}"))),
    };
    if args.list {
        rules.iter().for_each(|entry| {
            print(&format!(
                "{} ({}): {}\n",
                entry.name(),
                entry.rule.level,
                entry.rule.text
            ))
        });
        return Ok(ExitCode::SUCCESS);
    }

    let runner = if probes.is_empty() {
        Runner::ours(patience(60))?
    } else {
        probes.iter().try_for_each(reach)?;
        Runner::foreign(probes)
    };
    let cases = cases_of(&rules, &runner, schemas.is_some());
    if cases.iter().all(|case| case.side == Side::Xml) {
        return Ok(nothing_judged(
            "the selected rules have no case for this peer",
        ));
    }
    let (mut tree, mut report) = (Tree::default(), Report::default());
    runner.run(&cases, schemas.as_ref(), |outcome| {
        let grade = Grade::of(&outcome, args.strict);
        print(&tree.branch(grade, &outcome));
        report.graded.push((grade, outcome));
    });
    print_summary(&report);
    let left_out = rules
        .iter()
        .copied()
        .flat_map(Case::all_of)
        .filter(|case| !runner.concerns(case))
        .count();
    if left_out > 0 {
        print(&format!(
            "{left_out} more are about our client, our own decisions or a transport that was not named\n"
        ));
    }
    if let Some(path) = &args.junit {
        write_file(path, junit::write(&report))?;
    }
    Ok(match report.exit_code() {
        NOTHING_JUDGED => nothing_judged("every selected case was skipped"),
        code => code.into(),
    })
}

/// With schemas at hand, their cases run whatever was selected.
fn cases_of(rules: &[Entry], runner: &Runner, with_schemas: bool) -> Vec<Case> {
    let selected = |case: &Case| rules.iter().any(|entry| entry.name() == case.entry.name());
    let cases = entries()
        .flat_map(Case::all_of)
        .filter(|case| runner.concerns(case));
    cases
        .filter(|case| selected(case) || with_schemas && case.side == Side::Xml)
        .collect()
}

/// A server that is not there, or a wrong authority, is one error and not one for every case.
fn reach(probe: &Probe) -> anyhow::Result<()> {
    let server = format!("{}://{}", probe.transport, probe.address);
    let reached = match probe.ask(probe.lookup()) {
        Ok(answer) if answer.is_error("authority-error") => {
            bail!(
                "{server} does not serve `{}`: correct --authority",
                probe.subject.authority
            )
        }
        Ok(_) => Ok(()),
        Err(_) if probe.transport == Transport::Lwz => probe.ask_versions().map(drop),
        Err(_) => probe.connect().map(drop),
    };
    let cause = match reached {
        Ok(()) => return Ok(()),
        Err(Stop::Failed { expected, actual }) => format!("expected {expected}: {actual}"),
        Err(Stop::Skipped(cause) | Stop::Broken(cause)) => cause,
    };
    bail!("cannot reach {server}: {}", printable(&cause))
}

/// Repeats what went wrong, which a long tree has scrolled away.
fn print_summary(report: &Report) {
    print("\n");
    for (grade, outcome) in &report.graded {
        match grade {
            Grade::Fail | Grade::Error => print(&format!("failed: {}\n", outcome.case)),
            Grade::Warn => print(&format!("warned: {}\n", outcome.case)),
            Grade::Pass | Grade::Skip => {}
        }
    }
    print(&format!("{report}\n"));
}

/// A closed pipe does not change the exit code, which is the verdict.
fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

fn nothing_judged(reason: &str) -> ExitCode {
    eprintln!("error: {reason}");
    NOTHING_JUDGED.into()
}

fn write_file(path: &Path, content: String) -> anyhow::Result<()> {
    std::fs::write(path, content).with_context(|| format!("cannot write {}", path.display()))
}
