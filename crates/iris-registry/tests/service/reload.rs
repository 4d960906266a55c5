//! Replacing the data, and refusing data that is not whole.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use iris_registry::{DataFile, LoadEvent, Loader, LoaderConfig, ServiceConfig};
use sha2::{Digest, Sha256};

use crate::asking::*;
use crate::folder::{Folder, Running, assert_says, numbered, refusal};

#[test]
fn a_reload_adds_and_drops_names() {
    let folder = Folder::new();
    let running = Running::start(LoaderConfig::new().file(folder.write("names", "a.example")));
    folder.write("names", "b.example\nc.example\n");
    assert_eq!(
        check(running.service(), ["a.example", "b.example"]),
        [TAKEN, FREE]
    );
    assert_eq!(running.reload().unwrap().names(), 2);
    assert_eq!(
        check(running.service(), ["a.example", "b.example"]),
        [FREE, TAKEN]
    );
}

#[test]
fn one_bad_empty_or_missing_file_keeps_all_the_old_data() {
    let folder = Folder::new();
    let second = folder.write("second", "b.example");
    let config = LoaderConfig::new().file(folder.write("first", "a.example"));
    let running = Running::start(config.file(second.clone()));
    folder.write("first", "c.example");

    for (content, place) in [
        (Some("d.example\n?.example\n"), "second:2"),
        (Some(""), "second"),
        (None, "second"),
    ] {
        match content {
            Some(content) => drop(folder.write("second", content)),
            None => std::fs::remove_file(second.path()).unwrap(),
        }
        assert_says(&running.reload().unwrap_err(), place);
        let names = ["a.example", "b.example", "c.example", "d.example"];
        assert_eq!(check(running.service(), names), [TAKEN, TAKEN, FREE, FREE]);
    }
}

#[test]
fn a_watched_file_is_loaded_unasked() {
    let folder = Folder::new();
    let config = LoaderConfig::new().file(folder.write("names", "a.example"));
    let running = Running::start(config.watch(Duration::from_millis(50)));
    folder.write("names", "b.example");
    running.next_outcome().unwrap();
    assert_eq!(
        check(running.service(), ["a.example", "b.example"]),
        [FREE, TAKEN]
    );
}

#[test]
fn the_least_number_of_names_holds_at_start_up_and_at_a_reload() {
    let folder = Folder::new();
    let short = numbered(0..9, "example").repeat(2);
    let config = LoaderConfig::new()
        .file(folder.write("names", &short))
        .min_names(10);
    assert_says(
        &refusal(config.clone()),
        "holds 9 names, and at least 10 must be there",
    );

    folder.write("names", numbered(0..10, "example"));
    let running = Running::start(config);
    folder.write("names", &short);
    assert_says(&running.reload().unwrap_err(), "holds 9 names");
    assert_eq!(check(running.service(), ["n9.example"]), [TAKEN]);
}

#[test]
fn a_file_can_have_a_least_number_of_its_own() {
    let folder = Folder::new();
    let config = LoaderConfig::new().file(folder.write("large", numbered(0..50, "example")));
    let small = DataFile::new(folder.write("small", "a.example"));
    assert_says(
        &refusal(config.clone().file(small.clone().min_names(2))),
        "small: it holds 1 name,",
    );
    assert_eq!(
        Running::start(config.file(small.min_names(1)))
            .service()
            .names(),
        51
    );
}

#[test]
fn a_loader_without_names_does_not_start() {
    assert_says(&refusal(LoaderConfig::new()), "holds 0 names");
}

#[test]
fn a_file_cut_at_a_lines_end_fails_its_checksum() {
    let folder = Folder::new();
    let whole = "a.example\nb.example\n";
    let config = LoaderConfig::new().file(DataFile::new(folder.write("names", whole)).sha256(true));
    assert_says(&refusal(config.clone()), "names.sha256: cannot read");
    folder.write("names.sha256", "soon");
    assert_says(&refusal(config.clone()), "holds no SHA-256 digest");

    let line = format!("\u{feff}{:X}  names\r\n", Sha256::digest(whole));
    folder.write(
        "names.sha256",
        line.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let running = Running::start(config.clone());
    folder.write("names", "a.example\n");
    assert_says(
        &running.reload().unwrap_err(),
        "but the .sha256 file beside it says",
    );
    assert_eq!(check(running.service(), ["b.example"]), [TAKEN]);
    assert_says(&refusal(config), "but the .sha256 file beside it says");
}

/// Only a load that lasts reports its progress, so a pipe feeds it until it has.
#[cfg(unix)]
#[test]
fn a_long_load_reports_its_progress() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    static REPORTED: AtomicUsize = AtomicUsize::new(0);
    let (reader, mut writer) = std::io::pipe().unwrap();
    let file = iris_registry::FileSource::new(format!("/dev/fd/{}", reader.as_raw_fd()));
    let config = LoaderConfig::new().file(file).observer(|event| {
        if let LoadEvent::Progress {
            names,
            bytes,
            total_bytes,
            ..
        } = event
        {
            assert!(bytes > names && total_bytes.is_none());
            REPORTED.store(*names as usize, Ordering::Relaxed);
        }
    });
    std::thread::spawn(move || {
        let names = numbered(0..1000, "example");
        for _ in (0..20_000).take_while(|_| REPORTED.load(Ordering::Relaxed) == 0) {
            writer.write_all(names.as_bytes()).unwrap();
        }
    });
    let loader = Loader::start(config, ServiceConfig::new()).unwrap();
    assert!(REPORTED.load(Ordering::Relaxed) > 0);
    assert_eq!(loader.service().names(), 1000);
}

#[test]
fn under_load_across_reloads_no_answer_is_wrong_lost_or_mixed() {
    let folder = Folder::new();
    let version = |own: &str| format!("{own}\n{}", numbered(0..2000, "example"));
    let running = Running::start(LoaderConfig::new().file(folder.write("n", version("a.example"))));
    let (service, done) = (running.service(), AtomicBool::new(false));
    let seen = [AtomicUsize::new(0), AtomicUsize::new(0)];

    let ask = || {
        for round in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
            let held = format!("n{}.example", round % 2000);
            match check(service, ["a.example", &held, "free.example", "b.example"])[..] {
                [TAKEN, TAKEN, FREE, FREE] => seen[0].fetch_add(1, Ordering::Relaxed),
                [FREE, TAKEN, FREE, TAKEN] => seen[1].fetch_add(1, Ordering::Relaxed),
                ref other => panic!("{other:?}"),
            };
        }
    };
    std::thread::scope(|scope| {
        let clients = [scope.spawn(ask), scope.spawn(ask)];
        let mut outcomes = Vec::new();
        for (own, counter) in [("b.example", &seen[1]), ("a.example", &seen[0])].repeat(5) {
            let before = counter.load(Ordering::Relaxed);
            // A good file, one that is cut short, and one that cannot be read.
            for content in [
                version(own),
                format!("{own}\nn0.example\n"),
                "?.example".to_owned(),
            ] {
                folder.write("n", content);
                outcomes.push(running.reload().map(|report| report.kept_names()).ok());
            }
            while counter.load(Ordering::Relaxed) == before && !clients[0].is_finished() {
                std::thread::yield_now();
            }
        }
        done.store(true, Ordering::Relaxed);
        assert_eq!(outcomes, [Some(0), Some(1999), None].repeat(10));
    });
}
