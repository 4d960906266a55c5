//! Seeded property tests.

use iris_transport_xml::xml::{self, Fragment, Limits, Writer};
use iris_transport_xml::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const TOKEN: &str = "[!-~ä]{1,12}";
const PIECES: &[&str] = &[
    "<a>",
    "</a>",
    "<a/>",
    "<p:b",
    "<c",
    " xmlns='u'",
    " xmlns=''",
    " xmlns:p=\"v\"",
    " x='p:y'",
    ">",
    "/>",
    "</c>",
    "</p:b>",
    "<!--",
    "-->",
    "<![CDATA[",
    "]]>",
    "<?p",
    "?>",
    "'",
    "\"",
    "ä",
    "&amp;",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000, rng_seed: RngSeed::Fixed(4991), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn any_text_survives_as_text_and_as_an_attribute(text in vec(any::<char>(), 0..40)) {
        let allowed = |c| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..);
        let expected: String = text.iter().map(|&c| if allowed(c) { c } else { '\u{FFFD}' }).collect();
        let text = String::from_iter(text);
        let mut out = Vec::new();
        Writer::new(&mut out).element("a").attribute("b", &text).text(&text);
        let read = xml::parse(&out, &Limits::default(), |root| {
            Ok((root.attribute("b").map(String::from), root.text().into_owned()))
        });
        prop_assert_eq!(read, Ok((Some(expected.clone()), expected)));
    }

    #[test]
    fn versions_round_trip(
        id in TOKEN, ids in vec(TOKEN, 0..3), models in vec(TOKEN, 0..3), size in option::of(1u64..),
    ) {
        let mut protocol = TransferProtocol::new(id).application(Application::iris(models));
        protocol.authentication_ids = ids.clone();
        protocol.applications[0].extension_ids = ids;
        protocol.request_size_octets = size;
        let versions = Versions::new(protocol);
        prop_assert_eq!(Versions::parse(&versions.to_vec()), Ok(versions));
    }

    #[test]
    fn success_round_trips(text in "[ -~ä\n]{0,20}", data in option::of(vec(any::<u8>(), 0..20))) {
        let success = AuthenticationSuccess::new().description("en-GB", text).data(data);
        prop_assert_eq!(AuthenticationSuccess::parse(&success.to_vec()), Ok(success));
    }

    #[test]
    fn whatever_parses_gives_fragments_that_parse(pieces in vec(prop::sample::select(PIECES), 0..6)) {
        let document = format!("<r xmlns:p='w'><a/>{}</r>", pieces.concat());
        let fragments = xml::parse(document.as_bytes(), &Limits::default(), |root| {
            Ok(root.children().map(|child| child.to_fragment()).collect::<Vec<_>>())
        });
        for fragment in fragments.unwrap_or_default() {
            prop_assert_eq!(Fragment::parse(fragment.as_str().as_bytes()), Ok(fragment));
        }
    }
}
