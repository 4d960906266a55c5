//! Our client's use of TLS and SASL.

use std::time::Duration;

use iris_fixtures::pki::Ca;
use iris_xpc::sasl::Credentials;
use iris_xpc::tls::{ClientTls, Roots};
use iris_xpc::{Client, ClientConfig};

use super::script::{Script, Transcript};
use super::{Stage, block_on};
use crate::conformance::codec::xpc::{Block, Sasl};
use crate::conformance::codec::{Answer, Kind};
use crate::conformance::fixture::{AUTHORITY, PASSWORD, USER};
use crate::conformance::probe::Transport::{Xpc, Xpcs};
use crate::conformance::verdict::{Verdict, ensure, fail};

const LOGIN: &[&str] = &["--user", USER];

pub(crate) fn uses_plain_over_tls(stage: &Stage) -> Verdict {
    let (exit, transcript) = stage.check(&Script::default().offering("PLAIN"), &[Xpcs], LOGIN)?;
    exit.expect_verdict("taken")?;
    expect_plain(&transcript, "")
}

pub(crate) fn withholds_plain_in_clear(stage: &Stage) -> Verdict {
    for flags in [LOGIN, &["--user", USER, "--mechanism", "PLAIN"]] {
        let (exit, transcript) =
            stage.check(&Script::default().offering("PLAIN"), &[Xpc], flags)?;
        expect_silence(&transcript, "without TLS")?;
        ensure(exit.0.code != 0, "a failure", exit)?;
    }
    Ok(())
}

pub(crate) fn verifies_the_server_first(stage: &Stage) -> Verdict {
    let (ca, stranger) = (&stage.fixture.ca, Ca::new("someone else"));
    for (fault, certificate) in [
        (
            "after a certificate for another name",
            ca.issue(&["other.test"]),
        ),
        (
            "after an expired certificate",
            ca.issue_expired(&[AUTHORITY]),
        ),
        (
            "after a certificate from an unknown issuer",
            stranger.issue(&[AUTHORITY]),
        ),
    ] {
        let script = Script {
            certificate: Some(certificate),
            ..Script::default().offering("PLAIN")
        };
        let (exit, transcript) = stage.check(&script, &[Xpcs], LOGIN)?;
        ensure(transcript.connections > 0, "a connection", &exit)?;
        expect_silence(&transcript, fault)?;
        exit.expect_verdict("unknown")?;
    }
    Ok(())
}

pub(crate) fn waits_for_the_outcome(stage: &Stage) -> Verdict {
    let script = Script {
        delay: Some(Duration::from_millis(200)),
        ..Script::default().offering("PLAIN")
    };
    let (exit, transcript) = stage.check(&script, &[Xpcs], LOGIN)?;
    exit.expect_verdict("taken")?;
    match transcript.not_awaited.first() {
        Some(block) => fail(
            "no block until the login has ended",
            format!("one right after {block}"),
        ),
        None => Ok(()),
    }
}

pub(crate) fn aborts_by_closing(stage: &Stage) -> Verdict {
    let xpc =
        |_, _: &Block| Block::response([Sasl::new("SCRAM-SHA-256", "no challenge").to_chunk()]);
    let script = Script {
        xpc,
        ..Script::default().offering("SCRAM-SHA-256")
    };
    let (exit, transcript) = stage.check(&script, &[Xpcs], LOGIN)?;
    exit.expect_verdict("unknown")?;
    let (blocks, sessions) = (transcript.blocks.len(), transcript.connections);
    let only_first_steps =
        blocks == sessions && transcript.blocks.iter().all(|block| block.has(Kind::Sasl));
    ensure(
        only_first_steps,
        "no block after the bad challenge",
        format!("{blocks} blocks in {sessions} sessions"),
    )
}

pub(crate) fn is_anonymous_either_way(stage: &Stage) -> Verdict {
    let script = Script::default().offering("ANONYMOUS PLAIN");
    for (flags, expected) in [
        (&[][..], &[][..]),
        (&["--mechanism", "ANONYMOUS"], &["ANONYMOUS"]),
    ] {
        let (exit, transcript) = stage.check(&script, &[Xpc], flags)?;
        exit.expect_verdict("taken")?;
        let used: Vec<_> = steps(&transcript)
            .into_iter()
            .map(|step| step.mechanism)
            .collect();
        ensure(
            used == expected,
            format!("the mechanisms {expected:?}"),
            format!("{used:?}"),
        )?;
    }
    Ok(())
}

/// SASLprep drops the soft hyphen and spells out the ligature.
pub(crate) fn normalizes_authorization_identity(stage: &Stage) -> Verdict {
    expect_plain(&log_in_as(stage, "of\u{ad}\u{fb01}ce")?, "office")
}

pub(crate) fn keeps_authorization_identity(stage: &Stage) -> Verdict {
    let identity = "Night Desk@Registrar.example";
    expect_plain(&log_in_as(stage, identity)?, identity)
}

fn log_in_as(stage: &Stage, identity: &str) -> Verdict<Transcript> {
    let connect = async |address| -> anyhow::Result<Client> {
        let config = ClientConfig::new()
            .timeout(stage.patience)
            .authority(AUTHORITY)
            .tls(ClientTls::new(Roots::from_file(stage.fixture.ca.path())?))
            .credentials(Credentials::password(USER, PASSWORD)?.authorize_as(identity)?);
        Ok(Client::connect(address, config).await?)
    };
    let script = Script::default().offering("PLAIN");
    let played = script.play(stage, |servers| {
        block_on(async { Ok(connect(servers.address(Xpcs)).await.map(drop)?) })
    });
    played.map(|((), transcript)| transcript)
}

fn steps(transcript: &Transcript) -> Vec<Sasl> {
    transcript
        .parts(Kind::Sasl)
        .iter()
        .filter_map(|part| Sasl::parse(&part.data))
        .collect()
}

fn expect_plain(transcript: &Transcript, identity: &str) -> Verdict {
    let message = format!("{identity}\0{USER}\0{PASSWORD}");
    let sent: Vec<_> = transcript
        .parts(Kind::Sasl)
        .iter()
        .map(ToString::to_string)
        .collect();
    let right = steps(transcript) == [Sasl::new("PLAIN", &*message)];
    ensure(
        right,
        format!("the PLAIN message `{message}`"),
        sent.join(", "),
    )
}

fn expect_silence(transcript: &Transcript, when: &str) -> Verdict {
    match transcript.blocks.first() {
        Some(block) => fail(format!("no block {when}"), block),
        None => Ok(()),
    }
}
