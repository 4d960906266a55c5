//! DIGEST-MD5 and OTP.

use std::fs;
use std::path::Path;

use super::*;
use crate::sasl::{Error, OtpChain, OtpFile, User};

const OTP_V1: &str = include_str!("fixtures/otp-v1");
const PASS_PHRASE: &str = "This is a test.";

/// RFC 2243's answer to `otp-md5 499 ke1234`.
const NEXT: &[u8] = b"hex:5bf075d9959d036f";

fn legacy(state: &Path) -> Authenticator {
    authenticator()
        .mechanisms([Mechanism::DigestMd5, Mechanism::Otp])
        .otp(OtpFile::new(state))
}

fn digest(name: &str, secret: &str) -> Credentials {
    password(name, secret).mechanism(Mechanism::DigestMd5)
}

fn otp(name: &str) -> Credentials {
    password(name, PASS_PHRASE).mechanism(Mechanism::Otp)
}

/// Answers alice's challenge, whatever it is, with this response.
async fn answer(server: &Authenticator, response: &[u8]) -> Step {
    let mut exchange = server.start("OTP", &clear());
    challenge(exchange.step(Some(b"\0alice")).await);
    exchange.step(Some(response)).await
}

#[test]
fn neither_is_offered_unless_it_is_named() {
    let unnamed = authenticator().otp(OtpFile::new("unused"));
    assert_eq!(offer(&unnamed, &clear()), offer(&authenticator(), &clear()));
    let without_state = authenticator().mechanisms([Mechanism::Otp, Mechanism::DigestMd5]);
    assert_eq!(offer(&without_state, &clear()), ["DIGEST-MD5"]);
}

#[tokio::test]
async fn digest_md5_lets_in_only_users_who_opted_in() {
    let (server, channel) = (legacy(Path::new("unused")), clear());
    for (name, secret) in [("alice", PASSWORD), (AWKWARD_NAME, "sésame")] {
        assert_eq!(
            log_in(&server, &digest(name, secret), &channel).await,
            user(name)
        );
    }
    for (name, secret) in [("alice", "wrong"), ("bob", "IX"), ("nobody", PASSWORD)] {
        let failure = log_in(&server, &digest(name, secret), &channel).await;
        assert_eq!(failure.unwrap_err().kind(), FailureKind::Credentials);
    }
    let acting = digest("alice", PASSWORD).authorize_as("bob").unwrap();
    let failure = log_in(&server, &acting, &channel).await;
    assert_eq!(failure.unwrap_err().kind(), FailureKind::NotAuthorized);
}

#[test]
fn a_new_digest_md5_secret_is_the_one_of_a_version_1_file() {
    let made = User::without_password(AWKWARD_NAME)
        .unwrap()
        .and_digest_md5("sésame");
    assert_eq!(
        made.unwrap().digest_md5,
        users().get(AWKWARD_NAME).unwrap().digest_md5
    );
}

#[tokio::test]
async fn a_digest_md5_response_is_good_for_one_challenge_and_service() {
    let server = legacy(Path::new("unused"));
    let respond = async || {
        let mut client = digest("alice", PASSWORD)
            .start(&["DIGEST-MD5"], &clear(), "example")
            .unwrap();
        let mut exchange = server.start("DIGEST-MD5", &clear());
        let challenge = challenge(exchange.step(client.initial()).await);
        let response = client.step(challenge.as_bytes()).await.unwrap();
        (client, exchange, String::from_utf8(response).unwrap())
    };
    let (client, _, recorded) = respond().await;
    assert_eq!(
        client.finish(Some(b"rspauth=00")),
        Err(Error::ServerNotVerified)
    );
    let step = respond().await.1.step(Some(recorded.as_bytes())).await;
    assert_eq!(refusal(step), FailureKind::Malformed);

    for (from, to) in [
        ("iris-xpc/", "imap/"),
        ("qop=auth", "qop=auth-conf"),
        ("nc=00000001", "nc=00000002"),
        ("realm=\"iris\"", "realm=\"other\""),
    ] {
        let (_, mut exchange, response) = respond().await;
        let step = exchange
            .step(Some(response.replace(from, to).as_bytes()))
            .await;
        assert_eq!(refusal(step), FailureKind::Malformed, "{to}");
    }
}

