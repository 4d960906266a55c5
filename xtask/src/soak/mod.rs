//! `cargo xtask soak`: the real `iris serve` under a memory cap, with many good and bad peers on
//! every transport at once.
//!
//! The load comes in equal rounds. Between them every peer leaves, and the server must be back at
//! no connections, its first number of descriptors, and in the end a level amount of memory.

mod bad;
mod good;
mod memory;
mod names;
mod round;
mod tally;
mod target;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use iris_fixtures::process;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use memory::{MIB, mebibytes};
use round::Round;
use tally::Tally;
use target::Target;

const ROUNDS: u32 = 10;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Seconds of load, over all rounds
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(10..=86_400))]
    seconds: u64,
    /// Well-behaved sessions open at once; a twentieth as many peers misbehave beside them
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    connections: u32,
    /// The server's limit on writable memory (RLIMIT_DATA), in MiB
    #[arg(long, default_value_t = 256, value_name = "MIB")]
    memory_cap: u32,
    /// Seeds what the peers send
    #[arg(long, default_value_t = 4992)]
    seed: u64,
    /// Use the release build, which takes more load but has no overflow checks
    #[arg(long)]
    release: bool,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode> {
    allow_descriptors(u64::from(args.connections) * 2 + 100)?;
    let binary = if args.release {
        iris_fixtures::release_binary()
    } else {
        iris_fixtures::binary()
    };
    let mut target = Target::start(binary, u64::from(args.memory_cap) * MIB)?;
    soak(args, &mut target).with_context(|| target.describe())?;
    println!("no wrong answer, no panic, level memory");
    Ok(ExitCode::SUCCESS)
}

fn soak(args: &Args, target: &mut Target) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let (tally, mut residents) = (Arc::new(Tally::default()), Vec::new());
    println!("round  sessions  names checked  resident MiB");
    for number in 1..=ROUNDS {
        let round = Round {
            access: target.access(),
            tally: Arc::clone(&tally),
            sessions: args.connections,
            time: Duration::from_secs(args.seconds) / ROUNDS,
            seed: args.seed.wrapping_add(u64::from(number) << 32),
        };
        let sessions = runtime
            .block_on(round.run(target))
            .context(format!("round {number}"))?;
        target.expect_rest()?;
        let resident = process::resident(target.pid())?;
        println!(
            "{number:5}  {sessions:8}  {:13}  {:12.1}",
            tally.names(),
            mebibytes(resident)
        );
        residents.push(resident);
    }
    let peak = mebibytes(process::peak_resident(target.pid())?);
    println!(
        "\n{tally}\npeak resident {peak:.1} MiB, under a cap of {} MiB",
        args.memory_cap
    );
    tally.expect_all(round::behaviours())?;
    memory::expect_level(&residents)?;
    target.stop()
}

fn allow_descriptors(needed: u64) -> Result<()> {
    let (_, hard) = getrlimit(Resource::RLIMIT_NOFILE)?;
    ensure!(
        hard >= needed,
        "this needs {needed} open files and may have {hard}; lower --connections"
    );
    Ok(setrlimit(Resource::RLIMIT_NOFILE, hard, hard)?)
}
