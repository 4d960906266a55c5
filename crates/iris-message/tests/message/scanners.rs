//! Whatever a scanner takes, the general parser reads in the same way.

use iris_message::xml::{self, Limits};
use iris_message::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

const SPLICES: &[&str] = &[
    "",
    "",
    " ",
    "\n",
    "\u{C}",
    "\0",
    "<",
    ">",
    "/",
    "\"",
    "'",
    "&",
    "&amp;",
    "&#65;",
    "]]>",
    ":",
    "x",
    "ä",
    "\u{FFFE}",
    "\u{85}",
    "<!---->",
    " entityName=\"b\"",
    "<bag/>",
    "<active/>",
    "<nameNotFound/>",
];

fn requests() -> Vec<String> {
    let set = |p: &str| {
        format!(
            "<{p}searchSet>\n<{p}lookupEntity entityName=\"tä.example\"\n registryType=\"dchk1\" \
             entityClass=\"idn\" /></{p}searchSet> "
        )
    };
    let own = Request::from(Lookup::from(LookupRef::domain("a.example"))).to_vec();
    vec![
        String::from_utf8(own).unwrap(),
        format!(
            "<p1:request xmlns:p1=\"{IRIS_NAMESPACE}\">{}</p1:request>",
            set("p1:").repeat(2)
        ),
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<request xmlns=\"{IRIS_NAMESPACE}\"> {}</request>\n",
            set("")
        ),
    ]
}

fn response() -> String {
    let statuses = [
        StatusKind::Inactive.into(),
        Status::new(StatusKind::Delete)
            .actor(Actor::Registry)
            .disposition(Disposition::Pending),
    ];
    let time = DateTime::from_unix(86_400);
    let mut out = Vec::new();
    let mut writer = ResponseWriter::begin(&mut out, None);
    let domain = DomainRef::new("example", "xn--tst-qla.example");
    writer.domain(
        &domain
            .statuses(&statuses)
            .created(time)
            .expires(time)
            .updated(time),
    );
    writer.error(ErrorCode::NameNotFound, None);
    writer.finish(&[]);
    String::from_utf8(out).unwrap()
}

fn spliced(document: String, edits: Vec<(Index, usize, &str)>) -> Vec<u8> {
    let mut bytes = document.into_bytes();
    for (index, removed, inserted) in edits {
        let at = index.index(bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
    }
    bytes
}

fn edits() -> impl Strategy<Value = Vec<(Index, usize, &'static str)>> {
    vec((any::<Index>(), 0..3usize, select(SPLICES)), 0..3)
}

fn limits() -> impl Strategy<Value = Limits> {
    let tight = (2..8usize, 2..6usize, 0..4usize, 5..45usize).prop_map(|(d, a, s, n)| {
        Limits::default()
            .depth(d)
            .attributes(a)
            .namespaces(s)
            .nodes(n)
    });
    prop_oneof![3 => Just(Limits::default()), 1 => tight]
}

#[test]
fn the_common_requests_are_scanned() {
    let count = |xml: &String| {
        PlainLookups::scan(xml.as_bytes(), &Limits::default()).map(|l| (l.len(), l.count()))
    };
    assert_eq!(
        requests().iter().map(count).collect::<Vec<_>>(),
        [Some((1, 1)), Some((2, 2)), Some((1, 1))]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10_000, ..crate::seeded() })]

    #[test]
    fn a_scanned_request_equals_the_parsed_one(xml in select(requests()), edits in edits(), limits in limits()) {
        let bytes = spliced(xml, edits);
        if let Some(lookups) = PlainLookups::scan(&bytes, &limits) {
            prop_assert_eq!(Request::parse_within(&bytes, &limits), Ok(lookups.map(Lookup::from).collect()));
        }
    }

    #[test]
    fn a_scanned_response_equals_the_parsed_one(edits in edits(), limits in limits()) {
        let bytes = spliced(response(), edits);
        prop_assert_eq!(Response::parse_within(&bytes, &limits), xml::parse(&bytes, &limits, Response::read));
    }
}
