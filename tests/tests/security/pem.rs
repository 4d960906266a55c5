//! Certificate and key files as they are saved, and as they are mixed up.

use iris_fixtures::pki::Ca;
use iris_xpc::tls::{Certificate, Error, Roots, ServerTls};

#[test]
fn pem_loads_however_it_was_saved() {
    let ca = Ca::new("CA");
    let leaf = ca.issue(&["example"]);
    let both = format!(
        "Bag Attributes\n{}\n{}{}",
        ca.pem(),
        leaf.key_pem,
        leaf.cert_pem
    );
    let windows = format!("\u{FEFF}{}", both.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let indented = both.replace('\n', " \n    ");
    for saved in [
        both.trim_end().as_bytes(),
        windows.as_bytes(),
        &utf16,
        indented.as_bytes(),
    ] {
        let certificate = Certificate::from_pem(saved, saved).unwrap();
        assert_eq!(
            format!("{certificate:?}"),
            r#"Certificate(["example"], ..)"#
        );
        assert_eq!(
            format!("{:?}", Roots::from_pem(saved).unwrap()),
            "Roots { count: 2, .. }"
        );
    }
}

#[test]
fn each_mistake_is_named_and_the_key_is_never_quoted() {
    let ca = Ca::new("CA");
    let (leaf, other) = (ca.issue(&["example"]), ca.issue(&["example"]));
    let (chain, key) = (leaf.cert_pem.as_bytes(), leaf.key_pem.as_bytes());
    let damaged = leaf.key_pem.replacen("\nM", "\n!", 1);
    let no_key = "-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----\n";
    for (chain, key, expected) in [
        (key, chain, "the certificate: it has no CERTIFICATE section"),
        (
            chain,
            chain,
            "the private key: it has no PRIVATE KEY section",
        ),
        (b"", key, "the certificate: it is empty"),
        (
            ca.der(),
            key,
            "the certificate: not PEM text; convert DER or PKCS#12 with openssl",
        ),
        (
            &chain[..200],
            key,
            "the certificate: a PEM section is cut short",
        ),
        (
            chain,
            damaged.as_bytes(),
            "the private key: a PEM section is damaged",
        ),
        (
            chain,
            other.key_pem.as_bytes(),
            "the private key: the key does not belong to the certificate",
        ),
        (
            chain,
            no_key.as_bytes(),
            "the private key: the key is not RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519",
        ),
    ] {
        assert_eq!(
            Certificate::from_pem(chain, key).unwrap_err().to_string(),
            expected
        );
    }
}

#[test]
fn an_error_names_the_file() {
    let ca = Ca::new("CA");
    let leaf = ca.issue(&["example"]);
    let missing = leaf.key_path.with_file_name("missing.pem");
    let error = Certificate::from_files(&leaf.cert_path, &missing).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with(&format!("cannot read {}: ", missing.display()))
    );
    let error = Roots::from_file(&leaf.key_path).unwrap_err();
    assert_eq!(
        error.to_string(),
        format!("{}: it has no CERTIFICATE section", leaf.key_path.display())
    );
    assert!(matches!(
        ServerTls::new([], None),
        Err(Error::NoCertificate)
    ));
}
