//! Query quotas, and the entity that reports them.

use iris_fixtures::{Output, Server, iris, run};

use crate::DataFile;

const CONFIG: &str = "[quota.source]\nper_day = 3\n[quota.user]\nper_day = 5\n";

fn limits(server: &Server, scheme: &str) -> String {
    let url = server.url(scheme);
    run([
        "get",
        "iris:dchk1//example/iris/limits",
        "--format",
        "xml",
        "--server",
        &url,
    ])
    .stdout
}

#[test]
fn a_spent_quota_makes_a_name_unknown_on_xpc_and_leaves_lwz_alone() {
    let server = Server::with_config(CONFIG, ["--rate-limit", "1234"]);
    let names = ["milo.example", "a.example", "b.example", "c.example"];
    assert_eq!(
        server.verdicts("xpc", &names),
        ["taken", "available", "available", "unknown"]
    );
    assert_eq!(
        server.verdicts("lwz", &names),
        ["taken", "available", "available", "available"]
    );

    let (xpc, lwz) = (limits(&server, "xpc"), limits(&server, "lwz"));
    assert!(xpc.contains("<perDay>3</perDay>"), "{xpc}");
    assert!(!lwz.contains("perDay") && lwz.contains("1234"), "{lwz}");
}

#[test]
fn a_user_has_a_quota_of_their_own() {
    let with_password =
        |args: &[&str]| Output::of(iris().args(args).env("IRIS_PASSWORD", "open sesame"));
    let folder = DataFile::new("");
    let users = format!("{}.users", folder.path);
    assert_eq!(
        with_password(&["user", "add", "milo", "--users", &users]).code,
        0
    );
    let server = Server::with_config(CONFIG, ["--users", &users]);

    let names = DataFile::new(crate::numbered(0..6));
    let url = server.url("xpc");
    let output = with_password(&[
        "check",
        "--file",
        &names.path,
        "--server",
        &url,
        "--user",
        "milo",
        "--only",
        "available",
    ]);
    assert_eq!(
        (output.code, output.stdout.lines().count()),
        (1, 5),
        "{output:?}"
    );
    assert_eq!(server.verdicts("xpc", &["a.example"]), ["available"]);
}
