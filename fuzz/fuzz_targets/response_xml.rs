//! A response: the scanner must equal the general parser.

#![no_main]

use iris_fuzz::assert_round_trip;
use iris_message::Response;
use iris_message::xml::{self, Limits};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let tight = Limits::default()
        .nodes(data.len() % 48)
        .depth(2 + data.len() % 7);
    for limits in [Limits::default(), tight] {
        let general = xml::parse(data, &limits, Response::read);
        assert_eq!(Response::parse_within(data, &limits).ok(), general.ok());
    }
    assert_round_trip(data, Response::parse, Response::to_vec);
});
