//! Cores, and what Linux tells of a process.

use std::fs;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;

const THIS_THREAD: Pid = Pid::from_raw(0);

/// One core for the server and another for the load.
pub(super) struct Cores {
    server: usize,
    load: usize,
}

impl Cores {
    /// Takes the first two cores that this process may use, and moves this thread to the load's.
    pub(super) fn claim() -> Result<Self> {
        let allowed = sched_getaffinity(THIS_THREAD)?;
        let mut cores = (0..CpuSet::count()).filter(|&core| allowed.is_set(core) == Ok(true));
        let (Some(server), Some(load)) = (cores.next(), cores.next()) else {
            bail!("the benchmark needs two cores, one for the server and one for the load");
        };
        pin(load)?;
        Ok(Self { server, load })
    }

    /// Runs `spawn` on the server's core, which the processes that it starts inherit.
    pub(super) fn as_server<T>(&self, spawn: impl FnOnce() -> Result<T>) -> Result<T> {
        pin(self.server)?;
        let spawned = spawn();
        pin(self.load)?;
        spawned
    }
}

fn pin(core: usize) -> Result<()> {
    let mut only = CpuSet::new();
    only.set(core)?;
    Ok(sched_setaffinity(THIS_THREAD, &only)?)
}

/// The user and system time of these processes, with all their threads.
pub(super) fn cpu_time(pids: &[u32]) -> Result<Duration> {
    pids.iter()
        .map(|&pid| iris_fixtures::process::cpu_time(pid))
        .sum()
}

/// A process and its descendants, oldest generation first.
pub(super) fn family(pid: u32) -> Result<Vec<u32>> {
    let parents: Vec<(u32, u32)> = fs::read_dir("/proc")?
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
        .filter_map(|pid| Some((pid, parent(pid)?)))
        .collect();
    let (mut family, mut next) = (vec![pid], 0);
    while let Some(&parent) = family.get(next) {
        family.extend(
            parents
                .iter()
                .filter(|(_, of)| *of == parent)
                .map(|(child, _)| child),
        );
        next += 1;
    }
    Ok(family)
}

pub(super) fn hardware() -> Result<String> {
    let processor =
        field("/proc/cpuinfo", "model name").unwrap_or_else(|_| std::env::consts::ARCH.into());
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    Ok(format!("{processor}, Linux {}", kernel.trim()))
}

/// The time of all cores so far, in clock ticks.
#[derive(Clone, Copy)]
pub(super) struct Ticks {
    all: u64,
    /// While the host of a virtual machine ran something else.
    stolen: u64,
}

impl Ticks {
    pub(super) fn now() -> Result<Self> {
        let text = fs::read_to_string("/proc/stat")?;
        // proc_stat(5): steal is the eighth, and the columns after it are counted in earlier ones.
        let columns = text.split_whitespace().skip(1).take(8).map(str::parse);
        let ticks = columns.collect::<Result<Vec<u64>, _>>()?;
        Ok(Self {
            all: ticks.iter().sum(),
            stolen: *ticks.get(7).context("/proc/stat has no steal time")?,
        })
    }

    pub(super) fn percent_stolen_since(self, start: Self) -> f64 {
        100.0 * (self.stolen - start.stolen) as f64 / (self.all - start.all).max(1) as f64
    }
}

fn parent(pid: u32) -> Option<u32> {
    field(&format!("/proc/{pid}/status"), "PPid")
        .ok()?
        .parse()
        .ok()
}

fn field(path: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read {path}"))?;
    let value = text
        .lines()
        .filter_map(|line| line.split_once(':'))
        .find(|(key, _)| key.trim() == name);
    Ok(value
        .with_context(|| format!("{path} has no {name}"))?
        .1
        .trim()
        .to_owned())
}
