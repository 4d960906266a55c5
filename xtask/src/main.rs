//! Project tasks, run as `cargo xtask`.

mod conformance;
mod interop;

use std::process::ExitCode;

use clap::Parser;

/// Project tasks.
#[derive(Debug, Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Judge an IRIS server, and our client, by RFC 4991, 4992 and 4993
    Conformance(conformance::Args),
    /// Test the real `iris` against programs that others wrote
    Interop(interop::Args),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Conformance(args) => conformance::run(&args),
        Task::Interop(args) => interop::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}
