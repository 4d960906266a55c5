//! Entities and referrals from a serialization.

use iris_message::{Control, Entity, Reaction, Request};
use iris_registry::{Context, LoaderConfig, ServiceConfig, Transport};

use crate::asking::*;
use crate::folder::{Folder, Running};

const ENTITIES: &str = r#"
<c:domain authority="example" registryType="dchk1" entityClass="domain-name" entityName="a.example">
  <c:domainName>a.example</c:domainName>
  <c:status><c:dispute><c:ticket>T-7</c:ticket></c:dispute></c:status>
  <seeAlso i:referentType="ANY" authority="" registryType="dchk1" entityClass="local" entityName="terms"/>
</c:domain>
<r:domain authority="example" registryType="dreg1" entityClass="domain-handle" entityName="D1">
  <r:domainName>b.example</r:domainName><r:domainHandle>D1</r:domainHandle>
</r:domain>
<r:host authority="example" registryType="dreg1" entityClass="host-handle" entityName="H1">
  <r:hostName>ns1.b.example</r:hostName><r:ipV4Address>192.0.2.53</r:ipV4Address>
</r:host>
<r:host authority="example" registryType="dreg1" entityClass="host-handle" entityName="H2">
  <r:hostName>ns2.b.example</r:hostName><r:ipV4Address>192.0.2.53</r:ipV4Address>
</r:host>
<simpleEntity authority="example" registryType="dchk1" entityClass="local" entityName="terms">
  <property name="legal" language="en">Ask nicely.</property>
</simpleEntity>
<serviceIdentification authority="test" registryType="dchk1" entityClass="iris" entityName="id">
  <authorities><authority>test</authority></authorities><operatorName>Stored</operatorName>
</serviceIdentification>
<limits authority="example" registryType="dchk1" entityClass="iris" entityName="limits">
  <totalQueries><perDay>7</perDay></totalQueries>
</limits>
<serializedReferral>
  <source authority="" registryType="dchk1" entityClass="domain-name" entityName="c.example"/>
  <searchContinuation authority="registrar.test"><r:findDomainsByName/></searchContinuation>
</serializedReferral>
<serializedReferral>
  <source authority="" registryType="dchk1" entityClass="domain-name" entityName="c.example"/>
  <entity i:referentType="ANY" authority="registrar.test" registryType="dchk1" entityClass="domain-name" entityName="c.example"/>
</serializedReferral>
<serializedReferral>
  <source authority="" registryType="dreg1" entityClass="domain-name" entityName="d.example"/>
  <entity i:referentType="ANY" authority="" registryType="dreg1" entityClass="domain-handle" entityName="D1"/>
</serializedReferral>
"#;

fn serialization() -> String {
    serialized(ENTITIES)
}

fn serialized(entities: &str) -> String {
    format!(
        r#"<serialization xmlns="urn:ietf:params:xml:ns:iris1" xmlns:i="urn:ietf:params:xml:ns:iris1"
           xmlns:c="urn:ietf:params:xml:ns:dchk1" xmlns:r="urn:ietf:params:xml:ns:dreg1">{entities}</serialization>"#
    )
}

/// Serves the serialization, and after it these files.
fn serve(config: ServiceConfig, later: &[&str]) -> Running {
    let folder = Folder::new();
    let mut files = LoaderConfig::new().file(folder.write("first", serialization()));
    for (number, content) in later.iter().enumerate() {
        files = files.file(folder.write(&number.to_string(), content));
    }
    Running::start_with(files, config)
}

fn names_found(running: &Running, class: &str, name: &str) -> Vec<String> {
    let set = get(running.service(), xpc(), lookup("dreg1", class, name));
    set.results
        .iter()
        .map(|entity| entity.id().lookup.name.clone())
        .collect()
}

