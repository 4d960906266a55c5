//! A request: the scanner must equal the general parser, and the registry must answer it well.

#![no_main]

use iris_fuzz::{answer, assert_round_trip};
use iris_message::xml::Limits;
use iris_message::{Lookup, PlainLookups, Request};
use iris_registry::Transport;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let tight = Limits::default()
        .nodes(data.len() % 32)
        .depth(2 + data.len() % 3);
    for limits in [Limits::default(), tight] {
        if let Some(lookups) = PlainLookups::scan(data, &limits) {
            let scanned: Request = lookups.map(Lookup::from).collect();
            assert_eq!(Request::parse_within(data, &limits).unwrap(), scanned);
        }
    }
    assert_round_trip(data, Request::parse, Request::to_vec);
    let _ = answer("example", data, Transport::Xpc, &mut Vec::new());
});
