//! The four exchanges of RFC 4993 appendix A, on both sides.
//!
//! The descriptors are the RFC's, but for 0x2E as the dot where it prints 0x23. Its server does not
//! set `DS`, so ours runs with inflation off.

use iris_lwz::{
    Client, ClientConfig, ClientError, Handler, Outcome, Request, Server, ServerConfig,
};

use crate::fixture::{PEER, receive, socket};

struct Exchange {
    request_descriptor: &'static [u8],
    authority: &'static str,
    request: String,
    response_descriptor: [u8; 3],
    /// What the handler gives.
    response: String,
    /// What is sent, if that is something else.
    status: Option<&'static str>,
}

struct Scripted(&'static str, String, String);

impl Handler for Scripted {
    fn handle(&self, request: &Request<'_>, response: &mut Vec<u8>) -> Outcome {
        assert_eq!(
            (request.authority(), request.payload()),
            (self.0, self.1.as_bytes())
        );
        response.extend_from_slice(self.2.as_bytes());
        Outcome::done()
    }

    fn data_models(&self) -> Vec<String> {
        ["dchk1", "dreg1"]
            .map(|name| format!("urn:ietf:params:xml:ns:{name}"))
            .into()
    }
}

impl Exchange {
    /// Checks our server's reply and our client's request, and gives the client's result.
    async fn run(&self, deflate: bool, max_packet_size: usize) -> Result<Vec<u8>, ClientError> {
        let request = [self.request_descriptor, self.request.as_bytes()].concat();
        let mut reply = [
            &self.response_descriptor,
            self.status.unwrap_or(&self.response).as_bytes(),
        ]
        .concat();
        let handler = Scripted(self.authority, self.request.clone(), self.response.clone());
        let server = Server::new(handler, ServerConfig::new().inflation(false));
        assert_eq!(server.respond(&request, PEER).await.unwrap(), reply);

        let peer = socket().await;
        let config = ClientConfig::new()
            .deflate(deflate)
            .max_packet_size(max_packet_size);
        let client = Client::connect(peer.local_addr().unwrap(), config)
            .await
            .unwrap();
        let asking = async {
            match self.request.is_empty() {
                true => client
                    .versions(self.authority)
                    .await
                    .map(|versions| versions.to_vec()),
                false => {
                    client
                        .request(self.authority, self.request.as_bytes())
                        .await
                }
            }
        };
        let answering = async {
            // All is as in the RFC but the transaction ID, which is random.
            let (sent, source) = receive(&peer).await;
            assert_eq!((sent[0], &sent[3..]), (request[0], &request[3..]));
            reply[1..3].copy_from_slice(&sent[1..3]);
            peer.send_to(&reply, source).await.unwrap();
        };
        tokio::join!(asking, answering).0
    }
}

fn iris(root: &str, content: &str) -> String {
    format!(r#"<{root} xmlns="urn:ietf:params:xml:ns:iris1">{content}</{root}>"#)
}

fn search(name: &str) -> String {
    format!(
        r#"<searchSet><lookupEntity registryType="dchk1" entityClass="domain-name" entityName="{name}"/></searchSet>"#
    )
}

fn taken(authority: &str, name: &str) -> String {
    format!(
        r#"<resultSet><answer><domain xmlns="urn:ietf:params:xml:ns:dchk1" authority="{authority}" registryType="dchk1" entityClass="domain-name" entityName="{name}"><domainName>{name}</domainName><status><active/></status></domain></answer></resultSet>"#
    )
}

#[tokio::test]
async fn example_1_a_lookup_with_a_bag() {
    let exchange = Exchange {
        request_descriptor: b"\x08\x03\xA4\x05\xDA\x09\x6C\x6F\x63\x61\x6C\x68\x6F\x73\x74",
        authority: "localhost",
        request: iris(
            "request",
            r#"<searchSet><bag><ticket xmlns="urn:example:bag">7</ticket></bag><lookupEntity registryType="dreg1" entityClass="local" entityName="terms"/></searchSet>"#,
        ),
        response_descriptor: [0x20, 0x03, 0xA4],
        response: iris(
            "response",
            "<resultSet><answer/><bagUnrecognized/></resultSet>",
        ),
        status: None,
    };
    assert_eq!(
        exchange.run(true, 1498).await.unwrap(),
        exchange.response.as_bytes()
    );
}

#[tokio::test]
async fn example_2_a_name_that_is_taken() {
    let exchange = Exchange {
        request_descriptor: b"\x00\x0B\xE7\x0F\xA0\x0B\x65\x78\x61\x6D\x70\x6C\x65\x2E\x63\x6F\x6D",
        authority: "example.com",
        request: iris("request", &search("birch.example.com")),
        response_descriptor: [0x20, 0x0B, 0xE7],
        response: iris("response", &taken("example.com", "birch.example.com")),
        status: None,
    };
    assert_eq!(
        exchange.run(false, 4000).await.unwrap(),
        exchange.response.as_bytes()
    );
}

#[tokio::test]
async fn example_3_a_response_that_needs_1211_octets() {
    let names = ["ash.example.net", "elm.example.net", "oak.example.net"];
    let results = names.map(|name| taken("example.net", name)).concat();
    let exchange = Exchange {
        request_descriptor: b"\x00\x7E\x8A\x01\xF2\x0B\x65\x78\x61\x6D\x70\x6C\x65\x2E\x6E\x65\x74",
        authority: "example.net",
        request: iris("request", &names.map(search).concat()),
        response_descriptor: [0x22, 0x7E, 0x8A],
        // With the UDP header and the descriptor, 1211.
        response: format!("{:1200}", iris("response", &results)),
        status: Some(
            r#"<size xmlns="urn:ietf:params:xml:ns:iris-transport"><response><octets>1211</octets></response></size>"#,
        ),
    };
    let error = exchange.run(false, 498).await.unwrap_err();
    assert!(
        matches!(
            error,
            ClientError::ResponseTooLarge {
                needed: Some(1211),
                ..
            }
        ),
        "{error:?}"
    );
}

#[tokio::test]
async fn example_4_version_information() {
    const VERSIONS: &str = concat!(
        r#"<versions xmlns="urn:ietf:params:xml:ns:iris-transport">"#,
        r#"<transferProtocol protocolId="iris.lwz1" responseSizeOctets="4000" requestSizeOctets="4000">"#,
        r#"<application protocolId="urn:ietf:params:xml:ns:iris1">"#,
        r#"<dataModel protocolId="urn:ietf:params:xml:ns:dchk1"/>"#,
        r#"<dataModel protocolId="urn:ietf:params:xml:ns:dreg1"/>"#,
        "</application></transferProtocol></versions>",
    );
    let exchange = Exchange {
        request_descriptor: b"\x01\x2E\x9C\x01\xF2\x0B\x65\x78\x61\x6D\x70\x6C\x65\x2E\x6E\x65\x74",
        authority: "example.net",
        request: String::new(),
        response_descriptor: [0x21, 0x2E, 0x9C],
        response: String::new(),
        status: Some(VERSIONS),
    };
    assert_eq!(exchange.run(false, 498).await.unwrap(), VERSIONS.as_bytes());
}
