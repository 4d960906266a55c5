//! What rsasl leaves to the program that uses it.

use super::*;
use crate::sasl::{Error, User};

#[tokio::test]
async fn a_finished_scram_exchange_with_a_wrong_proof_is_a_failure() {
    for name in ["alice", "nobody"] {
        let failure = log_in(&authenticator(), &password(name, "wrong"), &clear()).await;
        assert_eq!(failure.unwrap_err().kind(), FailureKind::Credentials);
    }
}

#[tokio::test]
async fn external_needs_a_certificate_that_names_a_user() {
    let (server, client) = (authenticator(), Credentials::external());
    let known = certified(&["gateway.example"]);
    assert_eq!(
        log_in(&server, &client, &known).await,
        user("gateway.example")
    );
    for channel in [
        certified(&[]),
        certified(&["stranger.example", "*.example"]),
    ] {
        for asked in ["", "alice"] {
            let step = first(&server, "EXTERNAL", &channel, asked.as_bytes()).await;
            assert_eq!(refusal(step), FailureKind::Credentials);
        }
    }
}

#[tokio::test]
async fn the_short_fields_that_panic_its_parsers_never_reach_them() {
    let server = authenticator();
    for message in [
        "n,,",
        "n,a,n=alice,r=x",
        "n,,n,r=x",
        "n,,n=alice,",
        "n,,n=a=2,r=x",
        "",
    ] {
        let step = first(&server, "SCRAM-SHA-256", &clear(), message.as_bytes()).await;
        assert_eq!(refusal(step), FailureKind::Malformed, "{message}");
    }
    for message in ["", "c=biws,", "c=biws,r=x,", "c=biws,r=x,p=AAAA,", "c,r,p"] {
        let mut exchange = server.start("SCRAM-SHA-256", &clear());
        challenge(exchange.step(Some(b"n,,n=alice,r=x")).await);
        let step = exchange.step(Some(message.as_bytes())).await;
        assert_eq!(refusal(step), FailureKind::Malformed, "{message}");
    }
    for message in ["", "r=x,", "r=x,s=AAAA,", "r=x,s,i"] {
        let mut client = alice().start(&["SCRAM-SHA-1"], &clear(), "").unwrap();
        let error = client.step(message.as_bytes()).await.unwrap_err();
        assert_eq!(error, Error::Malformed(Mechanism::ScramSha1), "{message}");
    }
}

/// The `s=…,i=…` that a name is answered with.
async fn salt(server: &Authenticator, mechanism: &str, name: &str) -> String {
    let message = format!("n,,n={name},r=x");
    let challenge = challenge(first(server, mechanism, &clear(), message.as_bytes()).await);
    challenge.split_once(',').unwrap().1.to_owned()
}

#[tokio::test]
async fn an_unknown_user_has_a_stable_salt_that_looks_like_a_real_one() {
    let server = authenticator();
    let real = salt(&server, "SCRAM-SHA-256", "alice").await;
    let made_up = salt(&server, "SCRAM-SHA-256", "nobody").await;
    assert_eq!(made_up.len(), real.len());
    assert!(made_up.ends_with(",i=4096") && real.ends_with(",i=4096"));

    let restarted = authenticator();
    assert_eq!(salt(&restarted, "SCRAM-SHA-256", "nobody").await, made_up);
    assert_eq!(
        salt(&server, "SCRAM-SHA-256", "no\u{AD}body").await,
        made_up
    );
    assert_ne!(salt(&server, "SCRAM-SHA-256", "no-one").await, made_up);
    assert_ne!(salt(&server, "SCRAM-SHA-1", "nobody").await, made_up);
}

#[tokio::test]
async fn a_reload_of_users_without_a_decoy_key_changes_no_salt() {
    let records = USERS_V1.lines().filter(|line| !line.starts_with("decoy"));
    let (_directory, path) = saved(records.collect::<Vec<_>>().join("\n"));
    let from_file = || Users::load(&path).unwrap();
    let in_memory = || users().iter().cloned().collect();
    for load in [&from_file as &dyn Fn() -> Users, &in_memory] {
        let server = Authenticator::new(load());
        for name in ["alice", "nobody"] {
            let before = salt(&server, "SCRAM-SHA-256", name).await;
            server.replace_users(load());
            assert_eq!(salt(&server, "SCRAM-SHA-256", name).await, before);
        }
    }
}

