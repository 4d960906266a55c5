//! One server for several registries.

use iris_fixtures::{Server, run};

use crate::DataFile;

const ZONE: &str = "$ORIGIN test.\n@ SOA ns admin 1 2 3 4 5\na NS ns.a\nns.a A 192.0.2.1\n";

#[test]
fn each_file_is_served_under_its_own_authority() {
    let (list, zone) = (
        DataFile::new("b.example\nb.co.example\n"),
        DataFile::new(ZONE),
    );
    let server = Server::start(["--data", &list.path, "--data", &zone.path]);
    server.wait_for_log("add --suffix co.example");
    for (name, verdict) in [
        ("a.test", "taken"),
        ("b.test", "available"),
        ("ns.a.test", "invalid"),
        ("a.example", "available"),
        ("b.example", "taken"),
        ("b.co.example", "taken"),
        ("a.co.example", "invalid"),
        ("co.example", "invalid"),
        ("a.invalid", "unknown"),
    ] {
        for scheme in ["lwz", "xpc"] {
            assert_eq!(
                server.verdicts(scheme, &[name]),
                [verdict],
                "{name} over {scheme}"
            );
        }
    }
}

#[test]
fn only_named_authorities_and_suffixes_with_data_free_names() {
    let list = DataFile::new("a.example\na.co.example\na.test\n");
    let scope = [
        "--authority",
        "example",
        "--authority",
        "invalid",
        "--suffix",
        "co.example",
    ];
    let server = Server::start([&["--data", &list.path][..], &scope].concat());
    let args = [
        "--suffix",
        "co.example",
        "b.example",
        "b.co.example",
        "b.invalid",
        "b.test",
    ];
    assert_eq!(
        server.verdicts("xpc", &args),
        ["available", "available", "invalid", "unknown"]
    );
}

#[test]
fn the_summary_says_which_authorities_were_inferred() {
    let (list, zone) = (DataFile::new("b.example\nc.example\n"), DataFile::new(ZONE));
    let output = run([
        "serve", "--check", "--data", &list.path, "--data", &zone.path,
    ]);
    for line in [
        "3 names",
        "authority test (inferred",
        "suffix example: 2 names",
    ] {
        assert!(output.stdout.contains(line), "no {line:?} in {output:?}");
    }
}
