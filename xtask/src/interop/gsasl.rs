//! GNU SASL's `gsasl` program, which takes and gives one message a line, in base 64.

use std::io::Write;
use std::process::Command;

use anyhow::{Result, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::pipe::Pipe;

pub(super) struct Gsasl(Pipe);

/// The one user that gsasl logs in as, or lets in.
#[derive(Clone, Copy)]
pub(super) struct Account {
    pub(super) user: &'static str,
    pub(super) password: &'static str,
}

impl Gsasl {
    /// `role` is `--client` or `--server`.
    pub(super) fn start(role: &str, mechanism: &str, account: Account) -> Result<Self> {
        let mut command = Command::new(super::program("gsasl", "gsasl")?);
        command
            .args([role, "--mechanism", mechanism])
            .args(["--authentication-id", account.user])
            .args(["--password", account.password])
            .args(["--service=iris-xpc", "--realm=iris"])
            .args(["--quality-of-protection=qop-auth", "--iteration-count=4096"]);
        // Only without a host name does it ask for the channel binding.
        if !mechanism.ends_with("-PLUS") {
            command.args(["--hostname=example", "--no-cb"]);
        }
        let mut pipe = Pipe::spawn(command)?;
        pipe.field(mechanism)?;
        Ok(Self(pipe))
    }

    /// Gives it a message, or the channel binding that it is about to ask for.
    pub(super) fn send(&mut self, message: &[u8]) -> Result<()> {
        Ok(writeln!(self.0, "{}", BASE64_STANDARD.encode(message))?)
    }

    /// Its next message. This fails where it has refused the last one.
    pub(super) fn receive(&mut self) -> Result<Vec<u8>> {
        let line = self.0.line()?;
        // A prompt may stand before it on the line.
        let message = line.rsplit(' ').next().unwrap_or_default();
        Ok(BASE64_STANDARD.decode(message)?)
    }

    /// Checks that it has come to trust the other side.
    pub(super) fn finish(mut self) -> Result<()> {
        self.send(b"")?;
        let report = self.0.finish();
        ensure!(
            report.contains("authentication finished"),
            "gsasl: {report}"
        );
        Ok(())
    }
}
