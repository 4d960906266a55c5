//! Peers can neither flood the log nor forge a line in it.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream, UdpSocket};
use std::time::Instant;

use iris_fixtures::{PATIENCE, Server};

use crate::peer::{assert_still_answers, over_both, request, search_set};

/// Ends a line in each way that some reader knows, and then clears the terminal.
const FORGERY: &str = "x\nFORGED\rFORGED\u{85}FORGED\u{2028}FORGED\u{9b}2J\u{202e}";

/// A server that logs all that it can, and offers logins.
fn talkative(flags: &[&str]) -> (Server, tempfile::TempDir) {
    let directory = tempfile::tempdir().unwrap();
    let users = directory.path().join("users");
    let users = users.to_str().unwrap();
    assert_eq!(
        iris_fixtures::run(["user", "add", "someone", "--no-password", "--users", users]).code,
        0
    );
    let server = Server::with_config(
        "",
        [&["--log-level", "debug", "--users", users], flags].concat(),
    );
    (server, directory)
}

fn send_datagram(server: &Server, datagram: &[u8]) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.send_to(datagram, server.lwz()).unwrap();
    socket.recv(&mut [0; 4000]).unwrap();
}

/// Sends one block with one chunk, and reads until the server has closed.
fn send_chunk(server: &Server, authority: &str, descriptor: u8, data: &[u8]) {
    let length = u16::try_from(data.len()).unwrap().to_be_bytes();
    let start = [0, authority.len().try_into().unwrap()];
    let mut stream = TcpStream::connect(server.xpc()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
        .write_all(&[&start, authority.as_bytes(), &[descriptor], &length, data].concat())
        .unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
}

fn send_login(server: &Server, mechanism: &str, data: &str) {
    let length = u16::try_from(data.len()).unwrap().to_be_bytes();
    let fields = [
        &[mechanism.len().try_into().unwrap()],
        mechanism.as_bytes(),
        &length,
        data.as_bytes(),
    ];
    send_chunk(server, "example", 0xC4, &fields.concat());
}

/// Puts the forgery in every field that a peer can fill, and gives the log.
async fn log_after_forgery(flags: &[&str]) -> String {
    let (server, _users) = talkative(&[&["--query-log"], flags].concat());
    let in_xml: String = FORGERY
        .chars()
        .map(|c| format!("&#{};", u32::from(c)))
        .collect();
    let set = search_set("NAME");
    let forged = ["NAME", "domain-name", "dchk1"].map(|field| set.replace(field, &in_xml));
    for set in forged.iter().chain([&search_set(&"n".repeat(10_000))]) {
        assert!(
            over_both(&server, &request(set))
                .await
                .iter()
                .all(Result::is_ok)
        );
    }
    assert!(
        over_both(&server, &format!("<{FORGERY}"))
            .await
            .iter()
            .all(Result::is_err)
    );

    let (lookup, length) = (request(&set), u8::try_from(FORGERY.len()).unwrap());
    send_datagram(
        &server,
        &[
            &[0, 0, 1, 0x0F, 0xA0, length],
            FORGERY.as_bytes(),
            lookup.as_bytes(),
        ]
        .concat(),
    );
    send_chunk(&server, FORGERY, 0xC7, lookup.as_bytes());
    send_login(&server, FORGERY, "");
    send_login(&server, "ANONYMOUS", FORGERY);
    send_login(&server, "SCRAM-SHA-256", &format!("n,,n={FORGERY},r=a"));
    send_login(&server, "PLAIN", &format!("\0{FORGERY}\0{FORGERY}"));
    server.wait_for_log("by PLAIN failed");
    server.log()
}

fn assert_harmless(log: &str) {
    assert!(
        log.contains("FORGED"),
        "the forgery never reached the log:\n{log}"
    );
    for line in log.split_terminator('\n') {
        let steering = |c: char| c.is_control() || ['\u{2028}', '\u{202e}'].contains(&c);
        assert!(
            !line.starts_with("FORGED") && !line.contains(steering),
            "{line:?}"
        );
        assert!(line.len() < 2000, "a line of {} bytes", line.len());
    }
}

#[tokio::test]
async fn a_peers_text_starts_no_line_and_steers_no_terminal() {
    assert_harmless(&log_after_forgery(&[]).await);
}

#[tokio::test]
async fn every_line_of_a_json_log_stays_one_object() {
    let log = log_after_forgery(&["--log-format", "json"]).await;
    assert_harmless(&log);
    for line in log.lines() {
        let object: serde_json::Value = serde_json::from_str(line).expect(line);
        assert!(object["level"].is_string(), "{line}");
    }
}

#[tokio::test]
async fn a_flood_of_faults_leaves_a_few_lines_of_each_kind() {
    let start = Instant::now();
    let (server, _users) = talkative(&[]);
    let before = server.log().lines().count();
    for _ in 0..400 {
        send_datagram(&server, &[0x04, 0, 1]);
        send_chunk(&server, "example", 0xC3, b"");
        send_login(&server, "X-NO-SUCH-MECHANISM", "");
    }
    assert_still_answers(&server).await;

    // Two kinds of line, bad requests and failed logins, at 20 in ten seconds each.
    let lines = server.log().lines().count() - before;
    let windows = usize::try_from(start.elapsed().as_secs() / 10 + 1).unwrap();
    assert!(
        (40..=40 * windows).contains(&lines),
        "{lines} lines in {windows} windows"
    );
}
