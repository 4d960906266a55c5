//! The data, certificates and users from which our own servers are started.

use std::fs::{self, File};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, ensure};
use iris_fixtures::pki::{Ca, Leaf};
use iris_fixtures::{Output, Server, iris};
use rustls::RootCertStore;
use tempfile::TempDir;

use super::probe::{Login, Subject};

pub(crate) const AUTHORITY: &str = "example";
pub(crate) const TAKEN: &str = "taken.example";
/// A name with statuses and dates.
pub(crate) const DETAILED: &str = "detailed.example";
/// A name in its Unicode and its ASCII form.
pub(crate) const IDN: (&str, &str) = ("straße.example", "xn--strae-oqa.example");
pub(crate) const USER: &str = "judge";
pub(crate) const PASSWORD: &str = "only for loopback";

/// How a server differs from one with the default configuration.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Setup {
    Default,
    NoInflation,
    StaleData,
    /// The data is fresh now and stale after so many seconds.
    StaleAfter(u64),
    OneConnection,
    ShortBlockTimeout,
    ShortIdleTimeout,
    LoginRequired,
    #[cfg(test)]
    SmallRequests,
}

#[derive(Debug)]
pub(crate) struct Fixture {
    pub(crate) ca: Ca,
    /// For the authority.
    pub(crate) certificate: Leaf,
    directory: TempDir,
}

impl Fixture {
    pub(crate) fn new() -> anyhow::Result<Arc<Self>> {
        let ca = Ca::new("iris conformance");
        let fixture = Self {
            certificate: ca.issue(&[AUTHORITY]),
            ca,
            directory: tempfile::tempdir()?,
        };
        let added = Output::of(
            iris()
                .args(["user", "add", USER, "--iterations", "4096", "--users"])
                .arg(fixture.users())
                .env("IRIS_PASSWORD", PASSWORD),
        );
        ensure!(added.code == 0, "iris user add failed: {}", added.stderr);
        Ok(Arc::new(fixture))
    }

    pub(crate) fn subject(self: &Arc<Self>, patience: Duration) -> anyhow::Result<Subject> {
        let mut roots = RootCertStore::empty();
        roots.add(self.ca.der().into())?;
        Ok(Subject {
            authority: AUTHORITY.into(),
            taken: TAKEN.into(),
            login: Some(Login {
                user: USER.into(),
                password: PASSWORD.into(),
            }),
            roots: Arc::new(roots),
            tls_name: AUTHORITY.into(),
            patience,
            pause: Duration::ZERO,
            slow: false,
            fixture: Some(self.clone()),
        })
    }

    /// Starts the real `iris serve` with all three transports on loopback.
    pub(crate) fn serve(&self, setup: Setup) -> anyhow::Result<Server> {
        let settings = match setup {
            Setup::Default => "",
            Setup::NoInflation => "limits.inflate = false",
            Setup::StaleData => "reload.max_age = 60",
            Setup::StaleAfter(seconds) => &format!("reload.max_age = {seconds}"),
            Setup::OneConnection => "limits.connections = 1",
            Setup::ShortBlockTimeout => "timeouts = { block = 1, idle = 600 }",
            Setup::ShortIdleTimeout => "timeouts.idle = 1",
            Setup::LoginRequired => "require_auth = true",
            #[cfg(test)]
            Setup::SmallRequests => "limits.xpc_request_bytes = 50000",
        };
        let age = match setup {
            Setup::StaleData => Duration::from_secs(3600),
            _ => Duration::ZERO,
        };
        // The cases fail many logins from one address, which would otherwise be throttled.
        let config = self.file("iris.toml", format!("login.max_failures = 0\n{settings}\n"))?;
        let data = self.file("names.csv", names())?;
        File::options()
            .append(true)
            .open(&data)?
            .set_modified(SystemTime::now() - age)?;

        let mut command = iris();
        command.args(["serve", "--authority", AUTHORITY]);
        for listener in ["--lwz", "--xpc", "--xpcs"] {
            command.args([listener, "127.0.0.1:0"]);
        }
        for (flag, path) in [
            ("--config", &config),
            ("--data", &data),
            ("--users", &self.users()),
            ("--cert", &self.certificate.cert_path),
            ("--key", &self.certificate.key_path),
        ] {
            command.arg(flag).arg(path);
        }
        Server::spawn(command).with_context(|| format!("starting a server for {setup:?}"))
    }

    /// Writes a file in a folder of its own, which goes with the fixture.
    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> std::io::Result<PathBuf> {
        let path = tempfile::tempdir_in(&self.directory)?.keep().join(name);
        fs::write(&path, content).map(|()| path)
    }

    fn users(&self) -> PathBuf {
        self.directory.path().join("users")
    }
}

fn names() -> String {
    format!(
        "name,status,created,expires\n\
         {TAKEN},,,\n\
         {},ok,,\n\
         {DETAILED},clientHold serverTransferProhibited inDispute42,2001-02-03,2031-02-03\n",
        IDN.0
    )
}