#[test]
fn an_entity_is_found_under_every_class_that_its_children_give() {
    let running = serve(ServiceConfig::new(), &[]);
    assert_eq!(names_found(&running, "domain-handle", "d1"), ["D1"]);
    assert_eq!(names_found(&running, "Domain-Name", "B.example."), ["D1"]);
    assert_eq!(names_found(&running, "host-name", "ns2.b.example"), ["H2"]);
    assert_eq!(
        names_found(&running, "ipv4-address", "192.0.2.53"),
        ["H1", "H2"]
    );
    let models = [
        "urn:ietf:params:xml:ns:dchk1",
        "urn:ietf:params:xml:ns:dreg1",
    ];
    assert_eq!(running.service().data_models(), models);
    assert_eq!(sample(ServiceConfig::new()).data_models(), models[..1]);
}

#[test]
fn a_stored_domain_is_sent_whole_with_its_empty_authority_filled_in() {
    let a = domain(
        serve(ServiceConfig::new(), &[]).service(),
        xpc(),
        "a.example",
    );
    assert_eq!(a.statuses[0].tickets, ["T-7"]);
    assert_eq!(a.see_also[0].id.authority, "example");
}

#[test]
fn a_domain_known_in_one_registry_type_is_not_free_in_the_other() {
    let running = serve(ServiceConfig::new(), &[]);
    let names = [
        "a.example",
        "b.example",
        "c.example",
        "d.example",
        "e.example",
        "www.a.example",
    ];
    for registry_type in ["dchk1", "dreg1"] {
        let request = Request::from_iter(names.map(|name| lookup(registry_type, "idn", name)));
        let response = send(running.service(), xpc(), &request.to_vec());
        assert_eq!(
            codes(&response),
            [TAKEN, TAKEN, TAKEN, TAKEN, FREE, INVALID]
        );
    }
}

#[test]
fn referrals_are_sent_in_the_order_of_the_schema() {
    let running = serve(ServiceConfig::new(), &[]);
    let mut out = Vec::new();
    running
        .service()
        .answer(&xpc(), &request_for(["c.example"]).to_vec(), &mut out)
        .unwrap();
    let text = String::from_utf8(out).unwrap();
    assert!(
        text.find("<entity").unwrap() < text.find("<searchContinuation").unwrap(),
        "{text}"
    );

    let set = get(
        running.service(),
        xpc(),
        lookup("dreg1", "domain-name", "d.example"),
    );
    assert_eq!(set.references[0].id.authority, "example");
}

#[test]
fn a_later_file_replaces_an_entity_and_its_referrals() {
    let twice = serve(
        ServiceConfig::new(),
        &[&serialization().replace("ns2.b", "ns3.b")],
    );
    assert_eq!(
        names_found(&twice, "ipv4-address", "192.0.2.53"),
        ["H1", "H2"]
    );
    assert_eq!(names_found(&twice, "host-name", "ns3.b.example"), ["H2"]);
    assert!(names_found(&twice, "host-name", "ns2.b.example").is_empty());
    assert_eq!(
        get(twice.service(), xpc(), lookup("dreg1", "idn", "d.example"))
            .references
            .len(),
        1
    );

    let listed = serve(ServiceConfig::new(), &["a.example"]);
    assert_eq!(
        statuses(&domain(listed.service(), xpc(), "a.example")),
        ["active"]
    );
}

#[test]
fn a_stored_identification_is_for_its_own_authority_and_stored_limits_are_not_believed() {
    let running = serve(ServiceConfig::new().operator_name("Configured"), &[]);
    let about = |authority, name| {
        let context = Context::new(authority, PEER, Transport::Xpc);
        get(running.service(), context, lookup("dchk1", "iris", name))
            .results
            .remove(0)
    };
    for (authority, operator) in [("test", "Stored"), ("example", "Configured")] {
        let Entity::ServiceIdentification(service) = about(authority, "id") else {
            panic!()
        };
        assert_eq!(service.operator_name.as_deref(), Some(operator));
    }
    let Entity::Limits(limits) = about("example", "limits") else {
        panic!()
    };
    assert_eq!(limits.queries.per_day, None);
}

