//! A running `iris serve`.

use std::ffi::{OsStr, OsString};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;

use anyhow::{Context, bail};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::NamedTempFile;

use crate::{PATIENCE, holds_in_time, iris, run, wait_until};

/// A running `iris serve`, which is killed when this is dropped.
#[derive(Debug)]
pub struct Server {
    child: Child,
    listeners: Vec<(String, SocketAddr)>,
    log: NamedTempFile,
    config: Option<NamedTempFile>,
}

impl Server {
    /// Runs `iris serve ARGS`. If they name no listener, it gets LWZ and XPC on free ports.
    pub fn start(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        let mut args: Vec<OsString> = args.into_iter().map(|arg| arg.as_ref().into()).collect();
        if !["--lwz", "--xpc", "--xpcs", "--das"]
            .iter()
            .any(|flag| args.contains(&flag.into()))
        {
            args.extend(["--lwz", "127.0.0.1:0", "--xpc", "127.0.0.1:0"].map(OsString::from));
        }
        let mut command = iris();
        command.arg("serve").args(args);
        Self::spawn(command).unwrap_or_else(|error| panic!("{error:#}"))
    }

    /// [`Server::start`], with a configuration file that holds `toml`. If that names no data,
    /// it serves a file with the names of the built-in sample.
    pub fn with_config(toml: &str, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        let config = NamedTempFile::new().expect("a temporary file");
        std::fs::write(&config, toml).expect("the configuration is written");
        let mut args: Vec<OsString> = args.into_iter().map(|arg| arg.as_ref().into()).collect();
        args.extend(["--config".into(), config.path().into()]);
        let names_data = |line: &str| {
            let key = line.trim_start_matches([' ', '[']);
            key.starts_with("data") || key.starts_with("postgres")
        };
        if !toml.lines().any(names_data) && !args.contains(&"--data".into()) {
            args.extend([
                "--data".into(),
                crate::workspace().join("tests/data/sample.csv").into(),
            ]);
        }
        let mut server = Self::start(args);
        server.config = Some(config);
        server
    }

    /// Runs any command that becomes `iris serve`, and waits until it is ready.
    pub fn spawn(mut command: Command) -> anyhow::Result<Self> {
        let log = NamedTempFile::new()?;
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(log.reopen()?)
            .spawn()?;
        let stdout = child.stdout.take().context("no standard output")?;
        let mut server = Self {
            child,
            listeners: Vec::new(),
            log,
            config: None,
        };
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(stdout)
                .lines()
                .map_while(Result::ok)
                .for_each(|line| drop(sender.send(line)));
        });
        while let Ok(line) = lines.recv_timeout(PATIENCE) {
            if line == "ready" {
                return Ok(server);
            }
            let url = line
                .strip_prefix("listening on ")
                .and_then(|url| url.split_once("://"));
            if let Some((scheme, address)) = url {
                server.listeners.push((scheme.to_owned(), address.parse()?));
            }
        }
        bail!("iris serve did not become ready:\n{}", server.log())
    }

    /// The addresses that it listens on with this scheme.
    pub fn addresses(&self, scheme: &str) -> Vec<SocketAddr> {
        self.listeners
            .iter()
            .filter(|(s, _)| s == scheme)
            .map(|&(_, address)| address)
            .collect()
    }

    fn address(&self, scheme: &str) -> SocketAddr {
        *self
            .addresses(scheme)
            .first()
            .unwrap_or_else(|| panic!("no {scheme} listener"))
    }

    /// The first listener with this scheme, as `--server` takes it.
    pub fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.address(scheme))
    }

    /// The first LWZ listener.
    pub fn lwz(&self) -> SocketAddr {
        self.address("lwz")
    }

    /// The first XPC listener.
    pub fn xpc(&self) -> SocketAddr {
        self.address("xpc")
    }

    /// The first XPCS listener.
    pub fn xpcs(&self) -> SocketAddr {
        self.address("xpcs")
    }

    /// The first listener for the .fi dialect.
    pub fn das(&self) -> SocketAddr {
        self.address("das")
    }

    /// The metrics listener.
    pub fn metrics(&self) -> SocketAddr {
        self.address("http")
    }

    /// Its process ID.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Sends it a signal.
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid().cast_signed()), signal).expect("the signal is sent");
    }

    /// Whether it has not yet exited.
    pub fn is_running(&mut self) -> bool {
        self.child
            .try_wait()
            .expect("the child can be polled")
            .is_none()
    }

    /// Waits for it to exit.
    pub fn wait(&mut self) -> ExitStatus {
        wait_until("iris serve to exit", || !self.is_running());
        self.child.wait().expect("the child has exited")
    }

    /// All that it has written to standard error.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).expect("the log is readable")).into()
    }

    /// Waits until the log holds `text`.
    pub fn wait_for_log(&self, text: &str) {
        assert!(
            holds_in_time(|| self.log().contains(text)),
            "no {text:?} in:\n{}",
            self.log()
        );
    }

    /// The verdict of `iris check`, over the listener of `scheme`, on each name that `args` give.
    pub fn verdicts(&self, scheme: &str, args: &[&str]) -> Vec<String> {
        let url = self.url(scheme);
        let check = ["check", "--format=jsonl", "--timeout=60", "--server", &url];
        let output = run(check.iter().chain(args));
        assert!(output.code < 2, "{output:?}");
        let verdict = |line| {
            let row: serde_json::Value = serde_json::from_str(line).expect("a line of JSON");
            row["verdict"].as_str().expect("a verdict").to_owned()
        };
        output.stdout.lines().map(verdict).collect()
    }

    /// The status and body of a GET from the metrics listener.
    pub fn http_get(&self, path: &str) -> (u16, String) {
        let get = || -> anyhow::Result<(u16, String)> {
            let mut stream = TcpStream::connect(self.metrics())?;
            stream.set_read_timeout(Some(PATIENCE))?;
            let request =
                format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
            stream.write_all(request.as_bytes())?;
            let mut response = String::new();
            stream.read_to_string(&mut response)?;
            let (head, body) = response.split_once("\r\n\r\n").context("no header")?;
            Ok((
                head.split(' ').nth(1).context("no status")?.parse()?,
                body.to_owned(),
            ))
        };
        get().unwrap_or_else(|error| panic!("GET {path}: {error:#}"))
    }

    /// The value of one series, named with its labels as `/metrics` prints them.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let (_, body) = self.http_get("/metrics");
        body.lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Both fail only if it has already been waited for.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
