//! `iris serve` following a real PostgreSQL, set up as docs/postgresql.md says.

mod changes;
mod cluster;
mod node;
mod outages;
mod start;

use std::time::{Duration, Instant};

use anyhow::Result;
use cluster::Cluster;

use super::case;

/// Each case begins with `n1.example` up to this number.
const NAMES: usize = 5000;

type Case = (&'static str, fn(&Cluster) -> Result<()>);

#[rustfmt::skip]
const CASES: &[Case] = &[
    ("rows load with their statuses and dates, over TLS and with a password", start::rows_load),
    ("a bad password, certificate or query stops the start and shows no secret", start::mistakes),
    ("a bad row stops the start unless it is to be skipped, but never a running node", start::bad_rows),
    ("every kind of change shows, and nothing else does", changes::every_kind),
    ("a commit shows within one second", changes::delay),
    ("a query that spells names another way frees none of them", changes::other_spelling),
    ("a deleted row does not erase a live one", changes::deleted_rows),
    ("what no trigger announced shows after the interval or SIGHUP", changes::unannounced),
    ("a notification that names no name has everything read again", changes::unusable_payload),
    ("after TRUNCATE the guard keeps names, and additions land", changes::truncation),
    ("changes made while the connection was down are not lost", outages::dropped_connection),
    ("lookups do not wait for a locked table", outages::locked_table),
    ("without the database a node serves until the maximum age, then recovers", outages::staleness),
    ("through writes, a restart and a killed node, two nodes end equal to the table and no verdict is wrong", outages::two_nodes),
];

pub(super) fn run() -> Result<()> {
    let cluster = Cluster::create()?;
    cluster.sql(&manual("sql"))?;
    for (name, check) in CASES {
        // Also puts right whatever a failed case has left.
        cluster.start()?;
        cluster.sql(&format!(
            "ALTER ROLE iris LOGIN PASSWORD '{}';
             TRUNCATE domains;
             INSERT INTO domains (name) SELECT 'n' || n || '.example' FROM generate_series(1, {NAMES}) n",
            node::PASSWORD,
        ))?;
        case(name, || check(&cluster));
    }
    Ok(())
}

/// All of the manual's code in one language.
fn manual(language: &str) -> String {
    std::fs::read_to_string(iris_fixtures::workspace().join("docs/postgresql.md"))
        .expect("the manual is in the workspace")
        .split("```")
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// Repeats `check` until it passes, or gives its last failure.
fn eventually(mut check: impl FnMut() -> Result<()>) -> Result<()> {
    let deadline = Instant::now() + iris_fixtures::PATIENCE;
    loop {
        match check() {
            Err(_) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(50)),
            outcome => return outcome,
        }
    }
}
