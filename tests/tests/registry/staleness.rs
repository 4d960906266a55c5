//! Data that is older than the operator allows.

use std::fs::File;
use std::time::{Duration, SystemTime};

use iris_fixtures::{Server, Signal, run};

use crate::DataFile;

#[test]
fn stale_data_gives_no_verdict_and_fails_the_health_check_until_it_is_renewed() {
    let file = DataFile::new("a.example\n");
    let last_week = SystemTime::now() - Duration::from_secs(7 * 86_400);
    File::options()
        .write(true)
        .open(&file.path)
        .unwrap()
        .set_modified(last_week)
        .unwrap();
    let server = Server::with_config(
        "[reload]\nmax_age = '2d'\n",
        ["--data", &file.path, "--metrics", "127.0.0.1:0"],
    );
    server.wait_for_log("over the maximum age");
    assert_eq!(server.http_get("/healthz").0, 503);
    assert!(server.metric("iris_data_age_seconds").unwrap() > 6.0 * 86_400.0);
    for scheme in ["lwz", "xpc"] {
        assert_eq!(
            server.verdicts(scheme, &["a.example", "b.example"]),
            ["unknown"; 2]
        );
        let output = run(["check", "b.example", "--server", &server.url(scheme)]);
        assert!(
            output.code == 1 && output.stdout.contains("system-error"),
            "{output:?}"
        );
    }

    file.replace("a.example\n");
    server.signal(Signal::SIGHUP);
    server.wait_for_log("reloaded 1 name");
    assert_eq!(server.http_get("/healthz").0, 200);
    for scheme in ["lwz", "xpc"] {
        assert_eq!(
            server.verdicts(scheme, &["a.example", "b.example"]),
            ["taken", "available"]
        );
    }
}
