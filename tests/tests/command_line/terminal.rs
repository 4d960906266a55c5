//! What a person sees: the binary on a pseudo-terminal.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use nix::pty::{Winsize, openpty};

use crate::fixture::*;

fn on_terminal(mut command: Command) -> String {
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
    let mut child = command.spawn().unwrap();
    drop(command);
    let mut screen = Vec::new();
    // Linux reports the end of a terminal as an error.
    let _ = File::from(master).read_to_end(&mut screen);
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
