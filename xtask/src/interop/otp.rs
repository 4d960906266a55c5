//! OTP in both roles against the values published in RFC 2289 appendix C and in RFC 2243.

use std::fmt::Write;

use anyhow::{Result, ensure};
use iris_fixtures::Server;
use iris_fixtures::blocks::sasl;

use super::case;
use super::sasl::success;
use super::stage::{Check, Stage, answered, greeted, is_let_in};

/// Algorithm, pass phrase, seed, the passwords at counts 0, 1 and 99, and the first of them in words.
type Chain = (
    &'static str,
    &'static str,
    &'static str,
    [&'static str; 3],
    &'static str,
);

#[rustfmt::skip]
const CHAINS: [Chain; 6] = [
    ("md5", "This is a test.", "TeSt", ["9e876134d90499dd", "7965e05436f5029f", "50fe1962c4965880"], "INCH SEA ANNE LONG AHEM TOUR"),
    ("md5", "AbCdEfGhIjK", "alpha1", ["87066dd9644bf206", "7cd34c1040add14b", "5aa37a81f212146c"], "FULL PEW DOWN ONCE MORT ARC"),
    ("md5", "OTP's are good", "correct", ["f205753943de4cf9", "ddcdac956f234937", "b203e28fa525be47"], "ULAN NEW ARMY FUSE SUIT EYED"),
    ("sha1", "This is a test.", "TeSt", ["bb9e6ae1979d8ff4", "63d936639734385b", "87fec7768b73ccf9"], "MILT VARY MAST OK SEES WENT"),
    ("sha1", "AbCdEfGhIjK", "alpha1", ["ad85f658ebe383c9", "d07ce229b5cf119b", "27bc71035aaf3dc6"], "LEST OR HEEL SCOT ROB SUIT"),
    ("sha1", "OTP's are good", "correct", ["d51f3e99bf8e6f0b", "82aeb52d943774e4", "4f296a74fe1567ec"], "RUST WELT KICK FELL TAIL FRAU"),
];

pub(super) fn run() -> Result<()> {
    let stage = Stage::new()?;
    // Each chain is held twice at count 1, to be answered in hexadecimal and in words.
    let mut state = "iris-otp 1\n".to_owned();
    let mut users = "iris-users 1\n".to_owned();
    for (algorithm, _, seed, passwords, _) in CHAINS {
        for form in ["hex", "word"] {
            let user = format!("{algorithm}-{seed}-{form}");
            writeln!(users, "user {user}")?;
            writeln!(state, "user {user} {algorithm} 1 {seed} {}", passwords[1])?;
        }
    }
    std::fs::write(stage.path("users"), users)?;
    std::fs::write(stage.path("users.otp"), state)?;
    let server = stage.serve(
        "--cert server.pem --key server.key --users users --require-auth",
        "[login]\nmechanisms = ['OTP']\nmax_failures = 0",
    )?;
    for (algorithm, pass_phrase, seed, passwords, words) in CHAINS {
        case(
            &format!("iris serve takes {algorithm} {seed} once in each form"),
            || {
                for (form, password) in [("hex", passwords[0]), ("word", words)] {
                    let (user, response) = (
                        format!("{algorithm}-{seed}-{form}"),
                        format!("{form}:{password}"),
                    );
                    let expected = format!("otp-{algorithm} 0 {} ext", seed.to_lowercase());
                    ensure!(
                        log_in(&stage, &server, &user, &response)? == (expected, true),
                        "{response}"
                    );
                    ensure!(
                        !log_in(&stage, &server, &user, &response)?.1,
                        "{response} worked twice"
                    );
                }
                Ok(())
            },
        );
        case(
            &format!("iris check computes {algorithm} {seed} at 0, 1 and 99"),
            || {
                for (count, password) in [0, 1, 99].into_iter().zip(passwords) {
                    responds(
                        &stage,
                        pass_phrase,
                        &format!("otp-{algorithm} {count} {seed} ext"),
                        password,
                    )?;
                }
                Ok(())
            },
        );
    }
    case("iris check computes md5 ke1234 at 499", || {
        responds(
            &stage,
            "This is a test.",
            "otp-md5 499 ke1234 ext",
            "5bf075d9959d036f",
        )
    });
    Ok(())
}

/// Gives the server's challenge, and whether the response lets the user in.
fn log_in(stage: &Stage, server: &Server, user: &str, response: &str) -> Result<(String, bool)> {
    let mut pipe = stage.openssl.connect(server.xpcs(), "example", "")?;
    let mut session = greeted(&mut pipe)?;
    let challenge = session.ask(&[sasl("OTP", Some(format!("\0{user}").as_bytes()))])?;
    let challenge = String::from_utf8(challenge.sasl()?.to_vec())?;
    session.ask(&[sasl("OTP", Some(response.as_bytes()))])?;
    Ok((challenge, is_let_in(&mut session)?))
}

fn responds(stage: &Stage, pass_phrase: &str, challenge: &str, password: &str) -> Result<()> {
    let run = Check {
        certificate: "server",
        s_server: "",
        offer: Some("OTP"),
        client: "--ca ca.pem --user tim --mechanism OTP",
        password: pass_phrase,
    };
    answered(stage.check(&run, |session, _| {
        ensure!(session.receive()?.sasl()? == b"\0tim");
        let response = session.ask(&[sasl("OTP", Some(challenge.as_bytes()))])?;
        // Near the end of a chain, the response is `init-hex:` and goes on with a new chain.
        ensure!(response.says(&format!("hex:{password}")), "{response:?}");
        session.send(&[success(None)])
    })?)
}
