//! An operator's directory, and the real `iris` run in it.

use std::fs;
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;

use iris_fixtures::blocks::Blocks;
use iris_fixtures::pki::{Ca, Leaf};
use iris_fixtures::{Output, PATIENCE, Server};
use tempfile::TempDir;

pub(crate) const PASSWORD: &str = "correct horse";

/// Holds the data, `ca.pem`, and the server's certificate.
pub(crate) struct Site {
    pub(crate) ca: Ca,
    directory: TempDir,
}

impl Site {
    pub(crate) fn new() -> Self {
        let site = Self {
            ca: Ca::new("CA"),
            directory: tempfile::tempdir().unwrap(),
        };
        site.write("names.txt", "taken.example\n");
        site.write("ca.pem", site.ca.pem());
        site.install("server", &site.ca.issue(&["example"]));
        site
    }

    /// A site whose file `users` holds alice, who has every kind of secret.
    pub(crate) fn with_alice() -> Self {
        let site = Self::new();
        site.user("add alice --iterations 4096 --digest-md5 --otp");
        site
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.directory.path().join(file)
    }

    pub(crate) fn write(&self, file: &str, content: &str) {
        fs::write(self.path(file), content).unwrap();
    }

    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// Writes `NAME.pem` and `NAME.key`.
    pub(crate) fn install(&self, name: &str, leaf: &Leaf) {
        self.write(&format!("{name}.pem"), &leaf.cert_pem);
        self.write(&format!("{name}.key"), &leaf.key_pem);
    }

    /// `iris`, with [`PASSWORD`] in its environment.
    pub(crate) fn iris(&self, arguments: &str) -> Command {
        let mut iris = iris_fixtures::iris();
        iris.current_dir(&self.directory)
            .env("IRIS_PASSWORD", PASSWORD);
        iris.args(arguments.split_whitespace());
        iris
    }

    /// Runs `iris user` on the file `users`, and expects it to succeed.
    #[track_caller]
    pub(crate) fn user(&self, arguments: &str) -> Output {
        let output = Output::of(&mut self.iris(&format!("user {arguments} --users users")));
        assert_eq!(output.code, 0, "{output:?}");
        output
    }

    /// Serves on every transport with `--require-auth`. `login` is that table of the configuration.
    pub(crate) fn serve(&self, login: &str) -> Server {
        self.write("iris.toml", &format!("[login]\n{login}"));
        Server::spawn(self.iris(
            "serve --config iris.toml --data names.txt --users users --require-auth \
             --lwz 127.0.0.1:0 --xpc 127.0.0.1:0 --xpcs 127.0.0.1:0 \
             --cert server.pem --key server.key --client-ca ca.pem --log-level debug",
        ))
        .unwrap()
    }

    /// `iris check` of the one taken name.
    pub(crate) fn check(&self, server: &Server, scheme: &str, flags: &str) -> Output {
        let (url, trust) = (
            server.url(scheme),
            if scheme == "xpcs" { "--ca ca.pem" } else { "" },
        );
        let arguments = format!("check taken.example --timeout 100 --server {url} {trust} {flags}");
        Output::of(&mut self.iris(&arguments))
    }
}

/// A session in clear text, after the greeting.
pub(crate) fn session(server: &Server) -> Blocks<TcpStream> {
    let stream = TcpStream::connect(server.xpc()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut session = Blocks::client(stream);
    session.receive().unwrap();
    session
}

#[track_caller]
pub(crate) fn assert_let_in(output: Output) {
    let words: Vec<_> = output.stdout.split_whitespace().take(2).collect();
    assert!(output.code == 0 && words.contains(&"taken"), "{output:?}");
}

#[track_caller]
pub(crate) fn assert_shut_out(output: Output, reason: &str) {
    let told = output.stdout.contains("unknown") && output.stdout.contains(reason);
    assert!(output.code == 1 && told, "{output:?}");
}
