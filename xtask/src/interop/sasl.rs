//! Logins against GNU `gsasl` in both roles. openssl carries them, and supplies the channel
//! binding, so this file adds nothing but the XPC framing.

use anyhow::{Result, bail, ensure};
use iris_fixtures::blocks::{Chunk, sasl};
use iris_fixtures::{Output, Server};
use iris_transport_xml::{AuthenticationFailure, AuthenticationSuccess};
use iris_xpc::ChunkType;

use super::case;
use super::gsasl::{Account, Gsasl};
use super::stage::{Check, Stage, answered, greeted, is_let_in, refused};

const MECHANISMS: [&str; 5] = [
    "PLAIN",
    "SCRAM-SHA-1",
    "SCRAM-SHA-256",
    "SCRAM-SHA-256-PLUS",
    "DIGEST-MD5",
];

const SIMPLE: Account = Account {
    user: "alice",
    password: "correct horse",
};

/// SCRAM escapes the name, SASLprep changes the password, and DIGEST-MD5 hashes it in Latin-1.
/// The name is ASCII, because gsasl hashes names in UTF-8 where RFC 2831 §2.1.2.1 has Latin-1.
const AWKWARD: Account = Account {
    user: "zoe,a=b",
    password: "sé\u{AD}same\u{AA}",
};

pub(super) fn run() -> Result<()> {
    super::program("gsasl", "gsasl")?;
    let stage = Stage::new()?;
    for Account { user, password } in [SIMPLE, AWKWARD] {
        stage.add_user(user, password, "--digest-md5 --iterations 4096")?;
    }
    // With --client-ca, the server sends no session tickets.
    let server = stage.serve(
        "--cert server.pem --key server.key --client-ca ca.pem --users users --require-auth",
        &format!("[login]\nmechanisms = {MECHANISMS:?}"),
    )?;
    for mechanism in MECHANISMS {
        for account in [SIMPLE, AWKWARD] {
            let user = account.user;
            case(
                &format!("{mechanism}: gsasl logs in to iris serve as {user}"),
                || {
                    ensure!(
                        gsasl_logs_in(&stage, &server, mechanism, account)?,
                        "refused"
                    );
                    Ok(())
                },
            );
            case(
                &format!("{mechanism}: iris check logs in to gsasl as {user}"),
                || answered(iris_logs_in(&stage, mechanism, account, account.password)?),
            );
        }
        case(
            &format!("{mechanism}: iris serve refuses gsasl's wrong password"),
            || {
                let wrong = Account {
                    password: "wrong",
                    ..SIMPLE
                };
                ensure!(!gsasl_logs_in(&stage, &server, mechanism, wrong)?, "let in");
                Ok(())
            },
        );
        case(
            &format!("{mechanism}: gsasl refuses iris check's wrong password"),
            || {
                refused(
                    iris_logs_in(&stage, mechanism, SIMPLE, "wrong")?,
                    "gsasl says no",
                )
            },
        );
    }
    Ok(())
}

/// Whether gsasl gets in. If it does, it must have verified the server too.
fn gsasl_logs_in(
    stage: &Stage,
    server: &Server,
    mechanism: &str,
    account: Account,
) -> Result<bool> {
    let (mut pipe, binding) = stage.openssl.connect_bound(server.xpcs(), "example")?;
    let mut session = greeted(&mut pipe)?;
    let mut gsasl = Gsasl::start("--client", mechanism, account)?;
    if mechanism.ends_with("-PLUS") {
        gsasl.send(&binding)?;
    }
    let initial = Some(gsasl.receive()?).filter(|message| !message.is_empty());
    let mut reply = session.ask(&[sasl(mechanism, initial.as_deref())])?;
    if let Ok(challenge) = reply.sasl() {
        gsasl.send(challenge)?;
        reply = session.ask(&[sasl(mechanism, Some(&gsasl.receive()?))])?;
    }
    if let Ok(success) = reply.data(ChunkType::AuthSuccess) {
        if let Some(proof) = AuthenticationSuccess::parse(success)?.data {
            gsasl.send(&proof)?;
            gsasl.receive()?;
        }
        gsasl.finish()?;
    } else {
        ensure!(reply.says("is not accepted"), "{reply:?}");
    }
    is_let_in(&mut session)
}

fn iris_logs_in(
    stage: &Stage,
    mechanism: &str,
    account: Account,
    password: &str,
) -> Result<(Output, Result<()>)> {
    let run = Check {
        certificate: "server",
        s_server: "",
        offer: Some(mechanism),
        client: &format!(
            "--ca ca.pem --user {} --mechanism {mechanism}",
            account.user
        ),
        password,
    };
    let mut failure = None;
    let outcome = stage.check(&run, |session, binding| {
        let mut gsasl = Gsasl::start("--server", mechanism, account)?;
        // gsasl always speaks first: with DIGEST-MD5's challenge, or else with an empty one.
        let mut challenge = gsasl.receive()?;
        let mut request = session.receive()?;
        if mechanism.starts_with("SCRAM") {
            gsasl.send(request.sasl()?)?;
            if mechanism.ends_with("-PLUS") {
                gsasl.send(binding)?;
            }
            challenge = gsasl.receive()?;
        }
        if !challenge.is_empty() {
            request = session.ask(&[sasl(mechanism, Some(&challenge))])?;
        }
        gsasl.send(request.sasl()?)?;
        match gsasl
            .receive()
            .and_then(|proof| gsasl.finish().map(|()| proof))
        {
            Ok(proof) => session.send(&[success(Some(proof).filter(|proof| !proof.is_empty()))]),
            Err(error) => {
                let document = AuthenticationFailure::new().description("en", "gsasl says no");
                // The client is to hang up on reading this, and to send no lookup.
                let next = session.ask(&[(ChunkType::AuthFailure, document.to_vec().into())]);
                failure = next.ok().filter(|next| next.says("free.example"));
                Err(error)
            }
        }
    })?;
    if let Some(request) = failure {
        bail!("a lookup followed the failed login: {request:?}");
    }
    Ok(outcome)
}

pub(super) fn success(data: Option<Vec<u8>>) -> Chunk {
    let document = AuthenticationSuccess::new().data(data);
    (ChunkType::AuthSuccess, document.to_vec().into())
}