#[test]
fn private_details_keep_serialized_entities_from_the_public() {
    let running = serve(ServiceConfig::new().public_details(false), &[]);
    let service = running.service();
    assert_eq!(statuses(&domain(service, xpc(), "a.example")), ["active"]);
    let mut request = Request::from_iter([
        lookup("dchk1", "local", "terms"),
        lookup("dreg1", "host-handle", "H1"),
        lookup("dreg1", "host-handle", "H9"),
    ]);
    assert_eq!(
        codes(&send(service, xpc(), &request.to_vec())),
        [TAKEN, DENIED, DENIED]
    );
    let user = xpc().with_user(Some("u"));
    assert_eq!(
        codes(&send(service, user, &request.to_vec())),
        [TAKEN, TAKEN, FREE]
    );

    request.control = Some(Control::OnlyCheckPermissions);
    assert_eq!(
        send(service, xpc(), &request.to_vec()).reaction,
        Some(Reaction::Denied)
    );
}

#[test]
fn no_domain_name_under_which_an_entity_is_stored_is_free() {
    let more = serialized(
        r#"<c:domain authority="example" registryType="dchk1" entityClass="domain-name" entityName="alias.example">
             <c:domainName>strasse.example</c:domainName><c:idn>straße.example</c:idn>
           </c:domain>
           <domain xmlns="urn:example:other" authority="example" registryType="urn:example:other"
             entityClass="domain-name" entityName="other.example"/>"#,
    );
    let running = serve(ServiceConfig::new(), &[&more]);
    let names = ["alias", "strasse", "straße", "other"].map(|label| format!("{label}.example"));
    assert_eq!(check(running.service(), names), [TAKEN; 4]);
}

#[test]
fn the_referents_of_temporary_references_come_along_once_and_private_ones_stay_private() {
    let at =
        |class, name| format!(r#"registryType="dreg1" entityClass="{class}" entityName="{name}""#);
    let link = |class, name, temporary| {
        let at = at(class, name);
        format!(
            r#"<seeAlso i:referentType="ANY" authority="" {at} temporaryReference="{temporary}"/>"#
        )
    };
    let entity = |class, name, links: &[String]| {
        let (at, links) = (at(class, name), links.concat());
        format!(
            r#"<r:contact authority="example" {at} temporaryReference="true">{links}</r:contact>"#
        )
    };
    let class = "contact-handle";
    let more = [
        entity(
            "local",
            "desk",
            &[link(class, "T1", true), link("host-handle", "H1", false)],
        ),
        entity(
            class,
            "T1",
            &[link(class, "T2", true), link(class, "missing", true)],
        ),
        entity(
            class,
            "T2",
            &[link(class, "T1", true), link("local", "desk", true)],
        ),
    ];
    let config = ServiceConfig::new().public_details(false);
    let running = serve(config, &[&serialized(&more.concat())]);
    let additional = |context| {
        let set = get(running.service(), context, lookup("dreg1", "local", "desk"));
        assert_eq!(set.results.len(), 1);
        Vec::from_iter(set.additional.iter().map(|it| it.id().lookup.name.clone()))
    };
    assert_eq!(additional(xpc().with_user(Some("u"))), ["T1", "T2"]);
    assert!(additional(xpc()).is_empty());
}

#[test]
fn a_domain_that_is_also_an_entitys_authority_still_makes_its_suffix_served() {
    let entities = serialized(
        r#"<c:domain authority="a.example" registryType="dchk1" entityClass="domain-name" entityName="a.example">
             <c:domainName>a.example</c:domainName>
           </c:domain>"#,
    );
    let folder = Folder::new();
    let running = Running::start(LoaderConfig::new().file(folder.write("n", entities)));
    assert_eq!(
        check(running.service(), ["a.example", "b.example"]),
        [TAKEN, FREE]
    );
}
