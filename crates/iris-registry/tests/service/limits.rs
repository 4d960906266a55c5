//! Bounds on one request, quotas over many, and the entity that reports both.

use iris_message::{Entity, Refusal, Response, ServiceLimits, xml};
use iris_registry::{Answer, Context, Outcome, Quota, Registry, Service, ServiceConfig, Transport};

use crate::asking::*;
use crate::folder::assert_says;

fn limits(service: &Service, context: Context<'_>) -> ServiceLimits {
    match get(service, context, lookup("dchk1", "iris", "limits"))
        .results
        .remove(0)
    {
        Entity::Limits(limits) => *limits,
        other => panic!("{other:?}"),
    }
}

/// How many of `count` lookups of a taken name are answered. The rest must be over a limit.
fn answered(service: &Service, context: Context<'_>, name: &str, count: usize) -> usize {
    let codes = check_as(service, context, vec![name; count]);
    let answered = codes.iter().take_while(|&&code| code != LIMITED).count();
    assert_eq!(codes[answered..], vec![LIMITED; count - answered]);
    answered
}

#[test]
fn search_sets_beyond_the_transports_limit_get_limit_exceeded() {
    let service = sample(ServiceConfig::new());
    assert_eq!(answered(&service, lwz(), "milo.example", 102), 100);
    assert_eq!(answered(&service, xpc(), "milo.example", 1000), 1000);
    let service = sample(ServiceConfig::new().max_search_sets(Transport::Xpc, 2));
    assert_eq!(answered(&service, xpc(), "milo.example", 3), 2);
}

#[test]
fn a_response_stops_growing_at_its_limit() {
    let service = sample(ServiceConfig::new().max_response_bytes(Transport::Xpc, 1));
    assert_eq!(answered(&service, xpc(), "milo.example", 5), 1);
}

#[test]
fn a_datagram_has_a_budget_for_idns_that_twenty_long_ones_fit() {
    let service = sample(ServiceConfig::new());
    let long = format!("{}.example", "例".repeat(57));
    assert_eq!(check(&service, [&long]), [FREE]);
    assert_eq!(answered(&service, lwz(), &long, 40), 22);
    assert_eq!(answered(&service, xpc(), &long, 40), 40);
}

#[test]
fn a_long_datagram_for_the_general_parser_has_less_room_for_idns() {
    let service = sample(ServiceConfig::new());
    let long = format!("{}.example", "例".repeat(57));
    let free = |context: Context<'_>, length: usize| {
        let mut xml = request_for([long.as_str(); 20]).to_vec();
        xml.extend(b"<!-- for the general parser -->");
        xml.resize(length, b' ');
        let summary = service.answer(&context, &xml, &mut Vec::new()).unwrap();
        assert_eq!(summary.total(), 20);
        20 - summary.count(Outcome::Limited)
    };
    assert_eq!([8, 12, 16].map(|kib| free(lwz(), kib << 10)), [20, 10, 0]);
    assert_eq!(free(xpc(), 16 << 10), 20);
}

#[test]
fn the_limits_on_xml_hold_for_plain_requests_too() {
    let config = ServiceConfig::new().xml_limits(Transport::Lwz, xml::Limits::default().nodes(20));
    let (service, xml) = (sample(config), request_for(["a.example"; 5]).to_vec());
    assert!(matches!(
        service.answer(&lwz(), &xml, &mut Vec::new()),
        Err(Refusal::Payload(_))
    ));
    assert!(service.answer(&xpc(), &xml, &mut Vec::new()).is_ok());
}

