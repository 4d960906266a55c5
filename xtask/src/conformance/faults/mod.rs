//! Shows that the runner can fail, and for the right reason: with a fault between it and our real
//! server, exactly the cases for that fault fail. With a choice that the RFCs leave open, none do.

mod lwz_faults;
mod open_choices;
mod proxy;
mod xpc_faults;

use std::sync::Arc;
use std::time::Duration;

use iris_fixtures::PATIENCE;

use self::proxy::{Change, Proxy};
use super::fixture::{Fixture, Setup};
use super::probe::{Probe, Subject};
use super::runner::Runner;
use super::select::select;
use super::verdict::Stop;

/// The rules that fail when the server is judged as a stranger's through `change`.
fn failures(selectors: &[&str], change: Change, patience: Duration) -> Vec<(String, Stop)> {
    let fixture = Fixture::new().unwrap();
    let server = fixture.serve(Setup::SmallRequests).unwrap();
    let proxy = Proxy::start(&server, change);
    let subject = Subject {
        fixture: None,
        ..fixture.subject(patience).unwrap()
    };
    let runner = Runner::foreign(vec![Probe::new(
        change.transport(),
        proxy.address,
        Arc::new(subject),
    )]);
    let selectors: Vec<_> = selectors.iter().map(|&selector| selector.into()).collect();
    let cases = super::cases_of(&select(&selectors).unwrap(), &runner, false);
    let (mut passed, mut failed) = (0, Vec::new());
    runner.run(&cases, None, |outcome| match outcome.verdict {
        Ok(_) => passed += 1,
        Err(Stop::Skipped(_)) => {}
        Err(Stop::Broken(cause)) => panic!("{}: {cause}", outcome.case),
        Err(stop) => failed.push((outcome.case.entry.name(), stop)),
    });
    assert!(
        passed >= 20 || !selectors.is_empty(),
        "only {passed} cases passed: {failed:#?}"
    );
    failed
}

#[track_caller]
fn expect(change: Change, rules: &[&str]) {
    let failed = failures(&[], change, PATIENCE);
    let names: Vec<_> = failed.iter().map(|(name, _)| name).collect();
    assert_eq!(names, rules, "{failed:#?}");
}

fn replace(data: &mut Vec<u8>, from: &str, to: &str) {
    if let Ok(text) = str::from_utf8(data) {
        *data = text.replace(from, to).into();
    }
}
