//! Named and inferred authorities, and the summary that tells of them.

use iris_message::Refusal;
use iris_registry::{Context, LoaderConfig, ServiceConfig, Transport};

use crate::asking::*;
use crate::folder::{Folder, Running, assert_says, numbered};

#[test]
fn an_authority_is_matched_in_any_spelling_and_an_address_means_this_server() {
    let service = sample(ServiceConfig::new());
    let spellings = ["example", "EXAMPLE.", "example:715"];
    for authority in spellings
        .into_iter()
        .chain(["192.0.2.7", "192.0.2.7:715", "::1", "[::1]:713"])
    {
        let context = Context::new(authority, PEER, Transport::Lwz);
        assert_eq!(
            domain(&service, context, "milo.example").id.authority,
            "example"
        );
    }
}

#[test]
fn another_authority_is_refused_and_nothing_is_written() {
    let service = sample(ServiceConfig::new());
    for authority in ["test", "", ".", "milo.example", "example.."] {
        let mut out = b"before".to_vec();
        let context = Context::new(authority, PEER, Transport::Lwz);
        let outcome = service.answer(&context, &request_for(["a.example"]).to_vec(), &mut out);
        assert_eq!(
            (outcome, &out[..]),
            (Err(Refusal::Authority), &b"before"[..]),
            "{authority}"
        );
    }
}

#[test]
fn each_file_brings_its_authority_however_small_it_is() {
    let folder = Folder::new();
    let large = folder.write("large", numbered(0..500, "example"));
    let running = Running::start(
        LoaderConfig::new()
            .file(large)
            .file(folder.write("b", "a.test")),
    );
    let service = running.service();
    assert_eq!(service.report().authorities(), ["example", "test"]);
    assert_eq!(
        check(service, ["a.test", "b.test", "a.example"]),
        [TAKEN, FREE, FREE]
    );
    assert_eq!(domain(service, xpc(), "a.test").id.authority, "test");
}

#[test]
fn a_stray_name_does_not_free_its_top_level_domain() {
    let folder = Folder::new();
    let names = folder.write("names", numbered(0..500, "example") + "stray.test\n");
    let held = folder.write("held", "a.example\nb.example\nstray.invalid\n");
    let running = Running::start(LoaderConfig::new().file(names).file(held));
    let asked = ["stray.test", "other.test", "other.invalid"];
    assert_eq!(check(running.service(), asked), [TAKEN, INVALID, INVALID]);
    assert_eq!(running.service().report().unserved_names(), 2);
}

#[test]
fn an_inferred_authority_outlasts_the_growth_of_another() {
    let folder = Folder::new();
    let running = Running::start(LoaderConfig::new().file(folder.write("n", "a.example\na.test")));
    folder.write("n", numbered(0..500, "example") + "a.test\n");
    assert_eq!(running.reload().unwrap().authorities(), ["example", "test"]);
}

#[cfg(feature = "zone")]
#[test]
fn a_zone_is_served_under_its_origin() {
    let folder = Folder::new();
    let zone = "$ORIGIN co.example.\n@ SOA ns admin 1 2 3 4 5\na NS ns.example.net.\n";
    let config = LoaderConfig::new().file(folder.write("zone", zone));
    let running = Running::start(config.file(folder.write("held", "b.co.example")));
    assert_eq!(running.service().report().authorities(), ["co.example"]);
    let asked = ["a.co.example", "b.co.example", "c.co.example", "c.example"];
    assert_eq!(
        check(running.service(), asked),
        [TAKEN, TAKEN, FREE, INVALID]
    );
}

#[test]
fn a_reserved_list_alone_serves_a_suffix_only_if_there_is_nothing_else() {
    let folder = Folder::new();
    let reserved = folder
        .write("reserved", "nic.example\nnic.test\n")
        .status("reserved");
    let config = LoaderConfig::new()
        .authority(name("example"))
        .authority(name("test"));
    let asked = ["nic.test", "b.test", "b.example"];

    let alone = Running::start(config.clone().file(reserved.clone()));
    assert_eq!(check(alone.service(), asked), [TAKEN, FREE, FREE]);
    let beside = Running::start(
        config
            .file(folder.write("names", "a.example"))
            .file(reserved),
    );
    assert_eq!(check(beside.service(), asked), [TAKEN, INVALID, FREE]);
    assert_says(
        &beside.service().report().warnings().join("\n"),
        "no name directly under test",
    );
}

#[test]
fn the_summary_counts_names_and_suggests_the_missing_suffix() {
    let folder = Folder::new();
    let names = numbered(0..1200, "example").repeat(2) + &numbered(0..30, "co.example");
    let running = Running::start(LoaderConfig::new().file(folder.write("names", names)));
    let report = running.service().report();
    assert_eq!((report.names(), report.unserved_names()), (1230, 30));
    assert_eq!(report.suffixes(), [("example".to_owned(), 1200)]);
    for line in [
        "1,230 names\n",
        ": 2,430 records\n",
        "authority example (inferred from the data)\n",
        "suffix example: 1,200 names\n",
        "under no served suffix: 30 names",
    ] {
        assert_says(&report.to_string(), line);
    }
    let [warning] = report.warnings() else {
        panic!("{report:?}")
    };
    assert_says(warning, "add --suffix co.example");
}

#[test]
fn a_suffix_that_stands_among_its_names_does_not_free_its_own_neighbours() {
    let folder = Folder::new();
    let extract = folder.write("n", numbered(0..5, "co.example") + "co.example\n");
    let reserved = folder.write("r", "nic.example\n").status("reserved");
    let inferred = LoaderConfig::new().file(extract).file(reserved);
    let asked = ["n0.co.example", "free.co.example", "other.example"];

    let running = Running::start(inferred.clone());
    assert_eq!(check(running.service(), asked), [TAKEN, INVALID, INVALID]);
    let named = inferred.suffix(name("co.example"));
    let running = Running::start(named.clone());
    assert_eq!(check(running.service(), asked), [TAKEN, FREE, INVALID]);
    let running = Running::start(named.file(folder.write("direct", "a.example\n")));
    assert_eq!(check(running.service(), asked), [TAKEN, FREE, FREE]);
}

#[test]
fn a_name_with_a_host_below_it_still_makes_its_suffix_served() {
    let folder = Folder::new();
    let names = folder.write("n", "a.example\nwww.a.example\n");
    let running = Running::start(LoaderConfig::new().file(names));
    assert_eq!(check(running.service(), ["b.example"]), [FREE]);
}

#[cfg(feature = "zone")]
#[test]
fn zones_that_were_joined_are_each_served() {
    let zone = |apex| format!("$ORIGIN {apex}.\n@ SOA ns admin 1 2 3 4 5\na NS ns.test.\n");
    let folder = Folder::new();
    let zones = folder.write("zones", zone("co.example") + &zone("org.example"));
    let running = Running::start(LoaderConfig::new().file(zones));
    assert_eq!(
        running.service().report().authorities(),
        ["co.example", "org.example"]
    );
}
