//! A PostgreSQL cluster of our own, in a temporary folder and on loopback.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use iris_fixtures::pki::Ca;
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};
use tempfile::TempDir;

use super::eventually;
use crate::interop::{Process, program};

/// The administrator comes by the socket in the folder. All others need TLS and a password.
const ACCESS: &str = "local all postgres trust\nhostssl all all 127.0.0.1/32 scram-sha-256\n";

pub(super) struct Cluster {
    pub(super) ca: Ca,
    pub(super) port: u16,
    programs: PathBuf,
    /// PostgreSQL refuses to run as root.
    owner: Option<User>,
    server: Mutex<Option<Process>>,
    folder: TempDir,
}

impl Cluster {
    /// Creates and starts a cluster with an empty database `registry`.
    pub(super) fn create() -> Result<Self> {
        let postgres = || User::from_name("postgres")?.context("there is no user postgres");
        let cluster = Self {
            programs: programs()?,
            owner: Uid::effective().is_root().then(postgres).transpose()?,
            ca: Ca::new("Database CA"),
            port: TcpListener::bind("127.0.0.1:0")?.local_addr()?.port(),
            server: Mutex::new(None),
            folder: tempfile::tempdir()?,
        };
        cluster.hand_over(cluster.folder.path(), 0o700)?;
        let options = [
            "--username=postgres",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        ];
        output(
            cluster
                .command("initdb")
                .args(options)
                .args(["--auth=reject", "--pgdata=data"]),
        )?;

        // The odd date style and time zone must not change what the nodes read.
        let settings = format!(
            "listen_addresses = '127.0.0.1'\nport = {}\nunix_socket_directories = '{}'\nssl = on\n\
             fsync = off\ndatestyle = 'SQL, MDY'\ntimezone = 'Asia/Kolkata'\n",
            cluster.port,
            cluster.folder.path().display(),
        );
        let leaf = cluster.ca.issue(&["127.0.0.1"]);
        for (name, content) in [
            ("postgresql.conf", settings.as_str()),
            ("pg_hba.conf", ACCESS),
            ("server.crt", &leaf.cert_pem),
            ("server.key", &leaf.key_pem),
        ] {
            let path = cluster.folder.path().join("data").join(name);
            fs::write(&path, content)?;
            cluster.hand_over(&path, 0o600)?;
        }
        cluster.start()?;
        cluster.sql_in("postgres", "CREATE DATABASE registry")?;
        Ok(cluster)
    }

    /// Starts the server unless it runs, and waits until it takes queries.
    pub(super) fn start(&self) -> Result<()> {
        let log = self.folder.path().join("log");
        let mut server = self.server.lock().unwrap_or_else(PoisonError::into_inner);
        if server.is_none() {
            let mut command = self.command("postgres");
            command.args(["-D", "data"]).stderr(fs::File::create(&log)?);
            *server = Some(Process::spawn(&mut command)?);
        }
        eventually(|| self.sql_in("postgres", "SELECT 1").map(drop))
            .with_context(|| fs::read_to_string(&log).unwrap_or_default())
    }

    /// SIGINT is a fast shutdown, and SIGQUIT is as good as a crash.
    pub(super) fn stop(&self, signal: Signal) -> Result<()> {
        let server = self
            .server
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(mut server) = server {
            kill(Pid::from_raw(server.id().cast_signed()), signal)?;
            server.wait()?;
        }
        Ok(())
    }

    /// Runs statements as one transaction, and gives their rows one a line.
    pub(super) fn sql(&self, statements: &str) -> Result<String> {
        self.sql_in("registry", statements)
    }

    fn sql_in(&self, database: &str, statements: &str) -> Result<String> {
        let mut psql = self.command("psql");
        psql.args([
            "--no-psqlrc",
            "--quiet",
            "--tuples-only",
            "--no-align",
            "--username=postgres",
        ]);
        psql.arg("--host")
            .arg(self.folder.path())
            .arg(format!("--port={}", self.port));
        output(psql.args(["--dbname", database, "--command", statements]))
    }

    /// With an empty environment, so that no `PG` variable points it at another cluster.
    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(self.programs.join(name));
        command
            .env_clear()
            .current_dir(self.folder.path())
            .stdin(Stdio::null());
        if let Some(owner) = &self.owner {
            command.uid(owner.uid.as_raw()).gid(owner.gid.as_raw());
        }
        command
    }

    fn hand_over(&self, path: &Path, mode: u32) -> Result<()> {
        fs::set_permissions(path, fs::Permissions::from_mode(mode))?;
        if let Some(owner) = &self.owner {
            chown(path, Some(owner.uid.as_raw()), Some(owner.gid.as_raw()))?;
        }
        Ok(())
    }
}

/// Killing the first process would leave its children and its shared memory behind.
impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.stop(Signal::SIGQUIT);
    }
}

/// Debian keeps the server's programs off the path, in a folder for each version.
fn programs() -> Result<PathBuf> {
    let versions = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten();
    let folders = versions.map(|version| version.path().join("bin"));
    match folders
        .filter(|folder| folder.join("initdb").is_file())
        .max()
    {
        Some(folder) => Ok(folder),
        None => Ok(program("initdb", "postgresql")?.with_file_name("")),
    }
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{}: {}",
        command.get_program().display(),
        complaint.trim()
    );
    Ok(String::from_utf8(output.stdout)?)
}
