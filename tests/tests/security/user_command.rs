//! `iris user`.

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use iris_fixtures::Output;

use crate::site::{PASSWORD, Site, assert_let_in, assert_shut_out};

#[test]
fn add_list_and_remove_keep_private_files_with_no_password_in_them() {
    let site = Site::with_alice();
    let added = site.user("add gateway.example --no-password");
    assert!(
        added.stderr.starts_with("Added gateway.example to users."),
        "{added:?}"
    );
    assert_eq!(
        site.user("list").stdout,
        "alice            SCRAM-SHA-256, SCRAM-SHA-1, PLAIN, DIGEST-MD5, OTP (9999 left)\n\
         gateway.example  certificate only\n"
    );
    for file in ["users", "users.otp"] {
        let mode = site.path(file).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600, "{file}");
        assert!(!site.read(file).contains(PASSWORD));
    }
    site.user("remove alice");
    assert_eq!(
        site.user("list").stdout,
        "gateway.example  certificate only\n"
    );
    assert_eq!(site.read("users.otp"), "iris-otp 1\n");
}

#[test]
fn adding_again_leaves_nothing_of_the_old_password() {
    let site = Site::with_alice();
    site.write("new", "\u{FEFF}new password\r\n");
    let replaced = site.user("add alice --password-file new");
    assert!(
        replaced.stderr.starts_with("Replaced alice in users."),
        "{replaced:?}"
    );
    assert!(site.read("users").contains("SCRAM-SHA-256$16384:"));

    let server = site.serve("mechanisms = ['SCRAM-SHA-256', 'DIGEST-MD5', 'OTP']");
    assert_let_in(site.check(&server, "xpc", "--user alice --password-file new"));
    for mechanism in ["SCRAM-SHA-256", "DIGEST-MD5", "OTP"] {
        let flags = format!("--user alice --mechanism {mechanism}");
        assert_shut_out(site.check(&server, "xpc", &flags), "is not accepted");
    }
}

#[test]
fn users_added_at_the_same_moment_are_all_kept() {
    let site = Site::new();
    let add = |number| {
        let mut add = site.iris(&format!("user add u{number} --no-password --users users"));
        add.stderr(Stdio::null()).spawn().unwrap()
    };
    for mut child in (0..12).map(add).collect::<Vec<_>>() {
        assert!(child.wait().unwrap().success());
    }
    assert_eq!(site.user("list").stdout.lines().count(), 12);
}

#[test]
fn each_mistake_gets_its_message_and_changes_nothing() {
    let site = Site::with_alice();
    site.write("short", "short\n");
    site.write("blank", "\n");
    let before = site.read("users");
    for (arguments, expected) in [
        (
            "add bob --users users",
            "Set IRIS_PASSWORD, or use --password-file",
        ),
        (
            "add bob --users users --password-file missing",
            "cannot read the password file missing",
        ),
        (
            "add bob --users users --password-file blank",
            "the first line of blank is empty",
        ),
        (
            "add bob --users users --password-file short --otp",
            "ten characters or more",
        ),
        (
            "add bob --users users --password-file short --iterations 1",
            "4096 to 1000000",
        ),
        (
            "add b\u{1b}[2Job --users users --no-password",
            "the user name has a character",
        ),
        (
            "add bob --users missing/users --no-password",
            "cannot write missing/users",
        ),
        (
            "add bob --users names.txt --no-password",
            "names.txt, line 1: expected `iris-users 1`",
        ),
        ("remove bob --users users", "users has no user bob"),
        ("remove alice --users missing", "cannot read missing"),
        ("list --users missing", "cannot read missing"),
    ] {
        let output = Output::of(
            site.iris(&format!("user {arguments}"))
                .env_remove("IRIS_PASSWORD"),
        );
        assert!(
            output.code == 2 && output.stderr.contains(expected),
            "{arguments}: {output:?}"
        );
    }
    assert_eq!(site.read("users"), before);
    assert_eq!(site.read("names.txt"), "taken.example\n");
    assert!(!site.path("missing").exists());
}
