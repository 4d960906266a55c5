//! The .fi dialect: a datagram, once as a reply and once as a request.

#![no_main]

use iris_fuzz::{PEER, SERVICE, assert_round_trip};
use iris_message::DomainName;
use iris_message::das::{Availability, Reply};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    assert_round_trip(data, Reply::parse, Reply::to_vec);

    let mut out = Vec::new();
    if SERVICE.answer_das(PEER.ip(), data, &mut out).is_none() {
        assert!(out.is_empty());
        return;
    }
    assert!(
        SERVICE
            .answer_das(PEER.ip(), &out, &mut Vec::new())
            .is_none(),
        "a reply got a reply"
    );
    let reply = Reply::parse(&out).unwrap();
    if reply.availability == Availability::Available {
        let name = DomainName::parse(&reply.name).unwrap();
        assert_eq!(name.parent().unwrap().as_str(), "example");
        assert!(!["milo.example", "xn--tst-qla.example"].contains(&name.as_str()));
    }
});