#[tokio::test]
async fn an_unknown_user_is_told_what_a_wrong_password_is_told() {
    let server = authenticator();
    for mechanism in WITH_PASSWORD {
        let fail = async |name| {
            let client = password(name, "wrong").mechanism(mechanism);
            log_in(&server, &client, &tls13()).await.unwrap_err()
        };
        let (known, unknown) = (fail("alice").await, fail("nobody").await);
        assert_eq!(known.description(), unknown.description());
        assert_eq!(known.to_string(), "wrong password for \"alice\"");
        assert_eq!(unknown.to_string(), "unknown user");
    }
}

#[tokio::test]
async fn passwords_and_names_go_through_saslprep_on_both_sides() {
    // RFC 4013 §3: a soft hyphen maps to nothing, and the Roman numeral nine to "IX".
    let mut users = users();
    users.insert(User::with_iterations("caro\u{AD}l", "\u{2168}", 4096).unwrap());
    let server = Authenticator::new(users);
    for mechanism in [Mechanism::ScramSha256, Mechanism::Plain] {
        for (name, secret, expected) in [("bo\u{AD}b", "I\u{AD}X", "bob"), ("carol", "IX", "carol")]
        {
            let client = password(name, secret).mechanism(mechanism);
            assert_eq!(log_in(&server, &client, &tls13()).await, user(expected));
        }
    }
    for bad in ["", "\u{AD}", "\u{7}", "\u{627}1", &"x".repeat(1025)] {
        assert!(matches!(
            Credentials::password("bob", bad),
            Err(Error::InvalidPassword(_))
        ));
        assert!(matches!(
            User::with_password(bad, "IX"),
            Err(Error::InvalidName(_))
        ));
    }
}

#[tokio::test]
async fn the_client_bounds_the_iteration_count_both_ways() {
    for (client, count, max) in [
        (alice(), u32::MAX, 1_000_000),
        (alice(), 1_000_001, 1_000_000),
        (alice(), 4095, 1_000_000),
        (alice().max_iterations(5000), 5001, 5000),
    ] {
        let mut exchange = client.start(&["SCRAM-SHA-256"], &clear(), "").unwrap();
        let error = exchange
            .step(format!("r=x,s=AAAA,i={count}").as_bytes())
            .await;
        assert_eq!(
            error,
            Err(Error::Iterations {
                count,
                min: 4096,
                max
            })
        );
    }
}

#[tokio::test]
async fn plus_needs_tls_1_3_and_the_exporter_binding() {
    let server = authenticator();
    let plus = async |channel, header: &str| {
        let message = format!("{header},,n=alice,r=x");
        first(&server, "SCRAM-SHA-256-PLUS", &channel, message.as_bytes()).await
    };
    challenge(plus(tls13(), "p=tls-exporter").await);
    assert_eq!(
        refusal(plus(tls12(), "p=tls-exporter").await),
        FailureKind::Mechanism
    );
    for unbound in ["n", "y", "p=tls-unique", "p=tls-server-end-point"] {
        assert_eq!(
            refusal(plus(tls13(), unbound).await),
            FailureKind::Malformed
        );
    }
    let step = first(
        &server,
        "SCRAM-SHA-256",
        &tls13(),
        b"p=tls-exporter,,n=alice,r=x",
    )
    .await;
    assert_eq!(refusal(step), FailureKind::Malformed);
}

#[tokio::test]
async fn a_login_relayed_from_another_tls_connection_fails() {
    let (server, elsewhere) = (authenticator(), tls12().with_exporter([8; 32]));
    let offered = offer(&server, &tls13());
    // Whether the relay passes the offer on whole, or strips what would expose it.
    for seen in [&offered[..], &offered[1..], &offered[2..]] {
        let client = alice().start(seen, &elsewhere, "").unwrap();
        assert!(run(&server, client, &tls13()).await.is_err(), "{seen:?}");
    }
}

#[tokio::test]
async fn a_server_without_plus_accepts_a_client_that_could_bind() {
    let server = authenticator().mechanisms([Mechanism::ScramSha256]);
    let client = alice()
        .start(&offer(&server, &tls13()), &tls13(), "")
        .unwrap();
    assert!(client.initial().unwrap().starts_with(b"y,,"));
    assert_eq!(run(&server, client, &tls13()).await, user("alice"));
}
