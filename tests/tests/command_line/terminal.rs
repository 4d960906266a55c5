//! What a person sees: the binary on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use nix::pty::{Winsize, openpty};

use crate::fixture::*;

/// Starts the command, and gives the side of its terminal that a person has.
fn start(mut command: Command) -> (Child, File) {
    let size = Winsize {
        ws_row: 24,
        ws_col: 80,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    let pty = openpty(&size, None).unwrap();
    // openpty's descriptors would leak into the servers of other tests. Their copies do not.
    let (master, slave) = (
        pty.master.try_clone().unwrap(),
        pty.slave.try_clone().unwrap(),
    );
    drop(pty);
    command
        .env("TERM", "xterm")
        .stdout(slave.try_clone().unwrap())
        .stderr(slave);
    (command.spawn().unwrap(), master.into())
}

fn on_terminal(command: Command) -> String {
    let (mut child, mut terminal) = start(command);
    let mut screen = Vec::new();
    // Linux reports the end of a terminal as an error.
    let _ = terminal.read_to_end(&mut screen);
    child.wait().unwrap();
    String::from_utf8(screen).unwrap().replace("\r\n", "\n")
}

#[test]
fn rows_are_aligned_and_coloured_and_counted() {
    let server = small_registry("");
    let line = format!("check -s lwz://{} a.example milo.example", server.lwz());
    let screen = on_terminal(command(&line));
    assert!(
        screen.contains("a.example     \x1b[1m\x1b[32mavailable\x1b[0m\n"),
        "{screen:?}"
    );
    assert!(
        screen.contains("milo.example  \x1b[31mtaken\x1b[0m      active\n"),
        "{screen:?}"
    );
    assert!(
        screen.ends_with("2 names: 1 available, 1 taken\n"),
        "{screen:?}"
    );
}

#[test]
fn no_color_and_quiet_leave_the_bare_rows() {
    let server = small_registry("");
    let mut command = command(&format!(
        "check -q -s lwz://{} a.example milo.example",
        server.lwz()
    ));
    command.env("NO_COLOR", "1");
    assert_eq!(
        on_terminal(command),
        "a.example     available\nmilo.example  taken      active\n"
    );
}

#[test]
fn a_slow_run_shows_a_progress_bar() {
    let (server, files) = (small_registry(""), Files::new());
    let file = files.write(
        "names",
        (0..30)
            .map(|n| format!("n{n}.example\n"))
            .collect::<String>(),
    );
    let screen = on_terminal(command(&format!(
        "check -s lwz://{} --rate 10 -f {file}",
        server.lwz()
    )));
    assert!(
        screen.contains("/30 [") || screen.contains(" checked in "),
        "{screen:?}"
    );
}

#[test]
fn xml_from_a_server_cannot_steer_the_terminal() {
    let url = server_answering("\x1b[2J\u{9b}");
    let request = Files::new();
    let file = request.write("request.xml", "<a/>");
    let screen = on_terminal(command(&format!(
        "send {file} -s {url} --authority example"
    )));
    assert!(
        screen.contains(r"<resultSet>\u{1b}[2J\u{9b}</resultSet>"),
        "{screen:?}"
    );
}

/// At the right margin the echo would wrap, and the next wipe would miss the bar's line.
#[test]
fn the_echo_of_a_key_lands_on_the_line_of_the_progress_bar() {
    let server = small_registry("");
    let mut command = command(&format!("check -s lwz://{} -f -", server.lwz()));
    command.stdin(Stdio::piped());
    let (mut child, mut terminal) = start(command);
    let mut screen = Vec::new();
    let mut read_until = |mut terminal: &File, end: &str| {
        while !screen.ends_with(end.as_bytes()) {
            let mut byte = [0];
            terminal.read_exact(&mut byte).unwrap();
            screen.extend(byte);
        }
        String::from_utf8_lossy(&screen).into_owned()
    };
    read_until(&terminal, " checked in ");
    // It echoes as Ctrl-C does, without discarding output that is yet to be read.
    terminal.write_all(b"\x01").unwrap();
    let screen = read_until(&terminal, "^A");
    child.wait().unwrap();
    assert!(screen.ends_with("\r^A"), "{screen:?}");
}
