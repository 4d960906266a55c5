//! `iris serve` and `iris demo`, as an operator runs them.

mod configuration;
mod lifecycle;
mod observation;

use iris_tests::{Server, run};

/// The verdicts of `iris check` for these names.
fn verdicts(server: &Server, scheme: &str, names: &[&str]) -> Vec<String> {
    let url = server.url(scheme);
    let output = run([
        &[
            "check",
            "--format",
            "jsonl",
            "--timeout",
            "60",
            "--server",
            &url,
        ],
        names,
    ]
    .concat());
    let verdict = |line| {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        row["verdict"].as_str().unwrap().to_owned()
    };
    output.stdout.lines().map(verdict).collect()
}
