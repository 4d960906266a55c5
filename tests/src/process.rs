//! The resources of a process: what Linux tells of them, and limits on them.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::time::clock_getcpuclockid;
use nix::unistd::Pid;

/// The bytes that it has in memory now.
pub fn resident(pid: u32) -> Result<u64> {
    status_bytes(pid, "VmRSS:")
}

/// The most bytes that it has had in memory.
pub fn peak_resident(pid: u32) -> Result<u64> {
    status_bytes(pid, "VmHWM:")
}

/// The number of its open file descriptors.
pub fn open_descriptors(pid: u32) -> Result<usize> {
    Ok(fs::read_dir(format!("/proc/{pid}/fd"))?.count())
}

/// The user and system time of all its threads.
pub fn cpu_time(pid: u32) -> Result<Duration> {
    Ok(clock_getcpuclockid(Pid::from_raw(pid.cast_signed()))?
        .now()?
        .into())
}

fn status_bytes(pid: u32, key: &str) -> Result<u64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status"))?;
    let value = status.lines().find_map(|line| line.strip_prefix(key));
    let value = value.with_context(|| format!("process {pid} has no {key} it may have ended"))?;
    Ok(value.trim_end_matches("kB").trim().parse::<u64>()? * 1024)
}

/// A command that runs `program` under `ulimit OPTION VALUE`, as both the soft and the hard limit.
pub fn limited(program: &Path, option: &str, value: u64) -> Command {
    let mut command = Command::new("sh");
    let script = format!("ulimit {option} {value} && exec \"$0\" \"$@\"");
    command.arg("-c").arg(script).arg(program);
    command
}
