//! Peers that follow the rules, and must get right answers whatever the others do.

use std::time::Duration;

use anyhow::Result;
use iris_fixtures::PATIENCE;
use iris_xpc::sasl::Credentials;
use iris_xpc::{ClientConfig, ClientError};
use rand::RngExt;
use rand::rngs::StdRng;

use super::names::{AUTHORITY, Question};
use super::tally::{Ended, Tally};
use super::target::{Access, PASSWORD, USER};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Habit {
    Xpc,
    Pipelined,
    Bulk,
    Xpcs,
    LoggedIn,
    Lwz,
    Das,
}

impl Habit {
    pub(super) const ALL: [Self; 7] = [
        Self::Xpc,
        Self::Pipelined,
        Self::Bulk,
        Self::Xpcs,
        Self::LoggedIn,
        Self::Lwz,
        Self::Das,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Xpc => "good: XPC",
            Self::Pipelined => "good: XPC, pipelined",
            Self::Bulk => "good: XPC, 2,000 names",
            Self::Xpcs => "good: XPCS",
            Self::LoggedIn => "good: XPCS with a login",
            Self::Lwz => "good: LWZ",
            Self::Das => "good: .fi dialect",
        }
    }

    /// The habits of at least `sessions` TCP peers, and of some UDP peers beside them.
    pub(super) fn crowd(sessions: u32) -> Vec<Self> {
        let tcp = (0..sessions.max(5)).map(|number| match number % 200 {
            0 => Self::Bulk,
            1 => Self::LoggedIn,
            _ if number % 10 == 2 => Self::Pipelined,
            _ if number % 10 == 3 => Self::Xpcs,
            _ => Self::Xpc,
        });
        tcp.chain([Self::Lwz, Self::Das].repeat(8)).collect()
    }

    pub(super) fn longest_pause(self) -> Duration {
        Duration::from_millis(match self {
            Self::Lwz | Self::Das => 100,
            _ => 2000,
        })
    }
}

enum Client {
    Stream(iris_xpc::Client),
    Datagram(iris_lwz::Client),
}

pub(super) struct Peer {
    pub(super) habit: Habit,
    client: Client,
}

pub(super) fn xpc_config() -> ClientConfig {
    ClientConfig::new().timeout(PATIENCE).authority(AUTHORITY)
}

impl Peer {
    pub(super) async fn open(habit: Habit, access: &Access) -> Result<Self> {
        let datagram = |address| iris_lwz::Client::connect(address, iris_lwz::ClientConfig::new());
        let (xpc, tls) = (
            iris_xpc::Client::connect,
            xpc_config().tls(access.tls.clone()),
        );
        let client = match habit {
            Habit::Lwz => Client::Datagram(datagram(access.lwz).await?),
            Habit::Das => Client::Datagram(datagram(access.das).await?),
            Habit::Xpcs => Client::Stream(xpc(access.xpcs, tls).await?),
            Habit::LoggedIn => {
                let config = tls.credentials(Credentials::password(USER, PASSWORD)?);
                Client::Stream(xpc(access.xpcs, config).await?)
            }
            _ => Client::Stream(xpc(access.xpc, xpc_config()).await?),
        };
        Ok(Self { habit, client })
    }

    pub(super) async fn act(&self, random: &mut StdRng, tally: &Tally) -> Result<Ended> {
        let count = match self.habit {
            Habit::Bulk => 2000,
            Habit::Das => 1,
            // Enough that some requests and answers must be deflated.
            _ => random.random_range(1..=20),
        };
        let question = Question::random(count, random);
        let checked = match (&self.client, self.habit) {
            (Client::Datagram(client), Habit::Das) => {
                // A late reply to an earlier question has no ID to tell it by, only its name.
                let xml = question.xml();
                let ours = |reply: &[u8]| question.is_subject_of(reply).then(|| reply.to_vec());
                question.check_das(&client.request_bare(&xml, ours).await?)?
            }
            (Client::Datagram(client), _) => {
                question.check(&client.request(AUTHORITY, &question.xml()).await?)?
            }
            (Client::Stream(client), Habit::Pipelined) => pipeline(client, random).await?,
            (Client::Stream(client), _) => match client.request(AUTHORITY, &question.xml()).await {
                Err(error) if self.habit == Habit::Bulk && is_shedding(&error) => {
                    return Ok(Ended::Shed);
                }
                response => question.check(&response?)?,
            },
        };
        tally.add_names(checked);
        Ok(Ended::AsExpected)
    }
}

/// Sends ten requests before it reads any answer, with a ping and a version query behind them.
async fn pipeline(client: &iris_xpc::Client, random: &mut StdRng) -> Result<usize> {
    let mut sent = Vec::new();
    for _ in 0..10 {
        let question = Question::random(1, random);
        sent.push((client.stream(AUTHORITY, &question.xml()).await?, question));
    }
    tokio::try_join!(client.ping(AUTHORITY), client.versions(AUTHORITY))?;
    let mut checked = 0;
    for (mut response, question) in sent {
        let mut xml = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            xml.extend(chunk);
        }
        checked += question.check(&xml)?;
    }
    Ok(checked)
}

/// On a busy machine, a large block can also miss the short time that the soak gives it.
fn is_shedding(error: &ClientError) -> bool {
    match error {
        ClientError::Refused(other) => {
            ["system-error", "block-error"].contains(&other.kind.as_str())
        }
        // With no room to hold its response, the server can only close.
        error => matches!(error, ClientError::Closed | ClientError::Io(_)),
    }
}
