//! The server under test.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use iris_fixtures::pki::Ca;
use iris_fixtures::{PATIENCE, Server, Signal, process};
use iris_xpc::sasl::{User, Users};
use iris_xpc::tls::{ClientTls, Roots};
use tempfile::TempDir;

use super::names;

pub(super) const USER: &str = "registrar";
pub(super) const PASSWORD: &str = "a password for the soak";
pub(super) const MAX_REQUEST_SIZE: usize = 1 << 20;

/// Bad peers are cut off quickly, and together ask for more than the budget. The times that a
/// small request could run into on a busy machine are long.
const CONFIG: &str = r#"
data = ["names.txt"]
users = "users"
lwz = ["127.0.0.1:0"]
das = ["127.0.0.1:0"]
xpc = ["127.0.0.1:0"]
xpcs = ["127.0.0.1:0"]
metrics = "127.0.0.1:0"

[login]
max_failures = 0

[timeouts]
block = "2s"
whole_block = "3s"
write = "2s"
handshake = "2m"
linger = "5s"

[limits]
xpc_memory_bytes = 8388608
"#;

/// What a peer needs to reach the server.
#[derive(Debug)]
pub(super) struct Access {
    pub(super) lwz: SocketAddr,
    pub(super) das: SocketAddr,
    pub(super) xpc: SocketAddr,
    pub(super) xpcs: SocketAddr,
    pub(super) tls: ClientTls,
}

pub(super) struct Target {
    server: Server,
    access: Arc<Access>,
    /// How many it has open when no peer is there.
    descriptors: usize,
    _files: (TempDir, Ca),
}

impl Target {
    pub(super) fn start(binary: &Path, memory_cap: u64) -> Result<Self> {
        let (folder, ca) = (TempDir::new()?, Ca::new("Soak CA"));
        let (leaf, config) = (
            ca.issue(&[names::AUTHORITY]),
            folder.path().join("iris.toml"),
        );
        fs::write(
            &config,
            format!("{CONFIG}xpc_request_bytes = {MAX_REQUEST_SIZE}\n"),
        )?;
        fs::write(folder.path().join("names.txt"), names::list())?;
        // The least that RFC 7677 allows, since an unoptimised build hashes slowly.
        let user = User::with_iterations(USER, PASSWORD, 4096)?;
        Users::edit(folder.path().join("users"), |users| users.insert(user))?;

        let mut command = process::limited(binary, "-d", memory_cap / 1024);
        command.arg("serve").arg("--config").arg(config);
        command
            .arg("--cert")
            .arg(&leaf.cert_path)
            .arg("--key")
            .arg(&leaf.key_path);
        let server = Server::spawn(command)?;
        let access = Access {
            lwz: server.lwz(),
            das: server.das(),
            xpc: server.xpc(),
            xpcs: server.xpcs(),
            tls: ClientTls::new(Roots::from_file(ca.path())?),
        };
        Ok(Self {
            descriptors: process::open_descriptors(server.pid())?,
            server,
            access: access.into(),
            _files: (folder, ca),
        })
    }

    pub(super) fn access(&self) -> Arc<Access> {
        Arc::clone(&self.access)
    }

    pub(super) fn pid(&self) -> u32 {
        self.server.pid()
    }

    pub(super) fn reload(&self) {
        self.server.signal(Signal::SIGHUP);
    }

    pub(super) fn sessions(&mut self) -> Result<u64> {
        self.metric("iris_connections")
    }

    fn metric(&mut self, series: &str) -> Result<u64> {
        ensure!(self.server.is_running(), "the server has ended");
        Ok(self
            .server
            .metric(series)
            .with_context(|| format!("no metric {series}"))? as u64)
    }

    /// Waits until nothing is left of the peers, and fails if anything has panicked.
    pub(super) fn expect_rest(&mut self) -> Result<()> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let descriptors = process::open_descriptors(self.pid())?;
            let sessions = self.sessions()?;
            if sessions == 0 && descriptors <= self.descriptors {
                break;
            }
            ensure!(
                Instant::now() < deadline,
                "with no peer left it has {sessions} sessions and {descriptors} descriptors, not 0 and {}",
                self.descriptors
            );
            std::thread::sleep(Duration::from_millis(100));
        }
        ensure!(
            self.metric("iris_handler_panics_total")? == 0,
            "a handler panicked"
        );
        ensure!(
            self.metric("iris_reload_failures_total")? == 0,
            "a reload failed"
        );
        self.expect_no_panic()
    }

    fn expect_no_panic(&self) -> Result<()> {
        let log = self.server.log();
        let panic = log.lines().find(|line| line.contains("panicked"));
        ensure!(panic.is_none(), "{}", panic.unwrap_or_default());
        Ok(())
    }

    pub(super) fn stop(&mut self) -> Result<()> {
        self.server.signal(Signal::SIGTERM);
        let status = self.server.wait();
        ensure!(status.success(), "after SIGTERM it ended with {status}");
        self.expect_no_panic()
    }

    /// The end of its log, for a failure's message.
    pub(super) fn describe(&self) -> String {
        let log = self.server.log();
        let lines: Vec<_> = log.lines().collect();
        let tail = lines[lines.len().saturating_sub(10)..].join("\n");
        format!("the soak failed. The server's log ends with:\n{tail}\nCause")
    }
}
