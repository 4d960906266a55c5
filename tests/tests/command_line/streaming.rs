//! `iris check` in a pipeline that pauses, ends or is interrupted.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::fixture::*;

fn spawn(line: &str) -> Child {
    command(line).stdin(Stdio::piped()).spawn().unwrap()
}

/// Standard output, cut after each `end`.
fn pieces(child: &mut Child, end: u8) -> Receiver<String> {
    let mut stdout = BufReader::new(child.stdout.take().unwrap());
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut piece = Vec::new();
        while stdout.read_until(end, &mut piece).unwrap() > 0 {
            let _ = sender.send(String::from_utf8(std::mem::take(&mut piece)).unwrap());
        }
    });
    receiver
}

#[test]
fn each_result_appears_while_the_input_is_still_open() {
    let server = small_registry("");
    let mut child = spawn(&format!("check -s xpc://{} -f -", server.xpc()));
    let (mut stdin, rows) = (child.stdin.take().unwrap(), pieces(&mut child, b'\n'));
    for (name, rest) in [
        ("free.example", "available"),
        ("milo.example", "taken\tactive"),
    ] {
        writeln!(stdin, "{name}").unwrap();
        assert_eq!(
            rows.recv_timeout(PATIENCE).unwrap(),
            format!("{name}\t{rest}\n")
        );
    }
    drop(stdin);
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_signal_keeps_what_was_printed_and_closes_the_json_array() {
    let server = small_registry("");
    for (signal, code) in [(Signal::SIGINT, 130), (Signal::SIGTERM, 143)] {
        let line = format!("check -s lwz://{} -f - --format json", server.lwz());
        let mut child = spawn(&line);
        let (mut stdin, objects) = (child.stdin.take().unwrap(), pieces(&mut child, b'}'));
        writeln!(stdin, "milo.example").unwrap();
        let mut json = objects.recv_timeout(PATIENCE).unwrap();

        kill(Pid::from_raw(child.id().try_into().unwrap()), signal).unwrap();
        json.push_str(&objects.recv_timeout(PATIENCE).unwrap());
        let output = child.wait_with_output().unwrap();

        let rows: Vec<Value> = serde_json::from_str(&json).unwrap();
        assert_eq!(
            (rows.len(), rows[0]["verdict"].as_str()),
            (1, Some("taken"))
        );
        assert_eq!(output.status.code(), Some(code));
        assert_eq!(output.stderr, b"interrupted after 1 name: 1 taken\n");
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_run_quietly() {
    let server = small_registry("");
    let mut child = spawn(&format!("check -s xpc://{} -f -", server.xpc()));
    let mut stdin = child.stdin.take().unwrap();
    thread::spawn(move || (0..10_000_000).try_for_each(|n| writeln!(stdin, "n{n}.example")));
    let mut start = [0; 20];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"n0.example\tavailable");

    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[test]
fn generated_text_ends_quietly_on_a_closed_pipe() {
    for line in ["man", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command(line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
    }
}

#[test]
fn a_file_that_fails_midway_leaves_valid_json_and_exit_2() {
    let (server, files) = (small_registry(""), Files::new());
    let cut_gzip = files.write("names.gz", b"\x1f\x8b\x08\0\0\0\0\0\0\x03");
    let run = iris(&format!(
        "check -s lwz://{} milo.example -f {cut_gzip} --format json",
        server.lwz()
    ));
    run.assert_says(2, &["names.gz"]);
    assert_eq!(run.json()[0]["verdict"], "taken");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let server = small_registry("");
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let line = format!("check -s lwz://{} milo.example", server.lwz());
    Output::of(command(&line).stdout(full)).assert_says(2, &["cannot write", "No space left"]);
}