#[test]
fn a_long_response_comes_in_bounded_parts_from_the_data_it_began_with() {
    let service = sample(ServiceConfig::new().require_auth(true));
    let context = xpc().with_user(Some("u"));
    let plain = request_for(["milo.example", "free.example", "täst.example"].repeat(500)).to_vec();
    let commented = [&b"<!-- for the general parser -->"[..], &plain].concat();
    for xml in [plain, commented] {
        service.replace(Registry::sample());
        let mut parts = vec![Vec::new()];
        let answer = service
            .answer_in_parts(&context, &xml, &mut parts[0])
            .unwrap();
        let Answer::Partial(mut rest) = answer else {
            panic!("it came whole")
        };
        service.replace(Registry::builder().build());
        let summary = loop {
            let mut part = Vec::new();
            let summary = rest.write_next(&mut part);
            parts.push(part);
            if let Some(summary) = summary {
                break summary;
            }
        };

        assert!(parts.len() > 2 && parts.iter().all(|part| part.len() < 65_536));
        assert_eq!(
            codes(&Response::parse(&parts.concat()).unwrap()),
            [TAKEN, FREE, TAKEN].repeat(500)
        );
        assert_eq!(
            (summary.count(Outcome::Found), summary.total()),
            (1000, 1500)
        );
        let mut after = Vec::new();
        assert_eq!(
            (rest.write_next(&mut after), after),
            (Some(summary), Vec::new())
        );
    }
}

#[test]
fn a_source_has_its_own_quota_which_datagrams_cannot_spend() {
    let service = sample(ServiceConfig::new().source_quota(Quota::new().per_day(3)));
    assert_eq!(answered(&service, lwz(), "milo.example", 10), 10);
    assert_eq!(answered(&service, xpc(), "milo.example", 2), 2);
    assert_eq!(answered(&service, xpc(), "free.example", 2), 1);
    assert_eq!(
        answered(&service, xpc().with_user(Some("u")), "milo.example", 1),
        0
    );
    let other = Context::new("example", [192, 0, 2, 2].into(), Transport::Xpc);
    assert_eq!(answered(&service, other, "milo.example", 5), 3);

    service.replace(Registry::sample());
    assert_eq!(
        answered(&service, xpc(), "milo.example", 1),
        0,
        "a reload renews no quota"
    );
    assert_eq!(limits(&service, xpc()).queries.per_day, Some(3));
}

#[test]
fn a_user_has_one_quota_from_every_address_in_place_of_the_sources() {
    let config = ServiceConfig::new().source_quota(Quota::new().per_day(1));
    let service = sample(config.clone().user_quota(Quota::new().per_day(5)));
    let elsewhere = Context::new("example", [192, 0, 2, 2].into(), Transport::Xpc);
    assert_eq!(
        answered(&service, xpc().with_user(Some("a")), "milo.example", 3),
        3
    );
    assert_eq!(
        answered(&service, elsewhere.with_user(Some("a")), "milo.example", 3),
        2
    );
    assert_eq!(
        answered(&service, xpc().with_user(Some("b")), "milo.example", 9),
        5
    );
    assert_eq!(answered(&service, xpc(), "milo.example", 2), 1);

    let unlimited = sample(config.user_quota(Quota::new()));
    assert_eq!(
        answered(&unlimited, xpc().with_user(Some("a")), "milo.example", 9),
        9
    );
}

#[test]
fn the_limits_entity_reports_what_holds_for_this_peer() {
    let service = sample(
        ServiceConfig::new()
            .source_quota(
                Quota::new()
                    .per_second(1)
                    .per_minute(2)
                    .per_hour(3)
                    .per_day(4),
            )
            .user_quota(Quota::new().per_hour(50))
            .max_search_sets(Transport::Lwz, 25)
            .restrictions(|context| vec![format!("Mind {:?}.", context.transport())]),
    );
    let rates = |context| {
        let rates = limits(&service, context).queries;
        [
            rates.per_second,
            rates.per_minute,
            rates.per_hour,
            rates.per_day,
        ]
    };
    assert_eq!(rates(xpc()), [Some(1), Some(2), Some(3), Some(4)]);
    assert_eq!(
        rates(xpc().with_user(Some("u"))),
        [None, None, Some(50), None]
    );
    assert_eq!(rates(lwz()), [None; 4]);
    let restrictions = limits(&service, lwz()).other_restrictions;
    assert_says(restrictions.text().unwrap(), "up to 25 search sets");
    assert_says(restrictions.text().unwrap(), "Mind Lwz.");
}
