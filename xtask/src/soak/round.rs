//! One round of load.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use iris_fixtures::PATIENCE;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::bad::Misdeed;
use super::good::{self, Habit};
use super::tally::Tally;
use super::target::{Access, Target};

/// Sessions that connect at once. More could overflow the listener's backlog.
const OPENED_AT_ONCE: usize = 50;

/// The name of everything that a peer may do.
pub(super) fn behaviours() -> impl Iterator<Item = &'static str> {
    let habits = Habit::ALL.iter().map(|habit| habit.name());
    habits.chain(Misdeed::ALL.iter().map(|misdeed| misdeed.name()))
}

pub(super) struct Round {
    pub(super) access: Arc<Access>,
    pub(super) tally: Arc<Tally>,
    pub(super) sessions: u32,
    pub(super) time: Duration,
    pub(super) seed: u64,
}

impl Round {
    /// Runs until its time is up and every peer has finished its act. Returns how many sessions
    /// the server had at the start.
    pub(super) async fn run(self, target: &mut Target) -> Result<u64> {
        let peers = self.open().await?;
        let sessions = target.sessions()?;
        ensure!(
            sessions >= self.sessions.into(),
            "the server counts only {sessions} sessions"
        );

        let (round, mut tasks) = (Arc::new(self), JoinSet::new());
        let end = Instant::now() + round.time;
        let mut seeds = StdRng::seed_from_u64(round.seed);
        let mut random = || StdRng::seed_from_u64(seeds.random());
        for peer in peers {
            tasks.spawn(Arc::clone(&round).behave(peer, random(), end));
        }
        for _ in 0..round.sessions.div_ceil(20).max(Misdeed::ALL.len() as u32) {
            tasks.spawn(Arc::clone(&round).misbehave(random(), end));
        }
        let reload = async {
            sleep(round.time / 2).await;
            target.reload();
            Ok(())
        };
        let finish = async {
            while let Some(result) = tasks.join_next().await {
                result??;
            }
            anyhow::Ok(())
        };
        tokio::try_join!(reload, finish)?;
        Ok(sessions)
    }

    async fn open(&self) -> Result<Vec<good::Peer>> {
        let (habits, mut peers) = (Habit::crowd(self.sessions), Vec::new());
        for habits in habits.chunks(OPENED_AT_ONCE) {
            let mut opening = JoinSet::new();
            for &habit in habits {
                let access = Arc::clone(&self.access);
                opening.spawn(async move { good::Peer::open(habit, &access).await });
            }
            for peer in opening.join_all().await {
                peers.push(peer.context("a good peer could not connect")?);
            }
        }
        Ok(peers)
    }

    async fn behave(
        self: Arc<Self>,
        peer: good::Peer,
        mut random: StdRng,
        end: Instant,
    ) -> Result<()> {
        let name = peer.habit.name();
        while pause(peer.habit.longest_pause(), &mut random, end).await {
            let ended = in_time(name, peer.act(&mut random, &self.tally)).await?;
            self.tally.record(name, ended);
        }
        Ok(())
    }

    async fn misbehave(self: Arc<Self>, mut random: StdRng, end: Instant) -> Result<()> {
        while pause(Duration::from_secs(1), &mut random, end).await {
            let misdeed = *Misdeed::ALL.choose(&mut random).context("no misdeeds")?;
            let ended = in_time(misdeed.name(), misdeed.commit(&self.access, &mut random)).await?;
            self.tally.record(misdeed.name(), ended);
        }
        Ok(())
    }
}

/// Waits for a random time. False if the round is over by then.
async fn pause(longest: Duration, random: &mut StdRng, end: Instant) -> bool {
    let until = Instant::now() + longest.mul_f64(random.random());
    sleep_until(until.min(end)).await;
    until < end
}

async fn in_time<T>(name: &'static str, act: impl Future<Output = Result<T>>) -> Result<T> {
    let result = timeout(PATIENCE, act)
        .await
        .context("the server neither answered nor closed");
    result.flatten().context(name)
}
