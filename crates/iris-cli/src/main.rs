//! The `iris` command: arguments, configuration, output and wiring.

mod console;
mod manual;
mod password;
mod printable;
mod user;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Serves and checks domain name availability over IRIS (LWZ, XPC and XPCS).
#[derive(Debug, Parser)]
#[command(name = "iris", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Add, remove and list the users who may log in
    User(user::Args),
    /// Print a completion script for a shell
    Completions(manual::CompletionsArgs),
    /// Print the manual page
    Man,
}

/// Wrong usage, an unreadable file or a bad configuration. clap exits with the same code.
const TROUBLE: u8 = 2;

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::User(args) => user::run(args).map(|()| ExitCode::SUCCESS),
        Command::Completions(args) => manual::completions(&args),
        Command::Man => manual::man(),
    };
    match outcome {
        Ok(code) => code,
        Err(error) if error.is::<console::PipeClosed>() => ExitCode::SUCCESS,
        Err(error) => {
            console::error(&error);
            ExitCode::from(TROUBLE)
        }
    }
}