#[tokio::test]
async fn a_version_1_otp_file_opens_and_a_password_works_once_across_a_restart() {
    let (_directory, state) = saved(OTP_V1);
    let asked = async || challenge(first(&legacy(&state), "OTP", &clear(), b"\0alice").await);
    assert_eq!(asked().await, "otp-md5 499 ke1234 ext");
    assert!(matches!(
        answer(&legacy(&state), NEXT).await,
        Step::Success { .. }
    ));

    assert_eq!(asked().await, "otp-md5 498 ke1234 ext");
    assert_eq!(
        refusal(answer(&legacy(&state), NEXT).await),
        FailureKind::Credentials
    );
    assert_eq!(
        log_in(&legacy(&state), &otp("alice"), &clear()).await,
        user("alice")
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn of_servers_that_share_the_file_one_accepts_a_password_sent_to_all_at_once() {
    let (_directory, state) = saved(OTP_V1);
    let mut exchanges = Vec::new();
    for _ in 0..8 {
        let mut exchange = legacy(&state).start("OTP", &clear());
        challenge(exchange.step(Some(b"\0alice")).await);
        exchanges.push(exchange);
    }
    let steps =
        futures_util::future::join_all(exchanges.iter_mut().map(|e| e.step(Some(NEXT)))).await;
    let accepted = steps
        .iter()
        .filter(|step| matches!(step, Step::Success { .. }));
    assert_eq!(accepted.count(), 1, "{steps:?}");
}

#[tokio::test(start_paused = true)]
async fn two_logins_at_once_take_turns_and_both_succeed() {
    let (_directory, state) = saved(OTP_V1);
    let (server, client, channel) = (legacy(&state), otp("alice"), clear());
    let both = tokio::join!(
        log_in(&server, &client, &channel),
        log_in(&server, &client, &channel)
    );
    assert_eq!(both, (user("alice"), user("alice")));
    assert_eq!(OtpFile::new(state).remaining().unwrap()["alice"], 498);
}

#[tokio::test(start_paused = true)]
async fn an_open_challenge_is_given_to_no_one_else_for_a_minute() {
    let (_directory, state) = saved(OTP_V1);
    let server = legacy(&state);
    let mut holder = server.start("OTP", &clear());
    challenge(holder.step(Some(b"\0alice")).await);
    let step = first(&server, "OTP", &clear(), b"\0alice").await;
    assert_eq!(refusal(step), FailureKind::Unavailable);

    tokio::time::advance(std::time::Duration::from_secs(60)).await;
    assert!(matches!(answer(&server, NEXT).await, Step::Success { .. }));
    assert_eq!(
        refusal(holder.step(Some(NEXT)).await),
        FailureKind::Credentials
    );
}

#[tokio::test]
async fn the_client_starts_a_new_chain_before_the_old_one_runs_out() {
    let (_directory, state) = saved(OTP_V1);
    for left in [9999, 9998] {
        let outcome = log_in(&legacy(&state), &otp(AWKWARD_NAME), &clear()).await;
        assert_eq!(outcome, user(AWKWARD_NAME));
        assert_eq!(
            OtpFile::new(&state).remaining().unwrap()[AWKWARD_NAME],
            left
        );
    }
}

#[tokio::test]
async fn a_renewal_cannot_bring_spent_passwords_back() {
    let (_directory, state) = saved(OTP_V1);
    let rewind = b"init-hex:5bf075d9959d036f:md5 900 KE1234:0000000000000000";
    assert_eq!(
        refusal(answer(&legacy(&state), rewind).await),
        FailureKind::Credentials
    );
    assert_eq!(OtpFile::new(state).remaining().unwrap()["alice"], 499);
}

#[tokio::test]
async fn a_used_up_chain_an_unknown_user_and_a_removed_one_get_a_stable_challenge_and_fail() {
    let used_up = format!("{OTP_V1}user bob md5 0 test 9e876134d90499dd\n");
    let (_directory, state) = saved(used_up);
    let server = legacy(&state);
    let mut users = users();
    users.remove("alice");
    server.replace_users(users);
    for name in ["alice", "bob", "gateway.example", "nobody"] {
        let ask = async || {
            challenge(first(&server, "OTP", &clear(), format!("\0{name}").as_bytes()).await)
        };
        assert!(ask().await.starts_with("otp-md5 9"), "{name}");
        assert_eq!(ask().await, ask().await);
        let failure = log_in(&server, &otp(name), &clear()).await.unwrap_err();
        assert_eq!(failure.kind(), FailureKind::Credentials, "{name}");
    }
    assert_eq!(
        refusal(answer(&server, NEXT).await),
        FailureKind::Credentials
    );
}

#[tokio::test]
async fn a_password_that_cannot_be_recorded_as_spent_is_not_accepted() {
    let (_directory, state) = saved(OTP_V1);
    fs::create_dir(state.with_added_extension("lock")).unwrap();
    assert!(OtpFile::new(&state).check().is_err());
    assert_eq!(
        refusal(answer(&legacy(&state), NEXT).await),
        FailureKind::Unavailable
    );
}

#[tokio::test]
async fn a_chain_works_from_enrolment_to_removal() {
    let (_directory, users) = saved(USERS_V1);
    let file = OtpFile::beside(&users);
    let state = users.with_file_name("users.otp");
    assert!(!file.remove("bob").unwrap() && !state.exists());
    assert!(OtpChain::new("bob", "too short").is_err());

    file.enroll(OtpChain::new("bob", PASS_PHRASE).unwrap())
        .unwrap();
    assert_eq!(
        log_in(&legacy(&state), &otp("bob"), &clear()).await,
        user("bob")
    );
    assert!(file.remove("bob").unwrap());
    assert!(
        log_in(&legacy(&state), &otp("bob"), &clear())
            .await
            .is_err()
    );
}

#[cfg(unix)]
#[test]
fn a_new_otp_file_belongs_to_the_owner_of_the_users_file() {
    use std::os::unix::fs::{MetadataExt, chown};

    let (_directory, users) = saved(USERS_V1);
    // Only root may give a file away. For others, the owner is themselves.
    let _ = chown(&users, Some(4992), Some(4992));
    let chain = OtpChain::new("bob", PASS_PHRASE).unwrap();
    OtpFile::beside(&users).enroll(chain).unwrap();
    let owner = |name| users.with_file_name(name).metadata().unwrap().uid();
    assert_eq!(
        [owner("users.otp"), owner("users.otp.lock")],
        [owner("users"); 2]
    );
}

#[tokio::test]
async fn the_client_caps_the_count_of_a_challenge() {
    let mut client = otp("alice").start(&["OTP"], &clear(), "").unwrap();
    let error = client
        .step(b"otp-md5 4000000000 seed ext")
        .await
        .unwrap_err();
    assert!(matches!(error, Error::Iterations { .. }), "{error}");
}
