//! Whom the library's client and server accept in a handshake.

use std::net::SocketAddr;
use std::sync::Arc;

use iris_fixtures::PATIENCE;
use iris_fixtures::pki::{Ca, Leaf};
use iris_xpc::sasl::{Authenticator, Credentials, User, Users};
use iris_xpc::tls::{Certificate, ClientTls, Roots, ServerTls};
use iris_xpc::{Client, ClientConfig, Outcome, Server, ServerConfig, handler_fn};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::net::TcpListener;

const UNTRUSTED: &str = "not issued by a trusted certificate authority";

fn certificate(leaf: &Leaf) -> Certificate {
    Certificate::from_pem(leaf.cert_pem.as_bytes(), leaf.key_pem.as_bytes()).unwrap()
}

fn roots(ca: &Ca) -> Roots {
    Roots::from_pem(ca.pem().as_bytes()).unwrap()
}

fn showing(leaf: &Leaf) -> ServerTls {
    ServerTls::new([certificate(leaf)], None).unwrap()
}

/// Serves until the test ends. Every request is answered with the name of the user who sent it.
async fn listen(tls: ServerTls) -> SocketAddr {
    let users = [
        User::without_password("gateway.example"),
        User::without_password("Alice@example.org"),
        User::with_iterations("bob", "secret", 4096),
    ];
    let authenticator =
        Authenticator::new(users.into_iter().map(Result::unwrap).collect::<Users>());
    let handler = handler_fn(|request, response| {
        response.extend(request.identity().user().unwrap_or("no one").bytes());
        Outcome::done()
    });
    let config = ServerConfig::new().handshake_timeout(PATIENCE);
    let server = Server::new(handler, config.authenticator(authenticator));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        server
            .serve_tls(listener, tls, std::future::pending())
            .await
    });
    address
}

fn config(tls: ClientTls) -> ClientConfig {
    ClientConfig::new()
        .timeout(PATIENCE)
        .authority("example")
        .tls(tls)
}

fn trusting(ca: &Ca) -> ClientConfig {
    config(ClientTls::new(roots(ca)))
}

/// Whom the server takes the client for, or why they did not get that far.
async fn who(server: SocketAddr, config: ClientConfig) -> String {
    let ask = async {
        Client::connect(server, config)
            .await?
            .request("example", b"<a/>")
            .await
    };
    match ask.await {
        Ok(user) => String::from_utf8(user).unwrap(),
        Err(error) => format!("{:#}", anyhow::Error::from(error)),
    }
}

#[track_caller]
fn assert_says(text: String, expected: &str) {
    assert!(text.contains(expected), "{text}");
}

#[tokio::test]
async fn a_foreign_expired_or_misnamed_server_is_refused() {
    let ca = Ca::new("CA");
    for (leaf, expected) in [
        (ca.issue(&["example"]), "no one"),
        (Ca::new("Other CA").issue(&["example"]), UNTRUSTED),
        (Ca::new("CA").issue(&["example"]), UNTRUSTED),
        (ca.issue_expired(&["example"]), "has expired"),
        (
            ca.issue(&["nic.example", "127.0.0.1"]),
            "is for nic.example, 127.0.0.1 and not for example",
        ),
        (ca.issue(&[]), "is without a subjectAltName"),
    ] {
        assert_says(
            who(listen(showing(&leaf)).await, trusting(&ca)).await,
            expected,
        );
    }
}

#[tokio::test]
async fn the_users_own_host_is_accepted_unless_one_name_is_set() {
    let ca = Ca::new("CA");
    let by_host = listen(showing(&ca.issue(&["nic.example"]))).await;
    let by_authority = listen(showing(&ca.issue(&["example"]))).await;
    let named = |name| config(ClientTls::new(roots(&ca)).server_name(name).unwrap());
    for server in [by_host, by_authority] {
        assert_eq!(
            who(server, trusting(&ca).host("nic.example")).await,
            "no one"
        );
        let only = named("iris.test").host("nic.example");
        assert_says(who(server, only).await, "and not for iris.test");
    }
    assert_eq!(who(by_host, named("NIC.example.")).await, "no one");
    assert_says(
        who(by_host, trusting(&ca).host("other.example")).await,
        "and not for example",
    );
}

