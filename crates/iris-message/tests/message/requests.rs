//! Requests.

use iris_message::*;

const LOOKUP: &str =
    "<lookupEntity registryType='dchk1' entityClass='idn' entityName=' a&amp;\n b '/>";

fn parse(content: &str) -> Result<Request, Error> {
    Request::parse(
        format!("<request xmlns='{IRIS_NAMESPACE}' xmlns:o='urn:o'>{content}</request>").as_bytes(),
    )
}

#[test]
fn controls_bags_lookups_and_foreign_queries_are_read_and_written() {
    let request = parse(&format!(
        "<control><onlyCheckPermissions/></control><searchSet>{LOOKUP}</searchSet>
         <searchSet><bag><o:token>7</o:token></bag><o:find by='x'><o:y/></o:find></searchSet>"
    ))
    .unwrap();
    assert_eq!(request.control, Some(Control::OnlyCheckPermissions));
    assert_eq!(
        request.search_sets[0],
        Lookup::new(RegistryType::DCHK, "idn", "a& b").into()
    );
    assert_eq!(request.search_sets[1].bag.as_ref().unwrap().name(), "token");
    let Search::Query(query) = &request.search_sets[1].search else {
        panic!("not a query")
    };
    assert!(query.as_str().ends_with(" by='x'><o:y/></o:find>"));
    assert_eq!(Request::parse(&request.to_vec()), Ok(request));
}

#[test]
fn a_control_of_the_same_name_in_another_namespace_is_another_control() {
    let request = parse(&format!(
        "<control><o:onlyCheckPermissions/></control><searchSet>{LOOKUP}</searchSet>"
    ));
    assert!(matches!(request.unwrap().control, Some(Control::Other(_))));
}

#[test]
fn nothing_in_a_request_is_silently_skipped() {
    for (content, message) in [
        (String::new(), "<request> lacks <searchSet>"),
        (
            "<searchSet/>".into(),
            "<searchSet> must hold exactly one lookup or query",
        ),
        (
            format!("<searchSet>{LOOKUP}{LOOKUP}</searchSet>"),
            "<searchSet> must hold exactly one lookup or query",
        ),
        (
            format!("<searchSet>{LOOKUP}<bag><o:a/></bag></searchSet>"),
            "<searchSet> must hold exactly one lookup or query",
        ),
        (
            format!("<searchSet><bag/>{LOOKUP}</searchSet>"),
            "<bag> must hold exactly one element",
        ),
        (
            format!("<searchSet>{LOOKUP}</searchSet><o:more/>"),
            "<more> stands where a <searchSet> must",
        ),
        (
            "<searchSet><lookupEntity/></searchSet>".into(),
            "<lookupEntity> lacks the attribute registryType",
        ),
    ] {
        assert_eq!(parse(&content).unwrap_err().to_string(), message);
    }
}

#[test]
fn lookups_written_directly_equal_a_built_request() {
    let names = ["a.example", "\"/><b.example"];
    let mut out = Vec::new();
    Request::write_lookups(names.map(LookupRef::domain), &mut out);
    assert_eq!(
        Request::parse(&out),
        Ok(names
            .map(|n| Lookup::from(LookupRef::domain(n)))
            .into_iter()
            .collect())
    );
}
