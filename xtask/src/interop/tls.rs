//! XPCS against `openssl s_client` and `s_server`, with certificates and keys that openssl wrote.

use std::fs;

use anyhow::{Result, ensure};
use iris_fixtures::Server;
use iris_fixtures::blocks::sasl;
use iris_xpc::ChunkType;

use super::case;
use super::stage::{Check, Stage, answered, greeted, is_let_in, refused};

const SERVER: &str = "--cert server.pem --key server.key";

pub(super) fn run() -> Result<()> {
    let stage = Stage::new()?;
    let openssl = &stage.openssl;
    openssl.certify("foreign-ca", None, None)?;
    openssl.certify(
        "foreign",
        Some("foreign-ca"),
        Some("DNS:example,email:alice@example.org"),
    )?;
    openssl.certify("other", Some("ca"), Some("DNS:*.other.test"))?;
    openssl.certify("alice", Some("ca"), Some("email:alice@Example.ORG"))?;
    openssl.certify("self-signed", None, Some("DNS:example"))?;
    openssl.certify("sub-ca", Some("ca"), None)?;
    our_server(&stage)?;
    client_certificates(&stage)?;
    key_files(&stage);
    our_client(&stage);
    Ok(())
}

/// Looks a name up through `s_client`.
fn look_up(stage: &Stage, server: &Server, name: &str, options: &str) -> Result<()> {
    let mut pipe = stage.openssl.connect(server.xpcs(), name, options)?;
    let answer = greeted(&mut pipe).and_then(|mut session| is_let_in(&mut session));
    ensure!(matches!(answer, Ok(true)), "{answer:?}: {}", pipe.errors());
    Ok(())
}

/// Checks that the server ends the handshake with an alert.
fn alerted(stage: &Stage, server: &Server, options: &str) -> Result<()> {
    let mut pipe = stage.openssl.connect(server.xpcs(), "example", options)?;
    ensure!(greeted(&mut pipe).is_err(), "the server sent its greeting");
    let errors = pipe.finish();
    ensure!(errors.contains("SSL alert number"), "{errors}");
    Ok(())
}

fn our_server(stage: &Stage) -> Result<()> {
    let server = stage.serve(
        SERVER,
        "[[certificate]]\ncert = 'other.pem'\nkey = 'other.key'",
    )?;
    for version in ["-tls1_3", "-tls1_2"] {
        case(&format!("s_client {version} gets an answer"), || {
            look_up(stage, &server, "example", version)
        });
    }
    case("s_client gets the certificate for its SNI name", || {
        look_up(stage, &server, "iris.other.test", "")
    });
    case("s_client with TLS 1.1 is refused", || {
        alerted(stage, &server, "-tls1_1 -cipher DEFAULT:@SECLEVEL=0")
    });
    case("s_client with only CBC suites is refused", || {
        alerted(
            stage,
            &server,
            "-tls1_2 -cipher ECDHE-ECDSA-AES128-SHA:AES128-SHA",
        )
    });
    Ok(())
}

fn client_certificates(stage: &Stage) -> Result<()> {
    stage.add_user("alice@example.org", "", "--no-password")?;
    let options = format!("{SERVER} --client-ca ca.pem --users users --require-auth");
    let server = stage.serve(&options, "")?;
    let external = |options: &str, verdict| {
        let mut pipe = stage.openssl.connect(server.xpcs(), "example", options)?;
        let mut session = greeted(&mut pipe)?;
        ensure!(!is_let_in(&mut session)?, "let in before the login");
        session.ask(&[sasl("EXTERNAL", Some(b""))])?.data(verdict)?;
        ensure!(is_let_in(&mut session)? == (verdict == ChunkType::AuthSuccess));
        Ok(())
    };
    for version in ["-tls1_3", "-tls1_2"] {
        case(
            &format!("s_client {version} logs in by its certificate"),
            || {
                external(
                    &format!("{version} -cert alice.pem -key alice.key"),
                    ChunkType::AuthSuccess,
                )
            },
        );
    }
    case(
        "s_client without a certificate connects, and fails EXTERNAL",
        || external("", ChunkType::AuthFailure),
    );
    case(
        "s_client with a foreign CA's certificate is refused",
        || alerted(stage, &server, "-cert foreign.pem -key foreign.key"),
    );
    case(
        "iris check is told that a CA's certificate is no client's",
        || {
            let output = stage.run(&format!(
            "check a.example --server {} --timeout 100 --ca ca.pem --cert sub-ca.pem --key sub-ca.key",
            server.url("xpcs")
        ));
            let told = output.stdout.contains("refuses the client's certificate");
            ensure!(output.code == 1 && told, "{output:?}");
            Ok(())
        },
    );
    Ok(())
}

