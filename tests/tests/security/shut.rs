//! `iris serve --require-auth`: each way in, and each that must stay shut.

use iris_fixtures::blocks::{lookup, sasl};
use iris_fixtures::pki::Ca;
use iris_fixtures::{Server, Signal};
use iris_xpc::ChunkType::{ApplicationData, AuthFailure, AuthSuccess, SaslData};

use crate::site::{PASSWORD, Site, assert_let_in, assert_shut_out, session};

const REFUSED: &str = "is not accepted";
const WITH_PASSWORD: [&str; 6] = [
    "SCRAM-SHA-256-PLUS",
    "SCRAM-SHA-256",
    "SCRAM-SHA-1",
    "PLAIN",
    "DIGEST-MD5",
    "OTP",
];

/// RFC 2289's password at count 0 of the chain that [`with_published_chain`] installs.
const ONE_TIME: &[u8] = b"hex:9e876134d90499dd";

fn with_published_chain() -> (Site, Server) {
    let site = Site::with_alice();
    site.write(
        "users.otp",
        "iris-otp 1\nuser alice md5 1 test 7965e05436f5029f\n",
    );
    let server = site.serve("mechanisms = ['OTP']");
    (site, server)
}

#[test]
fn each_mechanism_takes_only_the_right_password_and_no_log_shows_it() {
    let site = Site::with_alice();
    site.write("wrong", "incorrect horse");
    let server = site.serve(&format!(
        "mechanisms = {WITH_PASSWORD:?}\nmax_failures = 100"
    ));
    let mut printed = String::new();
    for mechanism in WITH_PASSWORD {
        let mut check = |flags| {
            let output = site.check(
                &server,
                "xpcs",
                &format!("-v --mechanism {mechanism} {flags}"),
            );
            printed += &format!("{output:?}");
            output
        };
        assert_let_in(check("--user alice"));
        let wrong = check("--user alice --password-file wrong");
        let unknown = check("--user nobody");
        assert_eq!(wrong.stdout, unknown.stdout);
        assert_shut_out(wrong, REFUSED);
    }
    server.wait_for_log("wrong password for");
    printed += &server.log();
    let keys = site.read("users");
    let mut secrets = keys
        .split(['$', ':', ' ', '\n'])
        .filter(|field| field.len() > 20);
    assert!(
        !printed.contains(PASSWORD) && !secrets.any(|key| printed.contains(key)),
        "{printed}"
    );
}

#[test]
fn without_a_login_or_with_an_anonymous_one_nothing_is_answered() {
    let site = Site::with_alice();
    site.install("alice", &site.ca.issue(&["alice"]));
    let server = site.serve("");
    let anonymous = "--mechanism ANONYMOUS";
    for (scheme, flags) in [
        ("lwz", ""),
        ("xpc", ""),
        ("xpcs", ""),
        ("xpc", anonymous),
        (
            "xpcs",
            &format!("{anonymous} --cert alice.pem --key alice.key"),
        ),
    ] {
        assert_shut_out(site.check(&server, scheme, flags), "permissionDenied");
    }
}

#[test]
fn the_obsolete_mechanisms_are_off_unless_the_operator_names_them() {
    let site = Site::with_alice();
    let server = site.serve("");
    for mechanism in ["DIGEST-MD5", "OTP"] {
        let flags = format!("--user alice --mechanism {mechanism}");
        assert_shut_out(
            site.check(&server, "xpc", &flags),
            &format!("but not {mechanism}"),
        );
        let reply = session(&server)
            .ask(&[sasl(mechanism, Some(b"\0alice"))])
            .unwrap();
        assert_eq!(reply.kinds(), [AuthFailure]);
    }
}

