//! Running the binary, and the servers that it talks to.

use std::fs;
use std::io::{self, Write};
use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::thread;

pub(crate) use iris_fixtures::{Output, PATIENCE, Server};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const IRIS: &str = "urn:ietf:params:xml:ns:iris1";

/// `iris` with the words of `line` as arguments, and pipes for its output.
pub(crate) fn command(line: &str) -> Command {
    let mut command = iris_fixtures::iris();
    command
        .args(line.split_whitespace())
        .env("RUST_BACKTRACE", "1");
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub(crate) fn iris(line: &str) -> Output {
    Output::of(&mut command(line))
}

pub(crate) fn iris_with_input(line: &str, input: impl AsRef<[u8]>) -> Output {
    let (reader, mut writer) = io::pipe().unwrap();
    let input = input.as_ref().to_vec();
    thread::spawn(move || writer.write_all(&input));
    Output::of(command(line).stdin(reader))
}

pub(crate) trait Inspect {
    /// Standard output of a run that exited 0 and had nothing to remark.
    fn quiet_success(&self) -> &str;
    /// Asserts the exit code, and one message on standard error that holds all of `words`.
    fn assert_says(&self, code: i32, words: &[&str]);
    fn json(&self) -> Vec<Value>;
    /// The name and the verdict of each row of text.
    fn verdicts(&self) -> Vec<(&str, &str)>;
}

impl Inspect for Output {
    #[track_caller]
    fn quiet_success(&self) -> &str {
        assert_eq!((self.code, &*self.stderr), (0, ""), "{:.2000}", self.stdout);
        &self.stdout
    }

    #[track_caller]
    fn assert_says(&self, code: i32, words: &[&str]) {
        assert_eq!(self.code, code, "{self:?}");
        let is_message = |line: &&str| line.starts_with("error:") || line.starts_with("warning:");
        assert_eq!(
            self.stderr.lines().filter(is_message).count(),
            1,
            "{self:?}"
        );
        assert!(
            !self.stderr.to_lowercase().contains("backtrace"),
            "{self:?}"
        );
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in {self:?}");
        }
    }

    fn json(&self) -> Vec<Value> {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    fn verdicts(&self) -> Vec<(&str, &str)> {
        let rows = self.stdout.lines().map(|row| row.split('\t'));
        rows.map(|mut cells| (cells.next().unwrap(), cells.next().unwrap()))
            .collect()
    }
}

#[derive(Debug)]
pub(crate) struct Files(TempDir);

impl Files {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

/// A real `iris serve` on LWZ and XPC, with further `flags`.
pub(crate) fn serve(flags: &str) -> Server {
    let line = format!("--lwz 127.0.0.1:0 --xpc 127.0.0.1:0 {flags}");
    Server::start(line.split_whitespace())
}

/// Serves a few names under `example` and `test`.
pub(crate) fn small_registry(flags: &str) -> Server {
    let files = Files::new();
    let data = files.write(
        "names.csv",
        "domain,status\nmilo.example,ok\ntäst.example,ok\nstrasse.example,ok\n\
         nic.example,reserved\nhobbes.example,inactive redemptionPeriod\nfelix.test,ok\n",
    );
    serve(&format!("--data {data} {flags}"))
}

/// The URL of an LWZ server that gives every request the same `<resultSet>` content.
pub(crate) fn server_answering(result_set: &str) -> String {
    let xml = format!("<response xmlns='{IRIS}'><resultSet>{result_set}</resultSet></response>");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let url = format!("lwz://{}", socket.local_addr().unwrap());
    thread::spawn(move || {
        let mut request = [0; 4000];
        while let Ok((_, client)) = socket.recv_from(&mut request) {
            let reply = [&[0x20], &request[1..3], xml.as_bytes()].concat();
            socket.send_to(&reply, client).unwrap();
        }
    });
    url
}
