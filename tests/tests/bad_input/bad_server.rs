//! `iris check` against an LWZ server whose answers are beyond the client's limits. Each of them
//! would call the name available if it were read.

use std::net::UdpSocket;

use iris_fixtures::PATIENCE;

use crate::peer::{IRIS, TAKEN};

/// The row that `iris check` prints when every request gets `xml`, deflated.
fn check(xml: &str) -> serde_json::Value {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let server = format!("--server=lwz://{}", socket.local_addr().unwrap());
    let payload = miniz_oxide::deflate::compress_to_vec(xml.as_bytes(), 6);
    std::thread::spawn(move || {
        let mut request = [0; 4000];
        while let Ok((_, client)) = socket.recv_from(&mut request) {
            let _ = socket.send_to(
                &[&[0x38, request[1], request[2]], &payload[..]].concat(),
                client,
            );
        }
    });
    let output = iris_fixtures::run(["check", TAKEN, &server, "--format=jsonl", "--timeout=60"]);
    serde_json::from_str(&output.stdout).expect(&output.stderr)
}

fn not_found(attributes: &str, content: &str) -> String {
    format!(
        r#"<response xmlns="{IRIS}"{attributes}><resultSet><answer/><nameNotFound>{content}</nameNotFound></resultSet></response>"#
    )
}

#[test]
fn an_answer_beyond_a_limit_gives_no_verdict_and_the_reason_names_the_limit() {
    assert_eq!(check(&not_found("", ""))["verdict"], "available");
    let many = |prefix| {
        (0..100)
            .map(|number| format!(" {prefix}{number}='u'"))
            .collect::<String>()
    };
    for (xml, word) in [
        (not_found("", &" ".repeat(1_000_000)), "inflate"),
        (
            not_found("", &("<a>".repeat(5000) + &"</a>".repeat(5000))),
            "nest",
        ),
        (not_found(&many("a"), ""), "attributes"),
        (not_found(&many("xmlns:p"), ""), "namespace"),
        (
            format!("<!DOCTYPE response []>{}", not_found("", "")),
            "DTD",
        ),
    ] {
        let row = check(&xml);
        assert_eq!(row["verdict"], "unknown", "{word}");
        assert!(row["reason"].as_str().unwrap().contains(word), "{row}");
    }
}
