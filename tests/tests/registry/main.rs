//! The real `iris serve` on data that changes, ages and is rationed, asked by the real client.

mod authorities;
mod quotas;
mod real_data;
mod reload;
mod staleness;

use std::fs;
use std::ops::Range;
use std::path::Path;

use iris_tests::{Server, run};
use serde_json::Value;

/// A data file in a folder of its own.
struct DataFile {
    folder: tempfile::TempDir,
    path: String,
}

impl DataFile {
    fn new(content: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = Self {
            path: text(&folder.path().join("names")),
            folder,
        };
        file.replace(content);
        file
    }

    fn replace(&self, content: impl AsRef<[u8]>) {
        let next = self.folder.path().join("next");
        fs::write(&next, content).unwrap();
        fs::rename(next, &self.path).unwrap();
    }
}

fn text(path: &Path) -> String {
    path.to_str().unwrap().to_owned()
}

/// A list of `n0.example`, `n1.example` and so on.
fn numbered(numbers: Range<usize>) -> String {
    numbers
        .map(|number| format!("n{number}.example\n"))
        .collect()
}

/// The verdict of `iris check` on each name that `args` give.
fn verdicts(server: &Server, scheme: &str, args: &[&str]) -> Vec<String> {
    let output = run([
        &[
            "check",
            "--format",
            "jsonl",
            "--server",
            &server.url(scheme),
        ],
        args,
    ]
    .concat());
    assert!(output.code < 2, "{output:?}");
    let verdict = |line| {
        let result: Value = serde_json::from_str(line).unwrap();
        result["verdict"].as_str().unwrap().to_owned()
    };
    output.stdout.lines().map(verdict).collect()
}