fn key_files(stage: &Stage) {
    let serves = |certificate: &str, key: &str| {
        let server = stage.serve(&format!("--cert {certificate} --key {key}"), "")?;
        look_up(stage, &server, "example", "")
    };
    for (name, label, generate) in [
        ("pkcs1", "RSA PRIVATE KEY", "genrsa -traditional"),
        ("pkcs8-rsa", "PRIVATE KEY", "genpkey -algorithm RSA"),
        ("sec1", "EC PRIVATE KEY", "ecparam -genkey -name secp384r1"),
        ("ed25519", "PRIVATE KEY", "genpkey -algorithm ED25519"),
    ] {
        case(&format!("a key from `openssl {generate}` serves"), || {
            stage.openssl.run(&format!("{generate} -out {name}.key"))?;
            let key = fs::read_to_string(stage.path(&format!("{name}.key")))?;
            ensure!(key.contains(&format!("BEGIN {label}")), "not a {label}");
            stage
                .openssl
                .certify(name, Some("ca"), Some("DNS:example"))?;
            serves(&format!("{name}.pem"), &format!("{name}.key"))
        });
    }
    case(
        "a chain with an intermediate serves, in either order",
        || {
            stage.openssl.certify("middle", Some("ca"), None)?;
            stage
                .openssl
                .certify("leaf", Some("middle"), Some("DNS:example"))?;
            let leaf = fs::read_to_string(stage.path("leaf.pem"))?;
            let middle = fs::read_to_string(stage.path("middle.pem"))?;
            for chain in [format!("{leaf}{middle}"), format!("{middle}{leaf}")] {
                fs::write(stage.path("fullchain.pem"), chain)?;
                serves("fullchain.pem", "leaf.key")?;
            }
            Ok(())
        },
    );
    for form in ["pkey", "ec"] {
        case(
            &format!("a key that `openssl {form}` encrypted is refused as such"),
            || {
                let encrypt =
                    format!("{form} -in server.key -aes256 -passout pass:test -out locked.key");
                stage.openssl.run(&encrypt)?;
                let error = serves("server.pem", "locked.key")
                    .err()
                    .map(|e| e.to_string());
                let error = error.unwrap_or_default();
                ensure!(
                    error.contains("locked.key: the key is encrypted"),
                    "{error}"
                );
                Ok(())
            },
        );
    }
}

fn our_client(stage: &Stage) {
    let check = |certificate, s_server, client| {
        let run = Check {
            certificate,
            s_server,
            client,
            ..Check::default()
        };
        stage.check(&run, |_, _| Ok(()))
    };
    for version in ["-tls1_3", "-tls1_2"] {
        case(
            &format!("iris check gets an answer through s_server {version}"),
            || answered(check("server", version, "--ca ca.pem")?),
        );
    }
    case("iris check names the authority by SNI", || {
        let by_name = "-servername example -cert2 server.pem -key2 server.key";
        answered(check("other", by_name, "--ca ca.pem")?)
    });
    case("iris check takes another name with --tls-name", || {
        answered(check(
            "other",
            "",
            "--ca ca.pem --tls-name iris.other.test",
        )?)
    });
    case(
        "iris check trusts a self-signed certificate given as --ca",
        || answered(check("self-signed", "", "--ca self-signed.pem")?),
    );
    case("iris check shows its certificate to s_server", || {
        let run = Check {
            certificate: "server",
            s_server: "-Verify 1 -verify_return_error -CAfile ca.pem",
            offer: Some("EXTERNAL"),
            client: "--ca ca.pem --cert alice.pem --key alice.key",
            password: "",
        };
        answered(stage.check(&run, |session, _| {
            ensure!(session.receive()?.says("EXTERNAL"));
            session.send(&[super::sasl::success(None)])
        })?)
    });
    for (certificate, s_server, reason) in [
        ("foreign", "", "not issued by a trusted"),
        ("self-signed", "", "not issued by a trusted"),
        ("sub-ca", "", "must be issued with CA:FALSE"),
        ("other", "", "is for *.other.test and not for example"),
        (
            "server",
            "-tls1_1 -cipher DEFAULT:@SECLEVEL=0",
            "neither TLS 1.2 nor TLS 1.3",
        ),
    ] {
        case(
            format!("iris check refuses s_server with {certificate}.pem {s_server}").trim(),
            || refused(check(certificate, s_server, "--ca ca.pem")?, reason),
        );
    }
}
