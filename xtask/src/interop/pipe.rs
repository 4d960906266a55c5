//! A conversation with another program over its standard input and output.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Command;

use anyhow::{Result, ensure};
use iris_fixtures::PATIENCE;
use tempfile::NamedTempFile;

use super::Process;

/// A running program, which is ended on drop. No read from it waits for ever.
pub(super) struct Pipe {
    /// A socket and not a pipe, for the sake of its timeout.
    socket: BufReader<UnixStream>,
    errors: NamedTempFile,
    _process: Process,
}

impl Pipe {
    /// Takes the command, which would otherwise hold the program's end of the socket open.
    pub(super) fn spawn(mut command: Command) -> Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_read_timeout(Some(PATIENCE))?;
        let errors = NamedTempFile::new()?;
        command
            .env("LC_ALL", "C.UTF-8")
            .env_remove("LANGUAGE")
            .stdin(OwnedFd::from(theirs.try_clone()?))
            .stdout(OwnedFd::from(theirs))
            .stderr(errors.reopen()?);
        Ok(Self {
            socket: BufReader::new(ours),
            errors,
            _process: Process::spawn(&mut command)?,
        })
    }

    pub(super) fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        // A program that ends with input unread resets the socket.
        let length = self.socket.read_line(&mut line).unwrap_or(0);
        ensure!(length > 0, "the program stopped: {}", self.errors());
        Ok(line.trim_end_matches('\n').to_owned())
    }

    /// Skips to the line that starts with `label`, and gives the rest of it.
    pub(super) fn field(&mut self, label: &str) -> Result<String> {
        loop {
            if let Some(value) = self.line()?.trim().strip_prefix(label) {
                return Ok(value.trim().to_owned());
            }
        }
    }

    /// Closes the program's input, waits for the end of its output, and gives its standard error.
    pub(super) fn finish(&mut self) -> String {
        let _ = self.socket.get_ref().shutdown(Shutdown::Write);
        let _ = io::copy(&mut self.socket, &mut io::sink());
        self.errors()
    }

    /// What the program has written to standard error.
    pub(super) fn errors(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.errors).unwrap_or_default()).into_owned()
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.read(buffer)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.get_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
