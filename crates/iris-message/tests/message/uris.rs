//! IRIS URIs and authorities.

use iris_message::*;
use proptest::prelude::*;

#[test]
fn every_part_of_a_uri_is_read() {
    let uri: Uri =
        "IRIS.XPCS:urn:ietf:params:xml:ns:dreg1/bottom/Nic.Example:44/local/a+t%C3%A4%2Fb"
            .parse()
            .unwrap();
    assert_eq!(
        (uri.scheme, &uri.resolution),
        (Scheme::Xpcs, &Resolution::Bottom)
    );
    assert_eq!(
        uri.authority,
        Authority::new(Host::Name("nic.example".parse().unwrap()), Some(44))
    );
    assert_eq!(
        uri.lookup,
        Lookup::new(RegistryType::DREG, "local", "a tä/b")
    );
}

#[test]
fn a_uri_without_class_and_name_means_iris_id() {
    let uri: Uri = "iris:dchk1//[::1]:7130".parse().unwrap();
    assert_eq!(uri.to_string(), "iris:dchk1//[::1]:7130/iris/id");
}

#[test]
fn a_bad_uri_is_refused_with_its_cause() {
    for (text, cause) in [
        ("dchk1//example", UriError::Scheme),
        ("iris.beep:dchk1//example", UriError::Scheme),
        ("iris://example/domain-name/a.example", UriError::Form),
        ("iris:dchk1/example", UriError::Form),
        ("iris:dchk1//example/domain-name", UriError::Form),
        ("iris:dchk1//example/a/b/c", UriError::Form),
        ("iris:dchk1//example/a/%4", UriError::Escape),
        ("iris:dchk1//example/a/%E4", UriError::Escape),
        (
            "iris:dchk1//example:65536",
            UriError::Authority(AuthorityError::Port),
        ),
        (
            "iris:dchk1//[::1]x",
            UriError::Authority(AuthorityError::Port),
        ),
        (
            "iris:dchk1//[example]",
            UriError::Authority(AuthorityError::Ipv6),
        ),
        (
            "iris:dchk1//a@example",
            UriError::Authority(NameError::Character('@').into()),
        ),
    ] {
        assert_eq!(text.parse::<Uri>(), Err(cause), "{text}");
    }
}

#[test]
fn an_address_is_an_authority_with_or_without_a_port() {
    for (text, port) in [
        ("192.0.2.1", None),
        ("192.0.2.1:715", Some(715)),
        ("::1", None),
        ("[::1]", None),
    ] {
        let authority: Authority = text.parse().unwrap();
        assert!(
            matches!(authority.host, Host::Ip(_)) && authority.port == port,
            "{text}"
        );
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn uris_round_trip(class in ".{1,8}", name in "[ +%/a-zä]{1,8}", port in proptest::option::of(1u16..)) {
        let authority = Authority::new(Host::Ip([192, 0, 2, 1].into()), port);
        let uri = Uri::new(Scheme::Lwz, authority, Lookup::new(RegistryType::DCHK, class, name));
        prop_assert_eq!(uri.to_string().parse(), Ok(uri));
    }
}
