//! `cargo xtask conformance`: judges an IRIS server, and our client, by the RFCs.

use std::process::ExitCode;

/// What to judge and how to report it.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_: &Args) -> anyhow::Result<ExitCode> {
    eprintln!("error: no case was selected");
    Ok(ExitCode::from(2))
}
