//! What holds for every datagram, on seeded input.

use std::pin::pin;
use std::sync::LazyLock;
use std::task::{Context, Poll, Waker};

use iris_lwz::{RateLimit, Server, ServerConfig, inflate};
use iris_transport_xml::{Other, Versions};
use miniz_oxide::deflate::compress_to_vec;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::fixture::{Echo, PEER, packet, size};

/// One server for all cases, so that state left over from one would show in the next.
static SERVER: LazyLock<Server> =
    LazyLock::new(|| Server::new(Echo, ServerConfig::new().rate_limit(RateLimit::off())));

/// Without a runtime, as `Server::respond` promises.
fn respond(datagram: &[u8]) -> Option<Vec<u8>> {
    match pin!(SERVER.respond(datagram, PEER)).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(reply) => reply,
        Poll::Pending => panic!("an immediate answer was pending"),
    }
}

fn payload_of(reply: &[u8]) -> Vec<u8> {
    if reply[0] & 0x10 == 0 {
        reply[3..].to_vec()
    } else {
        inflate(&reply[3..], 1 << 20).unwrap()
    }
}

fn text() -> impl Strategy<Value = Vec<u8>> {
    (vec(any::<u8>(), 0..130), 1..30_usize).prop_map(|(part, times)| part.repeat(times))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(4993),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_request_gets_a_well_formed_reply_that_draws_no_reply_itself(
        header in select(&[0x00, 0x01, 0x08, 0x10, 0x18][..]),
        authority in select(&["example", "payload", "version", ""][..]),
        max in 0..5000_u16,
        xml in text(),
        damage in vec((any::<Index>(), any::<u8>()), 0..3),
        cut in proptest::option::weighted(0.2, any::<Index>()),
    ) {
        let payload = if header & 0x10 == 0 { xml } else { compress_to_vec(&xml, 1) };
        let mut request = packet(header, max, authority, &payload);
        for (at, octet) in damage {
            let at = at.index(request.len().min(40));
            request[at] = octet;
        }
        request.truncate(cut.map_or(usize::MAX, |at| at.index(request.len().min(40))));

        let reply = respond(&request);
        prop_assert_eq!(reply.is_none(), request.first().is_some_and(|header| header & 0x20 != 0));
        let Some(reply) = reply else { return Ok(()) };
        prop_assert!(reply.len() + 8 <= 4000);
        prop_assert_eq!(reply[0] & 0xE4, 0x20);
        prop_assert_eq!(&reply[1..3], request.get(1..3).unwrap_or(&[0xFF, 0xFF]));
        prop_assert!(reply[0] & 0x10 == 0 || request[0] & 0x08 != 0);
        match reply[0] & 3 {
            1 => prop_assert!(Versions::parse(&payload_of(&reply)).is_ok()),
            2 => prop_assert_ne!(size(&reply), Default::default()),
            3 => prop_assert!(Other::parse(&payload_of(&reply)).is_ok()),
            _ => {}
        }
        prop_assert_eq!(respond(&reply), None);
    }

    #[test]
    fn a_response_fits_or_states_the_exact_limit_that_would_do(xml in text(), max in 0..600_u16, deflate: bool) {
        let ask = |max| respond(&packet(u8::from(deflate) << 3, max, "example", &xml)).unwrap();
        let (mut limit, mut reply) = (max, ask(max));
        if reply[0] & 3 == 2 {
            limit = size(&reply).response.unwrap().count().unwrap() as u16;
            prop_assert!(limit > max);
            prop_assert_eq!(ask(limit - 1)[0] & 3, 2);
            reply = ask(limit);
        }
        prop_assert!(reply.len() + 8 <= usize::from(limit));
        prop_assert_eq!(payload_of(&reply), xml);
    }
}
