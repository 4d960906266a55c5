//! The five documents of RFC 4991.

use iris_transport_xml::*;

fn document(root: &str, rest: &str) -> Vec<u8> {
    format!("<{root} xmlns='{NAMESPACE}'{rest}</{root}>").into_bytes()
}

#[test]
fn versions_keeps_every_attribute_and_skips_what_it_does_not_know() {
    let xml = format!(
        "<t:versions xmlns:t='{NAMESPACE}' xmlns:x='urn:x'><x:transferProtocol/>
           <t:transferProtocol protocolId=' iris.xpc1 ' extensionIds='a  b' x:protocolId='no'
               authenticationIds='PLAIN\nEXTERNAL' responseSizeOctets='+9' requestSizeOctets='007'>
             <t:application protocolId='{IRIS_NAMESPACE}' extensionIds='c'>
               <t:dataModel protocolId='urn:m' extensionIds='d'/>
         </t:application></t:transferProtocol></t:versions>"
    );
    let versions = Versions::parse(xml.as_bytes()).unwrap();
    assert_eq!(
        String::from_utf8(versions.to_vec()).unwrap(),
        format!(
            "<versions xmlns=\"{NAMESPACE}\"><transferProtocol protocolId=\"iris.xpc1\" \
             extensionIds=\"a b\" authenticationIds=\"PLAIN EXTERNAL\" responseSizeOctets=\"9\" \
             requestSizeOctets=\"7\"><application protocolId=\"{IRIS_NAMESPACE}\" extensionIds=\"c\">\
             <dataModel protocolId=\"urn:m\" extensionIds=\"d\"/></application></transferProtocol>\
             </versions>"
        )
    );
    let iris = versions
        .transfer_protocol("iris.xpc1")
        .and_then(TransferProtocol::iris);
    assert_eq!(iris.unwrap().data_models[0].protocol_id, "urn:m");
}

#[test]
fn the_draft_identifier_of_lwz_is_found_but_another_version_is_not() {
    let offers = |id| {
        Versions::new(TransferProtocol::new(id))
            .transfer_protocol("iris.lwz1")
            .is_some()
    };
    assert!(offers("iris.lwz1") && offers("iris.lwz"));
    assert!(!offers("iris.lwz2") && !offers("iris.xpc1"));
}

#[test]
fn size_has_both_parts_and_both_forms() {
    let xml = document(
        "size",
        "><request><octets> 4000 </octets></request><response><exceedsMaximum/></response>",
    );
    let size = Size::parse(&xml).unwrap();
    assert_eq!(
        (size.request, size.response),
        (Some(Octets::Count(4000)), Some(Octets::ExceedsMaximum))
    );
    assert_eq!(Size::parse(&size.to_vec()), Ok(size));
}

#[test]
fn the_root_response_size_is_read_but_never_written() {
    let size = Size::parse(&document("responseSize", "><octets>900</octets>")).unwrap();
    assert_eq!(size, Size::response(Octets::Count(900)));
    assert!(size.to_vec().starts_with(b"<size "));
}

#[test]
fn a_count_is_positive_and_a_huge_one_saturates() {
    let count = |text| {
        Size::parse(&document(
            "size",
            &format!("><request><octets>{text}</octets></request>"),
        ))
    };
    for bad in ["0", "-1", "", "1e3", "+"] {
        assert!(
            count(bad)
                .unwrap_err()
                .to_string()
                .contains("positive integer"),
            "{bad}"
        );
    }
    assert_eq!(
        count("99999999999999999999999"),
        Ok(Size::request(Octets::Count(u64::MAX)))
    );
    assert_eq!(
        Size::request(Octets::Count(0)).to_vec(),
        Size::request(Octets::ExceedsMaximum).to_vec()
    );
}

#[test]
fn absent_and_empty_success_data_differ() {
    let data = |rest| {
        AuthenticationSuccess::parse(&document("authenticationSuccess", rest)).map(|s| s.data)
    };
    assert_eq!(data(">"), Ok(None));
    assert_eq!(data("><data/>"), Ok(Some(vec![])));
    assert_eq!(
        data("><data> aX\n<!-- split -->Jpcw== </data>"),
        Ok(Some(b"iris".to_vec()))
    );
    assert_eq!(
        data("><data>!</data>").unwrap_err().to_string(),
        "<data> does not hold base64"
    );
}

#[test]
fn no_document_has_two_descriptions_in_one_language() {
    let failure = AuthenticationFailure::new()
        .description("sv", "nej")
        .description("en", "first")
        .description("EN", "second")
        .description("no tag", "third")
        .description("", "fourth");
    let read = AuthenticationFailure::parse(&failure.to_vec()).unwrap();
    let pairs: Vec<_> = read
        .descriptions
        .iter()
        .map(|d| (&*d.language, &*d.text))
        .collect();
    assert_eq!(pairs, [("sv", "nej"), ("en", "first"), ("und", "third")]);
    assert_eq!(read.descriptions.text(), Some("first"));
}

#[test]
fn markup_and_forbidden_characters_in_a_description_stay_text() {
    let other = Other::new("a\"b").description("en", "</description>&\r\0\u{FFFF}");
    let read = Other::parse(&other.to_vec()).unwrap();
    assert_eq!(read.to_string(), "a\"b: </description>&\r\u{FFFD}\u{FFFD}");
}

#[test]
fn errors_name_what_is_wrong() {
    let error = |xml: &[u8]| Other::parse(xml).unwrap_err().to_string();
    assert_eq!(
        error(&document("other", ">")),
        "<other> lacks the attribute type"
    );
    assert_eq!(
        error(b"<other type='x'/>"),
        "expected <other> as the root, found <other> in the namespace \"\""
    );
    assert!(error(b"<a xsi:type='x'/>").contains("'xsi'"));
    assert!(error(format!("<{}/>", "é".repeat(2000)).as_bytes()).len() < 250);
    assert_eq!(
        Versions::parse(&document("versions", ">"))
            .unwrap_err()
            .to_string(),
        "<versions> lacks <transferProtocol>"
    );
}

#[test]
fn only_another_iris_version_is_refused_with_version_information() {
    let refusal = |namespace| {
        let xml = format!("<request xmlns='{namespace}'/>");
        let limits = xml::Limits::default();
        Refusal::from(
            xml::parse(xml.as_bytes(), &limits, |r| {
                r.expect_root(IRIS_NAMESPACE, "x")
            })
            .unwrap_err(),
        )
    };
    assert_eq!(refusal("urn:ietf:params:xml:ns:iris2"), Refusal::Version);
    for namespace in [IRIS_NAMESPACE, NAMESPACE, "", "urn:other"] {
        assert!(
            matches!(refusal(namespace), Refusal::Payload(_)),
            "{namespace}"
        );
    }
}

#[cfg(feature = "serde")]
#[test]
fn documents_pass_through_serde() {
    let size = Size::response(Octets::Count(7));
    assert_eq!(
        serde_json::to_string(&size).unwrap(),
        r#"{"request":null,"response":{"count":7}}"#
    );
    let versions =
        Versions::new(TransferProtocol::new("iris.lwz1").application(Application::iris(["m"])));
    assert_eq!(
        serde_json::from_value::<Versions>(serde_json::to_value(&versions).unwrap()).unwrap(),
        versions
    );
}
