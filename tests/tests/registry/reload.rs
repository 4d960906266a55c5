//! SIGHUP, watched files, and files that are not whole.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use iris_fixtures::{Server, Signal, run, wait_until};

use crate::{DataFile, numbered};

const METRICS: [&str; 2] = ["--metrics", "127.0.0.1:0"];

fn serve(file: &DataFile) -> Server {
    Server::start([["--data", &file.path], METRICS].concat())
}

/// Replaces the file, sends SIGHUP, and waits until `counter` has gone up.
fn reload(server: &Server, file: &DataFile, content: &str, counter: &str) {
    let before = server.metric(counter).unwrap();
    file.replace(content);
    server.signal(Signal::SIGHUP);
    wait_until(counter, || server.metric(counter).unwrap() > before);
}

#[test]
fn a_bad_file_leaves_the_old_data_and_the_log_says_where_it_is_bad() {
    let file = DataFile::new("a.example\n");
    let server = serve(&file);
    reload(
        &server,
        &file,
        "b.example\nc?.example\n",
        "iris_reload_failures_total",
    );
    server.wait_for_log(&format!("keeping the old data: {}:2", file.path));
    assert_eq!(
        server.verdicts("lwz", &["a.example", "b.example"]),
        ["taken", "available"]
    );

    reload(&server, &file, "b.example\n", "iris_reloads_total");
    assert_eq!(
        server.verdicts("lwz", &["a.example", "b.example"]),
        ["available", "taken"]
    );
}

#[test]
fn a_cut_file_adds_its_names_and_drops_none() {
    let file = DataFile::new(numbered(1..1000));
    let server = serve(&file);
    reload(&server, &file, &numbered(0..500), "iris_reloads_total");
    server.wait_for_log("dropped none and kept 500 names");
    assert_eq!(
        server.verdicts("xpc", &["n0.example", "n999.example"]),
        ["taken"; 2]
    );
    assert_eq!(server.metric("iris_names"), Some(1000.0));
}

#[test]
fn the_configuration_can_loosen_the_guard_and_watch_the_file() {
    let file = DataFile::new(numbered(0..1000));
    let config = "[reload]\nwatch = '50ms'\nmax_shrink_percent = 60\n";
    let server = Server::with_config(config, ["--data", &file.path]);
    file.replace(numbered(0..500));
    server.wait_for_log("reloaded 500 names");
    assert_eq!(
        server.verdicts("xpc", &["n499.example", "n500.example"]),
        ["taken", "available"]
    );
}

#[test]
fn demands_on_a_file_hold_at_start_up() {
    let file = DataFile::new("a.example\n");
    std::fs::write(format!("{}.sha256", file.path), "0".repeat(64)).unwrap();
    for (demand, reason) in [
        ("min_names = 2", "at least 2 must be there"),
        ("[reload]\nmin_names = 2", "at least 2 must be there"),
        ("sha256 = true", "but the .sha256 file beside it says"),
    ] {
        let config = DataFile::new(format!("[[data]]\npath = '{}'\n{demand}\n", file.path));
        let output = run(["serve", "--check", "--config", &config.path]);
        assert!(
            output.code == 2 && output.stderr.contains(reason),
            "{output:?}"
        );
    }
}

#[test]
fn under_load_across_reloads_no_answer_is_wrong_or_lost() {
    let file = DataFile::new(numbered(0..5000));
    let server = &serve(&file);
    let asked = DataFile::new(numbered(4000..5000) + &numbered(9000..10_000));
    let expected = [["taken"; 1000], ["available"; 1000]].concat();
    let (done, runs) = (
        AtomicBool::new(false),
        [AtomicUsize::new(0), AtomicUsize::new(0)],
    );

    let ask = |scheme, runs: &AtomicUsize| {
        for _ in (0..10_000).take_while(|_| !done.load(Ordering::Relaxed)) {
            assert!(
                server.verdicts(scheme, &["--file", &asked.path]) == expected,
                "{scheme}"
            );
            runs.fetch_add(1, Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        let clients = [
            scope.spawn(|| ask("lwz", &runs[0])),
            scope.spawn(|| ask("xpc", &runs[1])),
        ];
        for round in 1..1000 {
            reload(
                server,
                &file,
                &numbered(0..5000 + round),
                "iris_reloads_total",
            );
            reload(server, &file, &numbered(0..4500), "iris_reloads_total");
            reload(server, &file, "", "iris_reload_failures_total");
            let enough = round >= 5 && runs.iter().all(|runs| runs.load(Ordering::Relaxed) >= 3);
            if enough || clients.iter().any(|client| client.is_finished()) {
                break;
            }
        }
        done.store(true, Ordering::Relaxed);
    });
}
