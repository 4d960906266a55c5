//! The five documents of RFC 4991, and the copying of any element out of its document.

#![no_main]

use iris_fuzz::assert_round_trip;
use iris_transport_xml::xml::{self, Element, Limits};
use iris_transport_xml::{AuthenticationFailure, AuthenticationSuccess, Other, Size, Versions};

/// All that an element means, whatever its prefixes.
fn meaning(element: Element<'_>) -> String {
    let attributes: Vec<_> = element.attributes().collect();
    let children: Vec<_> = element.children().map(meaning).collect();
    let (namespace, name, text) = (element.namespace(), element.name(), element.text());
    format!(
        "{namespace:?} {name} {attributes:?} {text:?} [{}]",
        children.join(" ")
    )
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let well_formed = xml::parse(data, &Limits::default(), |root| {
        for child in root.children() {
            let copy = child.to_fragment().read(|copy| Ok(meaning(copy)));
            assert_eq!(copy.unwrap(), meaning(child));
        }
        Ok(())
    });
    if well_formed.is_ok() {
        assert_round_trip(data, Versions::parse, Versions::to_vec);
        assert_round_trip(data, Size::parse, Size::to_vec);
        assert_round_trip(data, Other::parse, Other::to_vec);
        assert_round_trip(
            data,
            AuthenticationSuccess::parse,
            AuthenticationSuccess::to_vec,
        );
        assert_round_trip(
            data,
            AuthenticationFailure::parse,
            AuthenticationFailure::to_vec,
        );
    }
});
