//! `cargo xtask semver`: whether programs written against an earlier revision still compile.

use std::process::{ExitCode, Stdio};

use anyhow::ensure;
use iris_fixtures::cargo;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The git revision of the last release
    #[arg(long, value_name = "REV")]
    baseline: String,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut version = cargo();
    version
        .args(["semver-checks", "--version"])
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    ensure!(
        version.status()?.success(),
        "cargo-semver-checks is missing: run `cargo install --locked cargo-semver-checks`"
    );
    // No version number excuses a break, so every change is judged as a minor release.
    let status = cargo()
        .args([
            "semver-checks",
            "--workspace",
            "--all-features",
            "--release-type",
            "minor",
        ])
        .args(["--baseline-rev", &args.baseline])
        .status()?;
    Ok(if status.success() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
