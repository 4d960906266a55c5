//! The users file.

use std::fs;

use super::*;
use crate::sasl::User;

fn named(name: &str) -> User {
    User::without_password(name).unwrap()
}

fn names(users: &Users) -> Vec<&str> {
    users.iter().map(User::name).collect()
}

#[test]
fn a_version_1_file_opens_and_an_edit_writes_the_rest_back_unchanged() {
    assert_eq!(
        names(&users()),
        ["alice", "bob", "gateway.example", AWKWARD_NAME]
    );
    let (_directory, path) = saved(USERS_V1);
    Users::edit(&path, |users| users.insert(named("übrig"))).unwrap();
    assert_eq!(
        fs::read_to_string(&path).unwrap(),
        format!("{USERS_V1}user übrig\n")
    );
}

#[test]
fn a_file_as_an_editor_saves_it_holds_the_same_users() {
    let edited = format!("\u{FEFF}\n{}", USERS_V1.replace('\n', " \r\n\r\n"));
    let edited = edited
        .replace(" SCRAM", "\t SCRAM")
        .replace("user ", "  user\t");
    let utf16: Vec<u8> = edited.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [edited.into_bytes(), utf16] {
        assert!(
            Users::load(saved(content).1)
                .unwrap()
                .iter()
                .eq(users().iter())
        );
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_left_as_it_is() {
    let cut = &USERS_V1[..USERS_V1.find(" SCRAM-SHA-1").unwrap() - 4];
    for (content, expected) in [
        (
            "alice:hunter2\n",
            "line 1: expected `iris-users 1` as the first line",
        ),
        (
            "iris-users 2\n",
            "line 1: this release reads version 1 of the format, and no other",
        ),
        (
            "iris-users 1\nalice hunter2",
            "line 2: expected `user`, `decoy` or a comment",
        ),
        (
            "iris-users 1\nuser alice hunter2",
            "line 2: a field after the name is neither SCRAM keys nor a DIGEST-MD5 secret",
        ),
        (
            "iris-users 1\nuser a\n\nuser a",
            "line 4: it repeats an earlier line's name",
        ),
        ("iris-users 1\nuser", "line 2: the user name is empty"),
        (
            "iris-users 1\ndecoy AAAA",
            "line 2: the decoy key is damaged",
        ),
        (cut, "line 5: the SCRAM keys are damaged"),
    ] {
        let (_directory, path) = saved(content);
        let expected = format!("{}, {expected}", path.display());
        assert_eq!(Users::load(&path).unwrap_err().to_string(), expected);
        let edit = Users::edit(&path, |users| users.insert(named("x")));
        assert_eq!(edit.unwrap_err().to_string(), expected);
        assert_eq!(fs::read_to_string(&path).unwrap(), content);
    }
}

#[test]
fn an_empty_file_does_not_load_but_takes_a_first_user() {
    let (_directory, path) = saved("");
    assert!(
        Users::load(&path)
            .unwrap_err()
            .to_string()
            .contains("the file is empty")
    );
    Users::edit(&path, |users| users.insert(named("x"))).unwrap();
    assert_eq!(names(&Users::load(&path).unwrap()), ["x"]);
}

#[test]
fn a_removed_users_comment_is_kept() {
    let (_directory, path) = saved(USERS_V1);
    assert!(
        Users::edit(&path, |users| users.remove("bob"))
            .unwrap()
            .is_some()
    );
    assert!(
        fs::read_to_string(&path)
            .unwrap()
            .contains("# The password is: IX\n")
    );
}

#[test]
fn edits_at_the_same_moment_lose_nothing_and_readers_see_whole_files() {
    let (_directory, path) = saved(USERS_V1);
    std::thread::scope(|scope| {
        for writer in 0..6 {
            let path = &path;
            scope.spawn(move || {
                for number in 0..5 {
                    let user = named(&format!("w{writer}-{number}"));
                    Users::edit(path, |users| users.insert(user)).unwrap();
                    assert!(Users::load(path).unwrap().get(AWKWARD_NAME).is_some());
                }
            });
        }
    });
    assert_eq!(Users::load(&path).unwrap().len(), 4 + 30);
}

#[cfg(unix)]
#[test]
fn an_edit_replaces_a_links_target_with_a_private_file_of_the_same_owner() {
    use std::os::unix::fs::{MetadataExt, chown, symlink};

    let (directory, path) = saved(USERS_V1);
    // Only root may give a file away. For others, the owner to keep is themselves.
    let _ = chown(&path, Some(4992), Some(4992));
    let before = fs::metadata(&path).unwrap();
    let link = directory.path().join("link");
    symlink(&path, &link).unwrap();
    Users::edit(&link, |users| users.remove("bob")).unwrap();

    assert!(link.is_symlink());
    assert_ne!(
        fs::metadata(&path).unwrap().ino(),
        before.ino(),
        "written in place"
    );
    for file in [&path, &path.with_added_extension("lock")] {
        let after = fs::metadata(file).unwrap();
        assert_eq!((after.mode() & 0o777, after.uid()), (0o600, before.uid()));
    }
    assert_eq!(
        fs::read_dir(&directory).unwrap().count(),
        3,
        "a temporary file is left"
    );
}

#[test]
fn one_password_gives_two_users_different_keys() {
    let record = || {
        User::with_iterations("a", PASSWORD, 4096)
            .unwrap()
            .to_record()
    };
    let (one, other) = (record(), record());
    assert!(
        one.split([' ', '$', ':'])
            .filter(|f| f.len() > 20)
            .all(|f| !other.contains(f))
    );
    assert!(one.starts_with("a SCRAM-SHA-256$4096:"), "{one}");
}
