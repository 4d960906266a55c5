//! Who gets in, and as whom.

use std::io;

use super::*;
use crate::sasl::{Error, User, UserStore};

#[tokio::test]
async fn each_mechanism_takes_the_right_password_and_no_other() {
    for mechanism in WITH_PASSWORD {
        let server = authenticator();
        let with = async |name, secret| {
            log_in(
                &server,
                &password(name, secret).mechanism(mechanism),
                &tls13(),
            )
            .await
        };
        assert_eq!(with("alice", PASSWORD).await, user("alice"), "{mechanism}");
        assert_eq!(with(AWKWARD_NAME, "sésame").await, user(AWKWARD_NAME));
        for name in ["bob", "Alice", "gateway.example"] {
            let failure = with(name, PASSWORD).await.unwrap_err();
            assert_eq!(
                failure.kind(),
                FailureKind::Credentials,
                "{mechanism} {name}"
            );
        }
    }
}

#[test]
fn the_offer_holds_only_what_the_connection_can_use() {
    let server = authenticator();
    for (channel, expected) in [
        (clear(), "SCRAM-SHA-256 SCRAM-SHA-1 ANONYMOUS"),
        (tls12(), "SCRAM-SHA-256 SCRAM-SHA-1 PLAIN ANONYMOUS"),
        (
            tls13(),
            "SCRAM-SHA-256-PLUS SCRAM-SHA-256 SCRAM-SHA-1 PLAIN ANONYMOUS",
        ),
        (
            certified(&[]),
            "SCRAM-SHA-256-PLUS SCRAM-SHA-256 SCRAM-SHA-1 PLAIN EXTERNAL ANONYMOUS",
        ),
    ] {
        assert_eq!(offer(&server, &channel).join(" "), expected);
    }
}

#[tokio::test]
async fn a_mechanism_that_is_not_on_offer_is_refused() {
    let scram_only = authenticator().mechanisms([Mechanism::ScramSha256]);
    let right = b"\0alice\0correct horse";
    for (server, mechanism, channel) in [
        (authenticator(), "PLAIN", clear()),
        (scram_only, "PLAIN", tls13()),
        (authenticator(), "EXTERNAL", tls13()),
        (authenticator(), "DIGEST-MD5", tls13()),
        (authenticator(), "LOGIN", tls13()),
    ] {
        let step = first(&server, mechanism, &channel, right).await;
        assert_eq!(refusal(step), FailureKind::Mechanism, "{mechanism}");
    }
}

#[test]
fn the_client_picks_the_strongest_mechanism_that_the_connection_suits() {
    let all = [
        "ANONYMOUS",
        "PLAIN",
        "scram-sha-1",
        "SCRAM-SHA-256",
        "SCRAM-SHA-256-PLUS",
    ];
    for (offered, channel, expected) in [
        (&all[..], tls13(), Mechanism::ScramSha256Plus),
        (&all[..], tls12(), Mechanism::ScramSha256),
        (&all[..3], tls13(), Mechanism::ScramSha1),
        (&all[..2], tls13(), Mechanism::Plain),
    ] {
        let exchange = alice().start(offered, &channel, "example").unwrap();
        assert_eq!(exchange.mechanism(), expected);
    }
}

#[test]
fn a_password_never_goes_in_clear_nor_falls_back_to_something_weaker() {
    let offered = [
        "PLAIN",
        "ANONYMOUS",
        "DIGEST-MD5",
        "OTP",
        "EXTERNAL",
        "\u{1b}[2J",
    ];
    let refused = |client: Credentials| {
        client
            .start(&offered, &clear(), "")
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        refused(alice()),
        "the server offers PLAIN, ANONYMOUS, DIGEST-MD5, OTP, EXTERNAL, \
         and none of them is picked for a password on this connection"
    );
    assert_eq!(
        refused(alice().mechanism(Mechanism::Plain)),
        "PLAIN needs TLS"
    );
    assert!(refused(alice().mechanism(Mechanism::ScramSha1)).ends_with("but not SCRAM-SHA-1"));
}

