//! `iris versions`, `iris get` and `iris send`.

use serde_json::Value;

use crate::fixture::*;

#[test]
fn versions_names_the_transport_and_the_data_model() {
    let server = small_registry("");
    for (scheme, address) in [("lwz", server.lwz()), ("xpc", server.xpc())] {
        let line = format!("versions --server {scheme}://{address}");
        let (id, text) = (format!("iris.{scheme}1"), iris(&line));
        assert!(
            text.quiet_success()
                .starts_with(&format!("transfer protocol   {id}\n"))
        );
        assert!(
            text.stdout
                .contains("data model      urn:ietf:params:xml:ns:dchk1\n")
        );

        let json = iris(&format!("{line} --authority example --format json"));
        let json: Value = serde_json::from_str(json.quiet_success()).unwrap();
        assert_eq!(json["transfer_protocols"][0]["protocol_id"], *id);

        let xml = iris(&format!("{line} --format xml"));
        let versions = iris_transport_xml::Versions::parse(xml.quiet_success().as_bytes());
        assert_eq!(versions.unwrap().transfer_protocols[0].protocol_id, id);
    }
}

#[test]
fn get_outlines_an_entity() {
    let server = small_registry("");
    let run = iris(&format!(
        "get iris.xpc:dchk1//{}/domain-name/hobbes.example",
        server.xpc()
    ));
    let (first, rest) = run.quiet_success().split_once('\n').unwrap();
    assert!(first.starts_with("domain ") && first.contains("entityName=\"hobbes.example\""));
    let expected = "  domainName: hobbes.example\n  status\n    inactive\n    redemptionPeriod\n";
    assert!(rest.starts_with(expected), "{rest}");
}

#[test]
fn get_exits_1_where_there_is_no_entity() {
    let server = small_registry("");
    let run = iris(&format!(
        "get iris.lwz:dchk1//{}/domain-name/free.example",
        server.lwz()
    ));
    run.assert_says(1, &["nameNotFound"]);
    assert_eq!(run.stdout, "");
}

#[test]
fn get_and_send_print_the_response_as_it_was_sent() {
    let result_set = "\r\n<answer ><x:thing xmlns:x='urn:x' authority='example' registryType='x' \
                      entityClass='c' entityName='n'>&#65;</x:thing></answer>";
    let url = server_answering(result_set);
    let sent = format!("<response xmlns='{IRIS}'><resultSet>{result_set}</resultSet></response>");

    let get = iris(&format!(
        "get iris.lwz:x//example/c/n -s {url} --format xml"
    ));
    assert_eq!(get.quiet_success(), sent);
    let send = iris_with_input(&format!("send - -s {url} --authority example"), "<a/>");
    assert_eq!(send.quiet_success(), sent);
}

#[test]
fn get_follows_a_referral() {
    let (target, files) = (small_registry(""), Files::new());
    let serialization = files.write(
        "referral.xml",
        format!(
            "<serialization xmlns='{IRIS}' xmlns:i='{IRIS}'><serializedReferral>\
             <source authority='example' registryType='dchk1' entityClass='local' entityName='moved'/>\
             <entity i:referentType='ANY' authority='{}' registryType='dchk1' \
             entityClass='domain-name' entityName='milo.example'/>\
             </serializedReferral></serialization>",
            target.xpc()
        ),
    );
    let names = files.write("names", "other.example\n");
    let first = serve(&format!("--data {serialization} --data {names}"));
    let run = iris(&format!("get iris.xpc:dchk1//{}/local/moved", first.xpc()));
    let (reference, referent) = run.quiet_success().split_once("\nreferred to ").unwrap();
    assert!(reference.starts_with("entity "), "{run:?}");
    assert!(referent.contains("  domainName: milo.example\n"), "{run:?}");
}

#[test]
fn send_passes_a_request_on_and_reports_a_refusal() {
    let server = small_registry("");
    let request = format!(
        "<request xmlns='{IRIS}'><searchSet><lookupEntity registryType='dchk1' \
         entityClass='domain-name' entityName='milo.example'/></searchSet></request>"
    );
    for url in [
        format!("lwz://{}", server.lwz()),
        format!("xpc://{}", server.xpc()),
    ] {
        let line = format!("send - --server {url} --authority");
        let run = iris_with_input(&format!("{line} example"), &request);
        assert!(run.quiet_success().contains(">milo.example</domainName>"));
        iris_with_input(&format!("{line} other"), &request).assert_says(1, &["other"]);
        iris_with_input(&format!("{line} example"), "<request").assert_says(1, &["-error"]);
    }
}
