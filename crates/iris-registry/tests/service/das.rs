//! The .fi dialect.

use iris_message::das::{Availability, Reply};
use iris_message::{Control, Request};
use iris_registry::{Service, ServiceConfig};

use crate::asking::*;

pub(crate) fn reply(service: &Service, xml: &[u8]) -> Option<Reply> {
    let mut out = Vec::new();
    let outcome = service.answer_das(PEER, xml, &mut out);
    assert_eq!(outcome.is_none(), out.is_empty());
    outcome.map(|_| Reply::parse(&out).unwrap())
}

#[test]
fn a_reply_has_the_verdict_and_the_name_as_it_was_asked() {
    let service = sample(ServiceConfig::new());
    for (name, availability) in [
        ("milo.example", Availability::Active),
        ("nic.example", Availability::Active),
        ("täst.example", Availability::Active),
        ("free.example", Availability::Available),
        ("www.milo.example", Availability::Invalid),
        ("free.test", Availability::Invalid),
        ("<\"&>", Availability::Invalid),
    ] {
        let reply = reply(&service, &request_for([name]).to_vec());
        assert_eq!(reply, Some(Reply::new("example", name, availability)));
    }
}

#[test]
fn anything_but_one_domain_lookup_gets_silence() {
    let service = sample(ServiceConfig::new());
    let mut controlled = request_for(["a.example"]);
    controlled.control = Some(Control::OnlyCheckPermissions);
    for xml in [
        b"milo.example".to_vec(),
        Reply::new("example", "a.example", Availability::Active).to_vec(),
        request_for(["a.example", "b.example"]).to_vec(),
        Request::from(lookup("dreg1", "domain-name", "a.example")).to_vec(),
        Request::from(lookup("dchk1", "iris", "id")).to_vec(),
        controlled.to_vec(),
    ] {
        assert_eq!(
            reply(&service, &xml),
            None,
            "{}",
            String::from_utf8_lossy(&xml)
        );
    }
}

#[test]
fn it_is_no_way_around_a_required_login() {
    let service = sample(ServiceConfig::new().require_auth(true));
    assert_eq!(
        reply(&service, &request_for(["milo.example"]).to_vec()),
        None
    );
}
