//! Requests, and clients that send them to a server as they stand.

use iris_fixtures::{PATIENCE, Server};
use iris_transport_xml::Other;

pub(crate) const AUTHORITY: &str = "example";
pub(crate) const TAKEN: &str = "milo.example";
pub(crate) const IRIS: &str = "urn:ietf:params:xml:ns:iris1";

/// A server for the sample, with these lines under `[limits]`.
pub(crate) fn server(limits: &str) -> Server {
    Server::with_config(&format!("[limits]\n{limits}"), [""; 0])
}

pub(crate) fn search_set(name: &str) -> String {
    format!(
        r#"<searchSet><lookupEntity registryType="dchk1" entityClass="domain-name" entityName="{name}"/></searchSet>"#
    )
}

pub(crate) fn request(content: &str) -> String {
    format!(r#"<request xmlns="{IRIS}">{content}</request>"#)
}

/// A lookup that white space brings to `bytes`.
pub(crate) fn padded(bytes: usize) -> String {
    let set = search_set(TAKEN);
    let padding = " ".repeat(bytes - request(&set).len());
    request(&(set + &padding))
}

pub(crate) async fn over_lwz(server: &Server, xml: &str) -> Result<String, iris_lwz::ClientError> {
    let config = iris_lwz::ClientConfig::new()
        .max_packet_size(4000)
        .timeout(PATIENCE);
    let client = iris_lwz::Client::connect(server.lwz(), config).await?;
    client.request(AUTHORITY, xml.as_bytes()).await.map(text)
}

pub(crate) async fn over_xpc(server: &Server, xml: &str) -> Result<String, iris_xpc::ClientError> {
    let config = iris_xpc::ClientConfig::new().timeout(PATIENCE);
    let client = iris_xpc::Client::connect(server.xpc(), config).await?;
    client.request(AUTHORITY, xml.as_bytes()).await.map(text)
}

/// The response or the error document from LWZ, and that from XPC.
pub(crate) async fn over_both(server: &Server, xml: &str) -> [Result<String, Other>; 2] {
    let lwz = over_lwz(server, xml).await.map_err(|error| match error {
        iris_lwz::ClientError::Refused(other) => other,
        error => panic!("over LWZ: {error}"),
    });
    let xpc = over_xpc(server, xml).await.map_err(|error| match error {
        iris_xpc::ClientError::Refused(other) => other,
        error => panic!("over XPC: {error}"),
    });
    [lwz, xpc]
}

pub(crate) async fn assert_still_answers(server: &Server) {
    for answer in over_both(server, &request(&search_set(TAKEN))).await {
        assert!(answer.unwrap().contains("<active"));
    }
}

pub(crate) fn text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap()
}
