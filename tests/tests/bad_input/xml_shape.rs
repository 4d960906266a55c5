//! Limits on nesting, attributes, namespaces and nodes, over LWZ and XPC.

use iris_fixtures::Server;

use crate::peer::{
    TAKEN, assert_still_answers, over_both, over_xpc, request, search_set, server, text,
};

/// A bag may hold any XML, and stands at depth 3 with one namespace in scope.
fn with_bag(content: &str) -> String {
    request(&search_set(TAKEN).replace("<searchSet>", &format!("<searchSet><bag>{content}</bag>")))
}

fn nested(depth: usize) -> String {
    with_bag(&("<a>".repeat(depth - 3) + &"</a>".repeat(depth - 3)))
}

fn attributes(count: usize) -> String {
    let attributes: String = (0..count)
        .map(|number| format!(" a{number:x}=''"))
        .collect();
    with_bag(&format!("<a{attributes}/>"))
}

fn namespaces(count: usize) -> String {
    let declarations: String = (1..count)
        .map(|number| format!(" xmlns:p{number:x}='u'"))
        .collect();
    with_bag(&format!("<a{declarations}/>"))
}

/// Nine nodes frame the content: five elements, three attributes and a namespace declaration.
fn nodes(count: usize) -> String {
    with_bag(&format!("<a>{}</a>", "<b/>".repeat(count - 9)))
}

async fn assert_refused(server: &Server, xml: &str, words: &[&str]) {
    for (answer, error) in over_both(server, xml)
        .await
        .into_iter()
        .zip(["payload-error", "data-error"])
    {
        let document = text(answer.expect_err("the request is refused").to_vec());
        assert!(
            document.contains(error) && words.iter().all(|word| document.contains(word)),
            "{document}"
        );
    }
}

/// The limit itself passes, and one more is refused with the limit's name and value.
async fn assert_exact(
    key: &str,
    word: &str,
    limits: &[(Option<usize>, usize)],
    build: fn(usize) -> String,
) {
    for &(configured, limit) in limits {
        let server = server(
            &configured
                .map(|value| format!("{key} = {value}"))
                .unwrap_or_default(),
        );
        for answer in over_both(&server, &build(limit)).await {
            assert!(answer.unwrap().contains("bagUnrecognized"));
        }
        assert_refused(&server, &build(limit + 1), &[word, &limit.to_string()]).await;
        assert_still_answers(&server).await;
    }
}

#[tokio::test]
async fn nesting_is_limited() {
    assert_exact(
        "xml_depth",
        "nest",
        &[(None, 32), (Some(6), 6), (Some(50), 50)],
        nested,
    )
    .await;
}

#[tokio::test]
async fn attributes_are_limited() {
    assert_exact(
        "xml_attributes",
        "attributes",
        &[(None, 32), (Some(5), 5), (Some(70), 70)],
        attributes,
    )
    .await;
}

#[tokio::test]
async fn namespaces_are_limited() {
    assert_exact(
        "xml_namespaces",
        "namespace",
        &[(None, 16), (Some(3), 3), (Some(40), 40)],
        namespaces,
    )
    .await;
}

#[tokio::test]
async fn nodes_are_limited() {
    assert_exact("xml_nodes", "nodes", &[(Some(50), 50)], nodes).await;
}

#[tokio::test]
async fn the_costliest_shapes_that_fit_a_packet_are_refused() {
    let server = server("");
    assert_refused(&server, &nested(2000), &["nest"]).await;
    assert_refused(&server, &attributes(1500), &["attributes"]).await;
    let inherited = namespaces(600).replace("'u'/>", &format!("'u'>{}</a>", "<b/>".repeat(1500)));
    assert_refused(&server, &inherited, &["namespace"]).await;
    assert_still_answers(&server).await;
}

#[tokio::test]
async fn the_costliest_shapes_that_fit_an_xpc_request_are_refused() {
    let server = server("");
    for xml in [
        nested(140_000),
        attributes(100_000),
        namespaces(50_000),
        nodes(100_001),
    ] {
        let error = over_xpc(&server, &xml).await.unwrap_err();
        assert!(error.to_string().contains("data-error"), "{error}");
    }
    assert_still_answers(&server).await;
}

/// Each query is kept with a copy of the namespaces that it mentions, and this one mentions all.
#[tokio::test]
async fn long_namespaces_are_not_copied_into_every_query() {
    let server = server("");
    for namespace in ["u".repeat(256), "\"".repeat(40)] {
        let declarations: String = (1..=15)
            .map(|length| format!(" xmlns:{}='{namespace}'", "p".repeat(length)))
            .collect();
        let queries = format!("<searchSet><{}:q/></searchSet>", "p".repeat(15)).repeat(50);
        let xml = request(&queries).replacen('>', &(declarations + ">"), 1);
        assert_refused(&server, &xml, &["1024 bytes of namespaces"]).await;
    }
}

#[tokio::test]
async fn no_entity_is_expanded_or_fetched() {
    let server = server("");
    let secret = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&secret, TAKEN).unwrap();
    let external = format!("SYSTEM 'file://{}'", secret.path().display());
    for definition in [&format!("'{TAKEN}'"), &external] {
        let xml = format!(
            "<!DOCTYPE request [<!ENTITY name {definition}>]>{}",
            request(&search_set("&name;"))
        );
        assert_refused(&server, &xml, &["DTD"]).await;
    }
}
