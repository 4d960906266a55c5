//! The flags that describe another server, and the probes for it.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::probe::{Login, Probe, Subject, Transport};

/// Keeps the runner below the rate limit of a server that is not ours.
const PAUSE: Duration = Duration::from_millis(20);

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Another server")]
#[group(id = "foreign")]
pub(crate) struct Args {
    /// Judge this server instead of ours: an lwz://, xpc:// or xpcs:// URL, one of each at most
    #[arg(long, value_name = "URL", requires_all = ["authority", "taken"])]
    server: Vec<Url>,
    /// An authority that it serves
    #[arg(long, value_name = "NAME", requires = "server")]
    authority: Option<String>,
    /// A domain name that it holds
    #[arg(long, value_name = "NAME", requires = "server")]
    taken: Option<String>,
    /// Trust the certificates in this PEM file instead of the system's
    #[arg(long, value_name = "FILE", requires = "server")]
    ca: Option<PathBuf>,
    /// The name that its certificate is for [default: the authority]
    #[arg(long, value_name = "NAME", requires = "server")]
    tls_name: Option<String>,
    /// A user to log in as, with the password from IRIS_PASSWORD
    #[arg(long, value_name = "NAME", requires = "server")]
    user: Option<String>,
    /// Also wait for its block and idle timeouts, up to 150 seconds each
    #[arg(long, requires = "server")]
    slow: bool,
}

impl Args {
    /// Empty if no server is named.
    pub(crate) fn probes(&self, patience: Duration) -> anyhow::Result<Vec<Probe>> {
        let (Some(authority), Some(taken)) = (&self.authority, &self.taken) else {
            return Ok(Vec::new());
        };
        ensure!(
            (1..=255).contains(&authority.len()),
            "--authority has 1 to 255 octets"
        );
        ensure!(
            (1..=255).contains(&taken.len()),
            "--taken has 1 to 255 octets"
        );
        let subject = Arc::new(Subject {
            authority: authority.clone(),
            taken: taken.clone(),
            login: self.user.clone().map(login).transpose()?,
            roots: Arc::new(self.roots()?),
            tls_name: self.tls_name.as_ref().unwrap_or(authority).clone(),
            patience,
            pause: PAUSE,
            slow: self.slow,
            fixture: None,
        });
        let mut probes: Vec<Probe> = Vec::new();
        for url in &self.server {
            let repeated = probes.iter().any(|probe| probe.transport == url.transport);
            ensure!(
                !repeated,
                "two servers are given for {}://; judge them in two runs",
                url.transport
            );
            probes.push(Probe::new(url.transport, url.resolve()?, subject.clone()));
        }
        Ok(probes)
    }

    fn roots(&self) -> anyhow::Result<RootCertStore> {
        let mut roots = RootCertStore::empty();
        if let Some(path) = &self.ca {
            let read = || CertificateDer::pem_file_iter(path)?.collect::<Result<Vec<_>, _>>();
            roots.add_parsable_certificates(
                read().with_context(|| format!("cannot read {}", path.display()))?,
            );
            ensure!(!roots.is_empty(), "{} holds no certificate", path.display());
        } else if self
            .server
            .iter()
            .any(|url| url.transport == Transport::Xpcs)
        {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        Ok(roots)
    }
}

fn login(user: String) -> anyhow::Result<Login> {
    let password =
        std::env::var("IRIS_PASSWORD").context("--user needs a password in IRIS_PASSWORD")?;
    // The runner has no SASLprep, which leaves printable ASCII as it is.
    let plain =
        |text: &str| text.len() <= 255 && text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    ensure!(
        plain(&user) && plain(&password),
        "the user and the password must be up to 255 characters of printable ASCII"
    );
    Ok(Login { user, password })
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Url {
    transport: Transport,
    host: String,
    port: u16,
}

impl Url {
    fn resolve(&self) -> anyhow::Result<SocketAddr> {
        let failure = || format!("cannot find an address for {}", self.host);
        (&*self.host, self.port)
            .to_socket_addrs()
            .with_context(failure)?
            .next()
            .with_context(failure)
    }
}

impl FromStr for Url {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (transport, default_port, rest) = match text.split_once("://") {
            Some(("lwz", rest)) => (Transport::Lwz, 715, rest),
            Some(("xpc", rest)) => (Transport::Xpc, 713, rest),
            Some(("xpcs", rest)) => (Transport::Xpcs, 714, rest),
            _ => bail!("it starts with none of lwz://, xpc:// and xpcs://"),
        };
        let rest = rest.trim_end_matches('/');
        let (host, port) = match rest.rsplit_once(':') {
            Some((host, port)) if !rest.ends_with(']') && rest.parse::<IpAddr>().is_err() => (
                host,
                port.parse().context("the port is no number up to 65535")?,
            ),
            _ => (rest, default_port),
        };
        let host = host.trim_matches(['[', ']']).to_owned();
        ensure!(!host.is_empty(), "it names no host");
        Ok(Self {
            transport,
            host,
            port,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_without_a_port_has_the_well_known_one() {
        for (text, host, port) in [
            ("lwz://nic.example", "nic.example", 715),
            ("xpc://[::1]", "::1", 713),
            ("xpcs://127.0.0.1/", "127.0.0.1", 714),
            ("xpc://[::1]:7130", "::1", 7130),
        ] {
            let url: Url = text.parse().unwrap();
            assert_eq!((&*url.host, url.port), (host, port));
        }
        for text in [
            "nic.example",
            "das://nic.example",
            "lwz://",
            "lwz://a:70000",
        ] {
            assert!(text.parse::<Url>().is_err(), "{text}");
        }
    }
}