#[tokio::test]
async fn a_servers_own_certificate_given_as_a_root_still_needs_its_dates_and_name() {
    let ca = Ca::new("CA");
    for (leaf, expected) in [
        (ca.issue(&["example"]), "no one"),
        (ca.issue_expired(&["example"]), "has expired"),
        (ca.issue(&["other"]), "and not for example"),
    ] {
        let pinned = config(ClientTls::new(
            Roots::from_pem(leaf.cert_pem.as_bytes()).unwrap(),
        ));
        assert_says(who(listen(showing(&leaf)).await, pinned).await, expected);
    }
}

#[tokio::test]
async fn the_server_picks_its_certificate_by_sni_and_else_the_first() {
    let ca = Ca::new("CA");
    let leaves = [&["first", "127.0.0.1"][..], &["example"], &["*.co.example"]];
    let tls = ServerTls::new(leaves.map(|names| certificate(&ca.issue(names))), None);
    let server = listen(tls.unwrap()).await;
    for authority in ["first", "example", "nic.co.example", "127.0.0.1:714"] {
        assert_eq!(
            who(server, trusting(&ca).authority(authority)).await,
            "no one"
        );
    }
    assert_says(
        who(server, trusting(&ca).authority("unknown")).await,
        "is for first,",
    );
}

#[tokio::test]
async fn only_a_sound_certificate_that_names_a_user_logs_in() {
    let (ca, clients) = (Ca::new("CA"), Ca::new("Clients"));
    let tls = ServerTls::new(
        [certificate(&ca.issue(&["example"]))],
        Some(roots(&clients)),
    );
    let server = listen(tls.unwrap()).await;
    let holding = |leaf: Leaf| ClientTls::new(roots(&ca)).certificate(certificate(&leaf));
    let external = async |tls| who(server, config(tls).credentials(Credentials::external())).await;

    let gateway = holding(clients.issue(&["Gateway.Example"]));
    assert_eq!(external(gateway.clone()).await, "gateway.example");
    assert_eq!(
        external(holding(clients.issue(&["x", "Alice@Example.ORG"]))).await,
        "Alice@example.org"
    );
    assert_eq!(
        who(server, config(gateway.clone())).await,
        "no one",
        "without EXTERNAL"
    );

    assert_says(
        external(gateway.without_identity()).await,
        "is not accepted",
    );
    assert_says(
        external(holding(clients.issue(&["*.example"]))).await,
        "is not accepted",
    );
    let foreign = holding(ca.issue(&["gateway.example"]));
    assert_says(
        external(foreign).await,
        "does not trust the client's certificate",
    );
    let expired = holding(clients.issue_expired(&["gateway.example"]));
    assert_says(
        external(expired).await,
        "the client's certificate has expired",
    );

    let password = Credentials::password("bob", "secret").unwrap();
    assert_eq!(
        who(server, trusting(&ca).credentials(password)).await,
        "bob"
    );
}

#[tokio::test]
async fn ones_own_rustls_configuration_is_used_and_tls_1_2_has_no_channel_binding() {
    let ca = Ca::new("CA");
    let leaf = ca.issue(&["example"]);
    #[allow(deprecated, reason = "ring has no post-quantum key exchange")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let only = &[&rustls::version::TLS12];
    let chain = vec![CertificateDer::from_pem_file(&leaf.cert_path).unwrap()];
    let own_server = rustls::ServerConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(only)
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(chain, PrivateKeyDer::from_pem_file(&leaf.key_path).unwrap());
    let own_server = ServerTls::from_rustls(Arc::new(own_server.unwrap()), false);
    let mut store = rustls::RootCertStore::empty();
    store.add(ca.der().into()).unwrap();
    let own_client = rustls::ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(only)
        .unwrap()
        .with_root_certificates(store)
        .with_no_client_auth();
    let own_client = config(ClientTls::from_rustls(Arc::new(own_client)));

    for (server, client, expected) in [
        (showing(&leaf), trusting(&ca), "SCRAM-SHA-256-PLUS"),
        (own_server, trusting(&ca), "SCRAM-SHA-256"),
        (showing(&leaf), own_client, "SCRAM-SHA-256"),
    ] {
        let client = client.credentials(Credentials::password("bob", "secret").unwrap());
        let client = Client::connect(listen(server).await, client).await.unwrap();
        assert_eq!(client.mechanism(), Some(expected));
    }
}