#[tokio::test]
async fn anonymous_names_no_user_whatever_its_trace_says() {
    let server = authenticator();
    assert_eq!(
        log_in(&server, &Credentials::anonymous(), &clear()).await,
        Ok(None)
    );
    let step = first(&server, "ANONYMOUS", &clear(), b"alice").await;
    assert!(matches!(step, Step::Success { identity, .. } if identity.user().is_none()));
}

#[tokio::test]
async fn an_absent_initial_response_is_asked_for_and_an_empty_one_is_taken() {
    let (server, channel) = (authenticator(), certified(&["gateway.example"]));
    for (mechanism, message) in [("EXTERNAL", ""), ("PLAIN", "\0alice\0correct horse")] {
        let mut exchange = server.start(mechanism, &channel);
        assert_eq!(challenge(exchange.step(None).await), "");
        let step = exchange.step(Some(message.as_bytes())).await;
        assert!(matches!(step, Step::Success { .. }), "{step:?}");
    }
    let step = first(&server, "EXTERNAL", &channel, b"").await;
    assert!(matches!(step, Step::Success { .. }), "{step:?}");
    assert_eq!(
        refusal(first(&server, "PLAIN", &channel, b"").await),
        FailureKind::Malformed
    );

    let mut stalling = server.start("ANONYMOUS", &channel);
    challenge(stalling.step(None).await);
    assert_eq!(refusal(stalling.step(None).await), FailureKind::Malformed);
}

#[tokio::test]
async fn an_exchange_that_has_ended_takes_no_more_messages() {
    let mut exchange = authenticator().start("PLAIN", &tls13());
    refusal(exchange.step(Some(b"\0alice\0wrong")).await);
    let step = exchange.step(Some(b"\0alice\0correct horse")).await;
    assert_eq!(refusal(step), FailureKind::Malformed);
}

#[tokio::test]
async fn acting_as_another_takes_a_policy() {
    let strict = authenticator();
    let lenient = authenticator().authorize(|user, other| (user, other) == ("alice", AWKWARD_NAME));
    let channel = certified(&["alice"]);
    let clients = WITH_PASSWORD.map(|mechanism| alice().mechanism(mechanism));
    for client in clients.into_iter().chain([Credentials::external()]) {
        let acting = async |server, other| {
            log_in(
                server,
                &client.clone().authorize_as(other).unwrap(),
                &channel,
            )
            .await
        };
        assert_eq!(acting(&strict, "alice").await, user("alice"));
        assert_eq!(acting(&lenient, AWKWARD_NAME).await, user(AWKWARD_NAME));
        for (server, other) in [(&strict, AWKWARD_NAME), (&lenient, "bob")] {
            let failure = acting(server, other).await.unwrap_err();
            assert_eq!(failure.kind(), FailureKind::NotAuthorized, "{client:?}");
        }
    }
}

#[tokio::test]
async fn a_certificate_with_several_names_can_ask_for_any_that_is_a_user() {
    let (server, channel) = (authenticator(), certified(&["nobody", "alice", "bob"]));
    let acting = |other| Credentials::external().authorize_as(other).unwrap();
    assert_eq!(
        log_in(&server, &Credentials::external(), &channel).await,
        user("alice")
    );
    assert_eq!(log_in(&server, &acting("bob"), &channel).await, user("bob"));
    assert!(log_in(&server, &acting("nobody"), &channel).await.is_err());
}

#[tokio::test]
async fn a_half_done_login_does_not_outlive_its_user() {
    let server = authenticator();
    let mut client = alice().start(&["SCRAM-SHA-256"], &clear(), "").unwrap();
    let mut exchange = server.start("SCRAM-SHA-256", &clear());
    let salt = challenge(exchange.step(client.initial()).await);
    let proof = client.step(salt.as_bytes()).await.unwrap();
    server.clone().replace_users(Users::new());
    assert_eq!(
        refusal(exchange.step(Some(&proof)).await),
        FailureKind::Credentials
    );
}

