//! The maximum age.

use std::time::{Duration, SystemTime};

use iris_message::Refusal;
use iris_registry::{DataFile, LoaderConfig, ServiceConfig};

use crate::asking::*;
use crate::folder::{Folder, Running, assert_says};

const DAY: Duration = Duration::from_secs(86_400);

fn two_days_ago() -> SystemTime {
    SystemTime::now() - 2 * DAY
}

fn for_a_day(config: LoaderConfig) -> Running {
    Running::start_with(config, ServiceConfig::new().max_age(DAY))
}

#[test]
fn stale_data_gives_no_verdict_until_a_newer_file_is_loaded() {
    let folder = Folder::new();
    let file = folder.write_dated("names", "a.example", two_days_ago());
    let running = for_a_day(LoaderConfig::new().file(file));
    let (service, xml) = (running.service(), request_for(["b.example"]).to_vec());

    assert!(service.is_stale() && service.age() >= 2 * DAY - Duration::from_secs(2));
    assert!(matches!(
        service.answer(&xpc(), &xml, &mut Vec::new()),
        Err(Refusal::System(_))
    ));
    assert_eq!(crate::das::reply(service, &xml), None);
    assert_says(
        &running.reload().unwrap().warnings()[0],
        "over the maximum age",
    );
    assert!(
        service.is_stale(),
        "reading an old file again does not make it new"
    );

    folder.write("names", "a.example");
    assert!(running.reload().unwrap().warnings().is_empty());
    assert_eq!(check(service, ["b.example"]), [FREE]);
}

#[test]
fn files_have_no_maximum_age_unless_one_is_set() {
    let folder = Folder::new();
    let file = folder.write_dated("names", "a.example", two_days_ago());
    assert!(
        !Running::start(LoaderConfig::new().file(file))
            .service()
            .is_stale()
    );
}

#[test]
fn the_oldest_file_counts_unless_it_is_a_supplement() {
    let folder = Folder::new();
    let config = LoaderConfig::new().file(folder.write("new", "a.example"));
    let old = folder.write_dated("old", "b.example", two_days_ago());
    let is_stale_with = |file: DataFile| for_a_day(config.clone().file(file)).service().is_stale();

    assert!(is_stale_with(old.clone().into()));
    assert!(!is_stale_with(DataFile::new(old.clone()).supplement(true)));
    assert!(!is_stale_with(old.clone().status("reserved").into()));
    assert!(is_stale_with(
        DataFile::new(old.status("reserved")).supplement(false)
    ));
}

#[test]
fn a_file_from_the_future_is_dated_when_it_was_read() {
    let folder = Folder::new();
    let file = folder.write_dated("names", "a.example", SystemTime::now() + 100 * DAY);
    let running = for_a_day(LoaderConfig::new().file(file));
    let updated = domain(running.service(), xpc(), "a.example")
        .updated
        .unwrap();
    assert!(updated <= SystemTime::now().into());
}
