//! A domain availability server over XPCS that asks for a login and streams its answers.
//!
//! ```text
//! IRIS_PASSWORD=secret cargo run -p iris-examples --example xpcs_server -- 127.0.0.1:7140
//! ```
//!
//! It makes a certificate for the authority `example`, and prints how to query it as `demo`.

use std::time::Duration;

use anyhow::Context;
use iris_message::{
    DCHK_NAMESPACE, DomainName, DomainRef, ErrorCode, ResponseWriter, Search, SearchSet,
};
use iris_xpc::sasl::{Authenticator, User, Users};
use iris_xpc::tls::{Certificate, ServerTls};
use iris_xpc::{Chunks, Event, Handler, Outcome, Refusal, Request, Server, ServerConfig};
use tokio::net::TcpListener;

const AUTHORITY: &str = "example";

struct Registry;

impl Handler for Registry {
    fn handle(&self, request: &Request<'_>, _: &mut Vec<u8>) -> Outcome {
        if !request.authority().eq_ignore_ascii_case(AUTHORITY) {
            return Outcome::refuse(Refusal::Authority);
        }
        // An anonymous login has no user either.
        let logged_in = request.identity().user().is_some();
        match iris_message::Request::parse(request.payload()) {
            Err(error) => Outcome::refuse(error.into()),
            Ok(query) if query.control.is_some() => {
                Outcome::refuse(Refusal::System("controls are not supported".into()))
            }
            Ok(query) => Outcome::stream(|chunks| respond(query.search_sets, logged_in, chunks)),
        }
    }

    fn data_models(&self) -> Vec<String> {
        vec![DCHK_NAMESPACE.to_owned()]
    }
}

/// Sends each result set as soon as it is known.
async fn respond(searches: Vec<SearchSet>, logged_in: bool, chunks: Chunks) -> Result<(), Refusal> {
    let mut part = Vec::new();
    let _ = ResponseWriter::begin(&mut part, None);
    for search in &searches {
        let result = match wanted_name(search) {
            _ if !logged_in => Err(ErrorCode::PermissionDenied),
            Ok(name) if !is_registered(&name).await => Err(ErrorCode::NameNotFound),
            other => other,
        };
        let mut writer = ResponseWriter::resume(&mut part);
        match result {
            Ok(name) => writer.domain(&DomainRef::new(AUTHORITY, name.as_str())),
            Err(code) => writer.error(code, None),
        }
        chunks.send(std::mem::take(&mut part)).await?;
    }
    ResponseWriter::resume(&mut part).finish(&[]);
    chunks.send(part).await
}

/// The name that a search asks about, if it is one that could be registered here.
fn wanted_name(search: &SearchSet) -> Result<DomainName, ErrorCode> {
    if search.bag.is_some() {
        return Err(ErrorCode::BagUnrecognized);
    }
    let Search::Lookup(lookup) = &search.search else {
        return Err(ErrorCode::QueryNotSupported);
    };
    if !lookup.registry_type.matches("dchk1") || !lookup.class.eq_ignore_ascii_case("domain-name") {
        return Err(ErrorCode::QueryNotSupported);
    }
    DomainName::parse(&lookup.name)
        .ok()
        .filter(|name| {
            name.parent()
                .is_some_and(|parent| parent.as_str() == AUTHORITY)
        })
        .filter(|name| DomainName::is_valid_idna(name.as_str()))
        .ok_or(ErrorCode::InvalidName)
}

/// Stands for a query to a database.
async fn is_registered(name: &DomainName) -> bool {
    tokio::time::sleep(Duration::from_millis(5)).await;
    ["milo.example", "felix.example"].contains(&name.as_str())
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let password = std::env::var("IRIS_PASSWORD").context("set IRIS_PASSWORD for the user demo")?;
    let mut users = Users::new();
    users.insert(User::with_password("demo", &password)?);

    // A real server uses `Certificate::from_files`.
    let made = rcgen::generate_simple_self_signed([AUTHORITY.to_owned()])?;
    let (chain, key) = (made.cert.pem(), made.signing_key.serialize_pem());
    let tls = ServerTls::new(
        [Certificate::from_pem(chain.as_bytes(), key.as_bytes())?],
        None,
    )?;
    let root = tempfile::NamedTempFile::with_suffix(".pem")?;
    std::fs::write(&root, chain)?;

    let config = ServerConfig::new()
        .authenticator(Authenticator::new(users))
        .observer(|event| {
            if let Event::Login {
                channel,
                mechanism,
                failure,
                ..
            } = event
            {
                println!(
                    "{}: {mechanism}: {}",
                    channel.peer(),
                    failure.unwrap_or("logged in")
                );
            }
        });

    let address = std::env::args().nth(1);
    let listener = TcpListener::bind(address.as_deref().unwrap_or("127.0.0.1:7140")).await?;
    println!(
        "stop with Ctrl-C; with the same IRIS_PASSWORD, try:\n  \
         iris check milo.example free.example --server xpcs://{} --ca {} --user demo",
        listener.local_addr()?,
        root.path().display()
    );
    let interrupted = async {
        tokio::signal::ctrl_c()
            .await
            .expect("no handler for Ctrl-C");
    };
    Server::new(Registry, config)
        .serve_tls(listener, tls, interrupted)
        .await;
    Ok(())
}