#[tokio::test]
async fn a_recorded_login_cannot_be_played_again() {
    let server = authenticator();
    let mut client = alice().start(&["SCRAM-SHA-256"], &clear(), "").unwrap();
    let [mut real, mut replay] = [(); 2].map(|()| server.start("SCRAM-SHA-256", &clear()));
    let salt = challenge(real.step(client.initial()).await);
    challenge(replay.step(client.initial()).await);
    let proof = client.step(salt.as_bytes()).await.unwrap();
    assert!(matches!(
        real.step(Some(&proof)).await,
        Step::Success { .. }
    ));
    assert_eq!(
        refusal(replay.step(Some(&proof)).await),
        FailureKind::Credentials
    );
}

#[tokio::test]
async fn the_client_believes_a_success_only_with_the_servers_signature() {
    let server = authenticator();
    let proof_sent = async || {
        let mut client = alice().start(&["SCRAM-SHA-1"], &clear(), "").unwrap();
        let mut exchange = server.start("SCRAM-SHA-1", &clear());
        let salt = challenge(exchange.step(client.initial()).await);
        let proof = client.step(salt.as_bytes()).await.unwrap();
        match exchange.step(Some(&proof)).await {
            Step::Success { data, .. } => (client, data.unwrap()),
            other => panic!("{other:?}"),
        }
    };
    let (mut client, signature) = proof_sent().await;
    assert_eq!(
        client.step(&signature).await.unwrap(),
        b"",
        "as a last challenge"
    );
    assert_eq!(client.finish(None), Ok(()));

    for forged in [
        None,
        Some(&b""[..]),
        Some(b"v="),
        Some(b"e=other-error"),
        Some(&signature),
    ] {
        assert_eq!(
            proof_sent().await.0.finish(forged),
            Err(Error::ServerNotVerified)
        );
    }
    let early = alice().start(&["SCRAM-SHA-1"], &clear(), "").unwrap();
    assert_eq!(
        early.finish(Some(&signature)),
        Err(Error::ServerNotVerified)
    );
}

#[tokio::test]
async fn a_store_that_fails_refuses_logins_and_throttles_no_one() {
    struct Down;
    impl UserStore for Down {
        async fn find(&self, _: &str) -> io::Result<Option<User>> {
            Err(io::Error::other("the database is away"))
        }
    }
    let server = Authenticator::new(Down);
    for _ in 0..12 {
        let failure = log_in(&server, &alice(), &tls13()).await.unwrap_err();
        assert_eq!(
            failure.to_string(),
            "cannot look up the user: the database is away"
        );
        assert!(!failure.description().contains("database"));
    }
}

#[tokio::test]
async fn no_secret_is_printed() {
    let record = users().get("alice").unwrap().to_record();
    let plain = alice().mechanism(Mechanism::Plain);
    let mistyped = log_in(&authenticator(), &password(PASSWORD, "x"), &tls13()).await;
    let printed = format!(
        "{:?} {:?} {plain:?} {:?} {mistyped:?} {:?}",
        users(),
        authenticator(),
        plain.start(&["PLAIN"], &tls13(), ""),
        Credentials::password("alice", "correct horse\u{7}"),
    );
    let keys = users()
        .get("alice")
        .unwrap()
        .keys(crate::sasl::scram::Hash::Sha256)
        .cloned();
    let keys = keys.unwrap();
    for secret in [
        PASSWORD.as_bytes(),
        keys.stored_key.expose(),
        keys.server_key.expose(),
    ] {
        assert!(!printed.contains(&format!("{secret:?}")), "{printed}");
    }
    assert!(!printed.contains(PASSWORD), "{printed}");
    assert!(
        !printed.contains(record.rsplit('$').next().unwrap()),
        "{printed}"
    );
}
