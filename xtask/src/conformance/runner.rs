//! Turns rules into cases, and runs them.

use std::fmt::{self, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::client::Stage;
use super::fixture::{Fixture, Setup};
use super::probe::{Probe, Transport};
use super::rules::{Check, Entry, Level};
use super::schemas::{Schemas, Witness};
use super::verdict::{Stop, Verdict, fail, skip};

/// Our own cases mostly wait, so more of them run at once than there are cores.
const WORKERS: usize = 6;

/// Whom a case judges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Server(Transport),
    Client,
    Xml,
}

impl Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Server(transport) => transport.fmt(f),
            Self::Client => f.write_str("client"),
            Self::Xml => f.write_str("xmllint"),
        }
    }
}

/// One check of one rule on one side.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Case {
    pub(crate) entry: Entry,
    pub(crate) side: Side,
    check: Check,
}

impl Case {
    pub(crate) fn all_of(entry: Entry) -> Vec<Self> {
        let sides = |check| match check {
            Check::Server(transports, _) => transports.iter().copied().map(Side::Server).collect(),
            Check::Client(_) => vec![Side::Client],
            Check::Schema(_) => vec![Side::Xml],
            Check::Test(..) | Check::Through(_) | Check::Departure(_) => Vec::new(),
        };
        let checks = entry.rule.checks.iter();
        checks
            .flat_map(|&check| {
                sides(check)
                    .into_iter()
                    .map(move |side| Self { entry, side, check })
            })
            .collect()
    }
}

impl Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.entry.name(), self.side)
    }
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) case: Case,
    /// A pass may come with a remark.
    pub(crate) verdict: Verdict<Option<String>>,
    pub(crate) time: Duration,
}

/// The peers to judge.
pub(crate) struct Runner {
    probes: Vec<Probe>,
    /// Present if the peers are ours.
    stage: Option<Stage>,
    witness: Witness,
}

impl Runner {
    /// Starts our server, and sets the stage for our client.
    pub(crate) fn ours(patience: Duration) -> anyhow::Result<Self> {
        let fixture = Fixture::new()?;
        let subject = Arc::new(fixture.subject(patience)?);
        let process = Arc::new(fixture.serve(Setup::Default)?);
        let probe = |&transport| Probe::of_process(transport, process.clone(), subject.clone());
        Ok(Self {
            probes: Transport::ALL.iter().map(probe).collect(),
            stage: Some(Stage::new(fixture, patience)),
            witness: Witness::default(),
        })
    }

    pub(crate) fn foreign(probes: Vec<Probe>) -> Self {
        Self {
            probes,
            stage: None,
            witness: Witness::default(),
        }
    }

    /// Whether the case is about a peer that is there. Our decisions bind only ourselves.
    pub(crate) fn concerns(&self, case: &Case) -> bool {
        match case.side {
            _ if self.stage.is_some() => true,
            Side::Server(transport) => {
                case.entry.rule.level != Level::Decision && self.probe(transport).is_some()
            }
            Side::Client => false,
            Side::Xml => true,
        }
    }

    /// Runs the cases, and shows each outcome in their order as soon as it can.
    pub(crate) fn run(
        &self,
        cases: &[Case],
        schemas: Option<&Schemas>,
        mut show: impl FnMut(Outcome),
    ) {
        // The schemas judge what the other cases received, so they wait for them.
        let (exchanges, validations): (Vec<Case>, Vec<Case>) =
            cases.iter().partition(|case| case.side != Side::Xml);
        // Another's server gets one request at a time, as RFC 4993 §4 asks.
        let workers = if self.stage.is_some() { WORKERS } else { 1 };
        let (senders, receivers): (Vec<_>, Vec<_>) =
            exchanges.iter().map(|_| mpsc::channel()).unzip();
        let next = AtomicUsize::new(0);
        let work = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|&index| index < exchanges.len()) {
                let _ = senders[index].send(self.judge(exchanges[index], schemas));
            }
        };
        std::thread::scope(|scope| {
            (0..workers).for_each(|_| drop(scope.spawn(work)));
            receivers
                .iter()
                .flat_map(mpsc::Receiver::recv)
                .for_each(&mut show);
        });
        validations
            .into_iter()
            .for_each(|case| show(self.judge(case, schemas)));
    }

    fn judge(&self, case: Case, schemas: Option<&Schemas>) -> Outcome {
        let start = Instant::now();
        let verdict = match catch_unwind(AssertUnwindSafe(|| self.check(case, schemas))) {
            // A skip would hide that our own peer has lost a feature which the case relies on.
            Ok(Err(Stop::Skipped(reason))) if self.stage.is_some() && case.side != Side::Xml => {
                fail("our own peer lets every case run", reason)
            }
            Ok(verdict) => verdict,
            Err(_) => Err(Stop::Broken("the case panicked".into())),
        };
        Outcome {
            case,
            verdict,
            time: start.elapsed(),
        }
    }

    fn check(&self, case: Case, schemas: Option<&Schemas>) -> Verdict<Option<String>> {
        let witness = self.witness.for_case(case.to_string());
        let probe = match case.side {
            Side::Server(transport) => self.probe(transport),
            Side::Client | Side::Xml => None,
        };
        match (case.check, probe, &self.stage, schemas) {
            (Check::Server(_, check), Some(probe), ..) => {
                check(&probe.witnessed_by(witness)).map(|()| None)
            }
            (Check::Client(check), _, Some(stage), _) => {
                check(&stage.witnessed_by(witness)).map(|()| None)
            }
            (Check::Schema(layer), .., Some(schemas)) => {
                schemas.validate(&witness, layer).map(Some)
            }
            (Check::Schema(_), ..) => skip("needs --schemas DIR"),
            _ => skip("its peer is not part of this run"),
        }
    }

    fn probe(&self, transport: Transport) -> Option<&Probe> {
        self.probes
            .iter()
            .find(|probe| probe.transport == transport)
    }
}
