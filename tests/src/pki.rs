//! Throwaway certificate authorities, and the certificates that they issue.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType,
    ExtendedKeyUsagePurpose, IsCa, KeyPair, KeyUsagePurpose, PKCS_ECDSA_P256_SHA256, SanType,
    date_time_ymd,
};
use tempfile::TempDir;

/// A certificate authority. Its files, and those of what it issued, go when it is dropped.
#[derive(Debug)]
pub struct Ca {
    issuer: CertifiedIssuer<'static, KeyPair>,
    pem: String,
    path: PathBuf,
    directory: TempDir,
    issued: AtomicUsize,
}

/// A certificate and its key, good for a server and for a client.
#[derive(Debug, Clone)]
pub struct Leaf {
    /// The certificate.
    pub cert_pem: String,
    /// The private key, as PKCS#8.
    pub key_pem: String,
    /// A file that holds `cert_pem`.
    pub cert_path: PathBuf,
    /// A file that holds `key_pem`.
    pub key_path: PathBuf,
}

impl Ca {
    /// Makes an authority with this common name.
    pub fn new(name: &str) -> Self {
        let mut params = named(name);
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let key = new_key();
        let issuer = CertifiedIssuer::self_signed(params, key).expect("the CA signs itself");
        let directory = tempfile::tempdir().expect("a temporary directory is made");
        let pem = issuer.pem();
        let path = directory.path().join("ca.pem");
        std::fs::write(&path, &pem).expect("the CA's file is written");
        Self {
            issuer,
            pem,
            path,
            directory,
            issued: AtomicUsize::new(0),
        }
    }

    /// The authority's certificate as PEM.
    pub fn pem(&self) -> &str {
        &self.pem
    }

    /// The authority's certificate as DER.
    pub fn der(&self) -> &[u8] {
        self.issuer.der()
    }

    /// A file that holds [`pem`](Self::pem).
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Issues a certificate for DNS names, IP addresses and e-mail addresses, told apart by shape.
    pub fn issue(&self, names: &[&str]) -> Leaf {
        self.sign(leaf(names))
    }

    /// Issues a certificate that ran out in 2001.
    pub fn issue_expired(&self, names: &[&str]) -> Leaf {
        let mut params = leaf(names);
        params.not_after = date_time_ymd(2001, 1, 1);
        self.sign(params)
    }

    fn sign(&self, params: CertificateParams) -> Leaf {
        let key = new_key();
        let certificate = params.signed_by(&key, &self.issuer).expect("the CA signs");
        let number = self.issued.fetch_add(1, Ordering::Relaxed);
        let leaf = Leaf {
            cert_pem: certificate.pem(),
            key_pem: key.serialize_pem(),
            cert_path: self.directory.path().join(format!("cert-{number}.pem")),
            key_path: self.directory.path().join(format!("key-{number}.pem")),
        };
        std::fs::write(&leaf.cert_path, &leaf.cert_pem).expect("the certificate is written");
        std::fs::write(&leaf.key_path, &leaf.key_pem).expect("the key is written");
        leaf
    }
}

fn named(common_name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params
        .distinguished_name
        .push(DnType::CommonName, common_name);
    params
}

fn leaf(names: &[&str]) -> CertificateParams {
    let mut params = named("iris test");
    params.use_authority_key_identifier_extension = true;
    params.extended_key_usages = vec![
        ExtendedKeyUsagePurpose::ServerAuth,
        ExtendedKeyUsagePurpose::ClientAuth,
    ];
    for name in names {
        let ascii = (*name).try_into().expect("the name is ASCII");
        params.subject_alt_names.push(match name.parse::<IpAddr>() {
            Ok(address) => SanType::IpAddress(address),
            Err(_) if name.contains('@') => SanType::Rfc822Name(ascii),
            Err(_) => SanType::DnsName(ascii),
        });
    }
    params
}

/// P-256, as most certificates have. rcgen would choose P-384, which signs many times slower.
fn new_key() -> KeyPair {
    KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256).expect("a key is generated")
}