#[test]
fn plain_in_clear_is_neither_sent_nor_accepted() {
    let site = Site::with_alice();
    let server = site.serve("");
    assert_let_in(site.check(&server, "xpc", "--user alice"));
    assert_shut_out(
        site.check(&server, "xpc", "--user alice --mechanism PLAIN"),
        "PLAIN needs TLS",
    );

    let mut session = session(&server);
    let login = sasl("PLAIN", Some(format!("\0alice\0{PASSWORD}").as_bytes()));
    assert_eq!(session.ask(&[login]).unwrap().kinds(), [AuthFailure]);
    assert!(
        session
            .ask(&[lookup("taken.example")])
            .unwrap()
            .says("permissionDenied")
    );
}

#[test]
fn a_foreign_expired_or_unknown_client_certificate_is_refused() {
    let site = Site::with_alice();
    let server = site.serve("");
    let with = |leaf| {
        site.install("client", &leaf);
        site.check(&server, "xpcs", "--cert client.pem --key client.key")
    };
    assert_let_in(with(site.ca.issue(&["alice"])));
    assert_shut_out(
        with(Ca::new("Other").issue(&["alice"])),
        "does not trust the client's",
    );
    assert_shut_out(
        with(site.ca.issue_expired(&["alice"])),
        "certificate has expired",
    );
    assert_shut_out(with(site.ca.issue(&["mallory"])), REFUSED);
}

#[test]
fn a_foreign_expired_or_misnamed_server_is_refused() {
    let site = Site::with_alice();
    for (leaf, reason) in [
        (
            Ca::new("Other").issue(&["example"]),
            "not issued by a trusted",
        ),
        (site.ca.issue_expired(&["example"]), "has expired"),
        (
            site.ca.issue(&["other"]),
            "is for other and not for example",
        ),
    ] {
        site.install("server", &leaf);
        assert_shut_out(site.check(&site.serve(""), "xpcs", "--user alice"), reason);
    }
}

#[test]
fn data_is_answered_beside_a_final_step_only_and_a_second_login_ends_the_session() {
    let (_site, server) = with_published_chain();
    let mut session = session(&server);
    let mut step =
        |message: &[u8]| session.ask(&[sasl("OTP", Some(message)), lookup("taken.example")]);
    assert_eq!(step(b"\0alice").unwrap().kinds(), [SaslData]);
    assert_eq!(
        step(b"hex:0000000000000000").unwrap().kinds(),
        [AuthFailure]
    );

    step(b"\0alice").unwrap();
    let answer = step(ONE_TIME).unwrap();
    assert_eq!(answer.kinds(), [AuthSuccess, ApplicationData]);
    assert!(answer.says("<active/>"), "{answer:?}");

    assert_eq!(step(b"\0alice").unwrap().kinds(), [AuthFailure]);
    assert!(session.ask(&[lookup("taken.example")]).is_err());
}

#[test]
fn a_one_time_password_stays_spent_after_a_crash() {
    let replay = |server: &Server| {
        let mut session = session(server);
        session.ask(&[sasl("OTP", Some(b"\0alice"))]).unwrap();
        session.ask(&[sasl("OTP", Some(ONE_TIME))]).unwrap().kinds()
    };
    let (site, mut server) = with_published_chain();
    assert_eq!(replay(&server), [AuthSuccess]);
    server.signal(Signal::SIGKILL);
    server.wait();
    assert_eq!(replay(&site.serve("mechanisms = ['OTP']")), [AuthFailure]);
}

#[test]
fn after_ten_wrong_passwords_the_right_one_is_refused_too() {
    let site = Site::with_alice();
    site.write("wrong", "incorrect horse");
    let server = site.serve("failure_window = '1h'");
    let guess = || site.check(&server, "xpc", "--user alice --password-file wrong");
    for _ in 0..9 {
        assert_shut_out(guess(), REFUSED);
    }
    assert_let_in(site.check(&server, "xpc", "--user alice"));
    assert_shut_out(guess(), REFUSED);
    assert_shut_out(
        site.check(&server, "xpcs", "--user alice"),
        "too many failed logins",
    );
}
