//! Builds and runs the real `iris`.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// The debug build of `iris`, brought up to date once. `IRIS_BIN` names another binary.
pub fn binary() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    // With the whole workspace selected, it shares its dependencies with `cargo test --workspace`.
    PATH.get_or_init(|| build(&["--workspace"]))
}

/// The release build of `iris`, brought up to date once. `IRIS_BIN` names another binary.
pub fn release_binary() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| build(&["--release"]))
}

/// A command for the Cargo that built this, in the workspace.
pub fn cargo() -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    // Cargo describes the running package in these. Build scripts such as ring's watch them, and
    // would be run again by every other build.
    for (name, _) in std::env::vars_os() {
        if name
            .to_str()
            .is_some_and(|n| n.starts_with("CARGO_PKG_") || n.starts_with("CARGO_MANIFEST_"))
        {
            cargo.env_remove(name);
        }
    }
    cargo.current_dir(crate::workspace());
    cargo
}

fn build(selection: &[&str]) -> PathBuf {
    if let Some(path) = std::env::var_os("IRIS_BIN") {
        return path.into();
    }
    let output = cargo()
        .args([
            "build",
            "--quiet",
            "--bin",
            "iris",
            "--message-format=json-render-diagnostics",
        ])
        .args(selection)
        .stderr(Stdio::inherit())
        .output()
        .expect("cargo starts");
    assert!(output.status.success(), "iris does not build");
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<serde_json::Value>()
        .find_map(|message| Some(message.ok()?["executable"].as_str()?.into()))
        .expect("cargo names the executable")
}

/// A command for [`binary`], with none of the caller's settings that would change its behaviour.
pub fn iris() -> Command {
    let mut command = Command::new(binary());
    for name in [
        "IRIS_PASSWORD",
        "NO_COLOR",
        "CLICOLOR_FORCE",
        "NOTIFY_SOCKET",
        "PGPASSWORD",
    ] {
        command.env_remove(name);
    }
    command.stdin(Stdio::null());
    command
}

/// What a finished command left.
#[derive(Debug)]
pub struct Output {
    /// Its exit code.
    pub code: i32,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Output {
    /// Runs `command` to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the command starts");
        Self {
            code: output.status.code().expect("no signal ends the command"),
            stdout: String::from_utf8(output.stdout).expect("standard output is UTF-8"),
            stderr: String::from_utf8(output.stderr).expect("standard error is UTF-8"),
        }
    }
}

/// Runs `iris` with these arguments to its end.
pub fn run(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Output {
    Output::of(iris().args(args))
}
