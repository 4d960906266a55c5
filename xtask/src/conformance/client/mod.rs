//! The cases that judge our client: the real `iris` where a command can bring the situation
//! about, and the libraries under it where only a setting or a paused clock can.

pub(crate) mod datagrams;
pub(crate) mod logins;
mod replies;
mod script;
pub(crate) mod sessions;
pub(crate) mod strategy;

use std::ffi::OsStr;
use std::fmt::{self, Display};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use iris_fixtures::Output;

use self::script::{Script, Servers, Transcript};
use super::fixture::{AUTHORITY, Fixture, PASSWORD, TAKEN, USER};
use super::probe::Transport;
use super::schemas::Witness;
use super::verdict::{Verdict, ensure};

/// What a client case holds.
#[derive(Clone)]
pub(crate) struct Stage {
    fixture: Arc<Fixture>,
    patience: Duration,
    witness: Witness,
    survey: Arc<OnceLock<Verdict<Transcript>>>,
}

/// How a run of `iris` ended.
struct Exit(Output);

impl Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Output {
            code,
            stdout,
            stderr,
        } = &self.0;
        write!(
            f,
            "exit code {code}, `{}` `{}`",
            stdout.trim(),
            stderr.trim()
        )
    }
}

impl Exit {
    fn of(command: &mut Command) -> Self {
        Self(Output::of(command))
    }

    fn expect_success(&self) -> Verdict {
        ensure(self.0.code == 0, "exit code 0", self)
    }

    fn expect_verdict(&self, verdict: &str) -> Verdict {
        let row = serde_json::from_str::<serde_json::Value>(&self.0.stdout);
        ensure(
            row.is_ok_and(|row| row["verdict"] == verdict),
            format!("the verdict {verdict}"),
            self,
        )
    }
}

impl Stage {
    pub(crate) fn new(fixture: Arc<Fixture>, patience: Duration) -> Self {
        Self {
            fixture,
            patience,
            witness: Witness::default(),
            survey: Arc::default(),
        }
    }

    pub(crate) fn witnessed_by(&self, witness: Witness) -> Self {
        Self {
            witness,
            ..self.clone()
        }
    }

    /// A client command that is pointed at scripted servers, and so never asks the DNS.
    fn iris(&self, subcommand: &str, servers: &Servers, transports: &[Transport]) -> Command {
        let mut command = iris_fixtures::iris();
        command.args([subcommand, "--authority", AUTHORITY, "--timeout"]);
        command.arg(self.patience.as_secs().to_string());
        for &transport in transports {
            command.arg(format!(
                "--server={transport}://{}",
                servers.address(transport)
            ));
        }
        if transports.contains(&Transport::Xpcs) {
            command.arg("--ca").arg(self.fixture.ca.path());
        }
        command.env("IRIS_PASSWORD", PASSWORD);
        command
    }

    fn run(
        &self,
        script: &Script,
        transports: &[Transport],
        subcommand: &str,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Verdict<(Exit, Transcript)> {
        script.play(self, |servers| {
            Ok(Exit::of(
                self.iris(subcommand, servers, transports).args(arguments),
            ))
        })
    }

    /// `iris check` of one name.
    fn check(
        &self,
        script: &Script,
        transports: &[Transport],
        flags: &[&str],
    ) -> Verdict<(Exit, Transcript)> {
        self.run(
            script,
            transports,
            "check",
            [TAKEN, "--format", "jsonl"].iter().chain(flags),
        )
    }

    /// `iris check` of `count` names, all of which have to get a verdict.
    fn check_many(
        &self,
        script: &Script,
        transports: &[Transport],
        count: usize,
    ) -> Verdict<Transcript> {
        let names = (0..count).map(|_| format!("n{:016x}.{AUTHORITY}", rand::random::<u64>()));
        let (exit, transcript) = self.run(script, transports, "check", names)?;
        exit.expect_success().map(|()| transcript)
    }

    /// `iris send`.
    fn send(
        &self,
        script: &Script,
        transports: &[Transport],
        xml: &str,
    ) -> Verdict<(Exit, Transcript)> {
        self.run(
            script,
            transports,
            "send",
            [self.fixture.file("request.xml", xml)?],
        )
    }

    /// All that the client sends in a spread of ordinary uses, for the rules that always hold.
    fn survey(&self) -> Verdict<&Transcript> {
        let survey = self.survey.get_or_init(|| {
            let script = Script::default().offering("PLAIN");
            let large = super::codec::message::padded_lookup(TAKEN, 150_000);
            let mut all = Transcript::default();
            let mut runs = vec![
                self.send(&script, &[Transport::Xpc], &large)?,
                self.check(&script, &[Transport::Xpcs], &["--user", USER])?,
            ];
            for transport in [Transport::Lwz, Transport::Xpc] {
                runs.push(self.check(&script, &[transport], &[])?);
                runs.push(self.run(&script, &[transport], "versions", [""; 0])?);
                all.append(self.check_many(&script, &[transport], 60)?);
            }
            for (exit, transcript) in runs {
                exit.expect_success()?;
                all.append(transcript);
            }
            Ok(all)
        });
        survey.as_ref().map_err(Clone::clone)
    }
}

fn block_on<T>(future: impl Future<Output = Verdict<T>>) -> Verdict<T> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(future)
}
