//! Whatever a peer sends or a file holds: no panic, and no way in.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::sasl::User;

/// Pieces of every mechanism's syntax, so that the messages get past the first check.
const PIECES: &[&str] = &[
    "n,,",
    "y,,",
    "p=tls-exporter,,",
    "n=",
    "r=",
    "c=biws",
    "p=",
    "s=",
    "i=",
    "v=",
    "e=",
    "a=",
    "m=",
    ",",
    ",",
    "=",
    "=2C",
    "\0",
    "alice",
    "x",
    "AAAA",
    "é",
    "\"",
    "\\",
    " ",
    ":",
    "9",
    "nonce=",
    "username=",
    "algorithm=md5-sess",
    "otp-md5 ",
    "hex:",
    "init-word:",
    "$",
    "SCRAM-SHA-1",
];

fn message() -> impl Strategy<Value = Vec<u8>> {
    let pieces = prop::collection::vec(prop::sample::select(PIECES), 0..9);
    prop_oneof![
        4 => pieces.prop_map(|pieces| pieces.concat().into_bytes()),
        1 => prop::collection::vec(any::<u8>(), 0..40),
    ]
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().build().unwrap().block_on(future)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4992),
        failure_persistence: None,
        ..ProptestConfig::with_cases(500)
    })]

    #[test]
    fn no_message_logs_a_client_in(opening in prop::option::of(message()), last in message()) {
        let server = authenticator().mechanisms(Mechanism::all());
        let opening = opening.unwrap_or_else(|| b"n,,n=alice,r=x".to_vec());
        for mechanism in Mechanism::all() {
            let mut exchange = server.start(mechanism.name(), &certified(&[]));
            for message in [&opening, &last] {
                if let Step::Success { identity, .. } = block_on(exchange.step(Some(message))) {
                    prop_assert_eq!((mechanism, identity.user()), (Mechanism::Anonymous, None));
                }
            }
        }
    }

    #[test]
    fn no_message_makes_a_client_trust_a_server(challenge in message(), last in message()) {
        for mechanism in Mechanism::all() {
            let client = alice().mechanism(mechanism).max_iterations(4096);
            let mut exchange = client.start(&[mechanism.name()], &tls13(), "").unwrap();
            let answered = block_on(exchange.step(&challenge));
            let trusted = exchange.finish(Some(&last)).is_ok();
            // OTP has no proof of the server.
            prop_assert!(!trusted || (answered.is_ok() && mechanism.name() == "OTP"));
        }
    }

    #[test]
    fn a_record_that_is_read_is_written_and_read_back(text in message()) {
        if let Ok(user) = User::from_record(&String::from_utf8_lossy(&text)) {
            prop_assert_eq!(User::from_record(&user.to_record()), Ok(user));
        }
    }

    #[test]
    fn any_name_survives_the_file_or_is_refused(name in "[ -~\u{80}-\u{2030}%20]{0,8}") {
        if let Ok(user) = User::without_password(&name) {
            let (_directory, path) = saved(format!("iris-users 1\nuser {}\n", user.to_record()));
            let users = Users::load(path).unwrap();
            prop_assert_eq!(users.get(&name), Some(&user));
        }
    }
}

#[tokio::test]
async fn an_oversized_message_is_refused_unread() {
    let message = format!("n,,n=alice,r={}", "x".repeat(5000));
    let step = first(
        &authenticator(),
        "SCRAM-SHA-1",
        &clear(),
        message.as_bytes(),
    )
    .await;
    assert_eq!(refusal(step), FailureKind::Malformed);
}
