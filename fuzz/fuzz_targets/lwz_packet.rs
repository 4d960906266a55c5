//! One datagram through the whole LWZ server, down to the registry and back.

#![no_main]

use std::sync::LazyLock;

use futures_util::FutureExt;
use iris_fuzz::{PEER, answer};
use iris_lwz::{RateLimit, Server, ServerConfig, handler_fn, inflate};
use iris_message::Response;
use iris_registry::Transport;
use iris_transport_xml::{Other, Size, Versions};
use iris_wire::lwz::{
    Header, MAX_PACKET_LEN, PayloadType, RequestDescriptor, ResponseDescriptor, UDP_HEADER_LEN,
};

static SERVER: LazyLock<Server> = LazyLock::new(|| {
    let handler = handler_fn(|request, out| {
        answer(request.authority(), request.payload(), Transport::Lwz, out).into()
    });
    Server::new(handler, ServerConfig::new().rate_limit(RateLimit::off()))
});

libfuzzer_sys::fuzz_target!(|datagram: &[u8]| {
    let Some(reply) = SERVER.respond(datagram, PEER).now_or_never().unwrap() else {
        assert!(
            RequestDescriptor::decode(datagram).is_err(),
            "a request got no reply"
        );
        return;
    };
    assert!(
        !datagram
            .first()
            .is_some_and(|bits| Header::from_bits(*bits).is_response())
    );
    assert!(reply.len() + UDP_HEADER_LEN <= MAX_PACKET_LEN);

    let (descriptor, payload) = ResponseDescriptor::decode(&reply).unwrap();
    let kind = descriptor.header.payload_type();
    if let Ok((request, _)) = RequestDescriptor::decode(datagram) {
        assert_eq!(descriptor.id, request.id);
        assert!(request.header.supports_deflate() || !descriptor.header.is_deflated());
        let fits = reply.len() + UDP_HEADER_LEN <= request.max_response_len.into();
        assert!(fits || kind == PayloadType::SizeInfo);
    }
    let xml = if descriptor.header.is_deflated() {
        inflate(payload, 1 << 20).unwrap()
    } else {
        payload.into()
    };
    match kind {
        PayloadType::Xml => drop(Response::parse(&xml).unwrap()),
        PayloadType::VersionInfo => drop(Versions::parse(&xml).unwrap()),
        PayloadType::SizeInfo => _ = Size::parse(&xml).unwrap(),
        PayloadType::OtherInfo => drop(Other::parse(&xml).unwrap()),
    }
});
