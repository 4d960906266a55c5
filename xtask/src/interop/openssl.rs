//! The `openssl` program: as a maker of certificates, and as the other end of TLS.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use iris_fixtures::Output;

use super::pipe::Pipe;

/// Has openssl print the `tls-exporter` channel binding (RFC 9266).
const EXPORT: &str = "-keymatexport EXPORTER-Channel-Binding -keymatexportlen 32";

/// Runs openssl in one directory, so that its arguments are short and free of spaces.
pub(super) struct Openssl {
    program: PathBuf,
    directory: PathBuf,
}

impl Openssl {
    pub(super) fn new(directory: &Path) -> Result<Self> {
        Ok(Self {
            program: super::program("openssl", "openssl")?,
            directory: directory.to_owned(),
        })
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.directory);
        command
    }

    pub(super) fn run(&self, arguments: &str) -> Result<()> {
        let output = Output::of(&mut self.command(arguments));
        ensure!(output.code == 0, "openssl {arguments}: {}", output.stderr);
        Ok(())
    }

    /// Makes `NAME.key`, a P-256 key in PKCS#8, unless it is there. Then makes `NAME.pem`, signed
    /// with `ISSUER.key` or by itself, for the subjectAltName given or else as a CA.
    pub(super) fn certify(
        &self,
        name: &str,
        issuer: Option<&str>,
        alt_name: Option<&str>,
    ) -> Result<()> {
        if !self.directory.join(format!("{name}.key")).exists() {
            self.run(&format!(
                "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out {name}.key"
            ))?;
        }
        let mut arguments =
            format!("req -x509 -days 2 -subj /CN={name} -key {name}.key -out {name}.pem");
        if let Some(issuer) = issuer {
            arguments += &format!(" -CA {issuer}.pem -CAkey {issuer}.key");
        }
        if let Some(alt_name) = alt_name {
            arguments += &format!(" -addext subjectAltName={alt_name}");
        }
        if issuer.is_some() && alt_name.is_some() {
            arguments += " -addext basicConstraints=CA:FALSE";
        }
        self.run(&arguments)
    }

    /// A connection through `s_client`, which verifies the server against `ca.pem`.
    pub(super) fn connect(&self, server: SocketAddr, name: &str, options: &str) -> Result<Pipe> {
        self.s_client(server, name, &format!("-quiet {options}"))
    }

    /// As [`connect`](Self::connect), with openssl's value of the channel binding.
    ///
    /// The server must send no session tickets, since `s_client` would print them among the data.
    pub(super) fn connect_bound(&self, server: SocketAddr, name: &str) -> Result<(Pipe, Vec<u8>)> {
        let mut pipe = self.s_client(server, name, &format!("-ign_eof -nocommands {EXPORT}"))?;
        let binding = await_handshake(&mut pipe)?;
        pipe.field("---")?;
        Ok((pipe, binding))
    }

    fn s_client(&self, server: SocketAddr, name: &str, options: &str) -> Result<Pipe> {
        Pipe::spawn(self.command(&format!(
            "s_client -connect {server} -servername {name} -verify_hostname {name} \
             -CAfile ca.pem -verify_return_error {options}"
        )))
    }

    /// Has `s_server` wait for one connection, and gives its address.
    pub(super) fn listen(&self, certificate: &str, options: &str) -> Result<(Pipe, SocketAddr)> {
        let mut pipe = Pipe::spawn(self.command(&format!(
            "s_server -accept 127.0.0.1:0 -naccept 1 -cert {certificate}.pem -key {certificate}.key \
             {EXPORT} {options}"
        )))?;
        let address = pipe.field("ACCEPT")?.parse()?;
        Ok((pipe, address))
    }
}

/// Skips openssl's report of the handshake, which ends with the channel binding.
pub(super) fn await_handshake(pipe: &mut Pipe) -> Result<Vec<u8>> {
    Ok(hex::decode(pipe.field("Keying material:")?)?)
}
