//! An `iris serve` that follows the cluster, and the client that asks it.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use iris_fixtures::{Output, Server, iris};
use serde_json::Value;
use tempfile::{NamedTempFile, TempDir};

use super::cluster::Cluster;
use super::{eventually, manual};

pub(super) const PASSWORD: &str = "open sesame";

/// A folder with the manual's configuration and the files that it names.
pub(super) struct Setup(TempDir);

impl Setup {
    /// `more` goes at the end of the configuration, so it begins within `[postgres]`.
    pub(super) fn new(cluster: &Cluster, more: &str) -> Result<Self> {
        let setup = Self(tempfile::tempdir()?);
        let address = format!("host=127.0.0.1 port={}", cluster.port);
        let config = manual("toml");
        ensure!(
            config.contains("host=db.example"),
            "the manual names another host"
        );
        setup.write(
            "iris.toml",
            &(config.replace("host=db.example", &address) + more),
        )?;
        setup.write("postgres-password", &format!("{PASSWORD}\n"))?;
        setup.write("database-ca.pem", cluster.ca.pem())?;
        setup.write("reserved.txt", "nic.example\n")?;
        Ok(setup)
    }

    pub(super) fn write(&self, name: &str, content: &str) -> Result<()> {
        Ok(fs::write(self.0.path().join(name), content)?)
    }

    /// Changes a piece of the configuration.
    pub(super) fn edit(self, from: &str, to: &str) -> Result<Self> {
        let config = fs::read_to_string(self.0.path().join("iris.toml"))?;
        ensure!(config.contains(from), "the configuration has no {from:?}");
        self.write("iris.toml", &config.replace(from, to))?;
        Ok(self)
    }

    fn command(&self) -> Command {
        let mut command = iris();
        command.current_dir(self.0.path()).env_remove("PGPASSWORD");
        command.args(["serve", "--config", "iris.toml"]);
        command
    }

    pub(super) fn check(&self) -> Output {
        Output::of(self.command().arg("--check"))
    }

    pub(super) fn start(self) -> Result<Node> {
        let mut command = self.command();
        command.args([
            "--lwz",
            "127.0.0.1:0",
            "--xpc",
            "127.0.0.1:0",
            "--metrics",
            "127.0.0.1:0",
        ]);
        Ok(Node {
            server: Server::spawn(command)?,
            setup: self,
        })
    }
}

pub(super) struct Node {
    pub(super) server: Server,
    pub(super) setup: Setup,
}

impl Node {
    /// Fails unless the node says this of these names now.
    pub(super) fn says(&self, expected: &[(&str, &str)]) -> Result<()> {
        compare(&[self.server.url("xpc")], expected.iter().copied())
    }

    pub(super) fn comes_to_say(&self, expected: &[(&str, &str)]) -> Result<()> {
        eventually(|| self.says(expected)).with_context(|| self.server.log())
    }

    pub(super) fn comes_to_log(&self, text: &str) -> Result<()> {
        eventually(|| {
            let log = self.server.log();
            ensure!(log.contains(text), "no {text:?} in:\n{log}");
            Ok(())
        })
    }

    /// Waits until the node has every row with its status, and no name besides the reserved one.
    pub(super) fn comes_to_equal(&self, cluster: &Cluster) -> Result<()> {
        let rows = cluster.sql("SELECT name, replace(status[1], 'ok', 'active') FROM domains")?;
        let mut table: BTreeMap<_, _> =
            rows.lines().filter_map(|row| row.split_once('|')).collect();
        table.entry("nic.example").or_insert("reserved");
        self.comes_to_say(&Vec::from_iter(table.clone()))?;
        eventually(|| {
            let held = self.server.metric("iris_names").context("no iris_names")?;
            ensure!(
                held == table.len() as f64,
                "it holds {held} names, not {}",
                table.len()
            );
            Ok(())
        })
    }
}

/// Runs `iris check`. What is expected of a name is its statuses, or else its verdict.
pub(super) fn compare<'a>(
    servers: &[String],
    expected: impl Iterator<Item = (&'a str, &'a str)>,
) -> Result<()> {
    let (names, expected): (Vec<_>, Vec<_>) = expected.unzip();
    let file = NamedTempFile::new()?;
    fs::write(&file, names.join("\n"))?;
    let mut command = iris();
    command
        .args(["check", "--format", "jsonl", "--file"])
        .arg(file.path());
    let output = Output::of(command.args(servers.iter().flat_map(|url| ["--server", url])));
    ensure!(
        output.stdout.lines().count() == names.len(),
        "results are missing: {}",
        output.stderr
    );

    for (line, expected) in output.stdout.lines().zip(expected) {
        let result: Value = serde_json::from_str(line)?;
        let statuses = result["statuses"].as_array().into_iter().flatten();
        let statuses: Vec<_> = statuses.filter_map(Value::as_str).collect();
        if statuses.join(",") != expected && result["verdict"] != expected {
            bail!("expected {expected}, not {line}");
        }
    }
    Ok(())
}
