//! Looks up domain names over LWZ, all in one request, and prints what the server says of each.
//!
//! ```text
//! cargo run -p iris-examples --example lwz_client -- 127.0.0.1:7150 example milo.example free.example
//! ```
//!
//! `iris-lookup` builds on this with discovery, batching, fallback to XPC, and verdicts.

use std::time::Duration;

use anyhow::{bail, ensure};
use iris_lwz::{Client, ClientConfig};
use iris_message::{DomainName, Entity, Lookup, Request, Response, Status};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (server, authority, names) = match &arguments[..] {
        [server, authority, names @ ..] if !names.is_empty() => (server, authority, names),
        _ => bail!("usage: lwz_client IP:PORT AUTHORITY NAME..."),
    };
    let names: Vec<DomainName> = names
        .iter()
        .map(|name| name.parse())
        .collect::<Result<_, _>>()?;

    let config = ClientConfig::new().timeout(Duration::from_secs(7));
    let client = Client::connect(server.parse()?, config).await?;
    let request: Request = names.iter().map(Lookup::domain).collect();
    let response = Response::parse(&client.request(authority, &request.to_vec()).await?)?;

    // Only its position ties a result set to its name.
    ensure!(
        response.result_sets.len() == names.len(),
        "the server did not answer each name once"
    );
    for (name, set) in names.iter().zip(&response.result_sets) {
        let domain = set.results.iter().filter_map(Entity::as_domain).next();
        let said = match (domain, set.error_code()) {
            (Some(domain), _) => domain
                .statuses
                .iter()
                .map(Status::name)
                .collect::<Vec<_>>()
                .join(", "),
            (None, Some(code)) => code.name().to_owned(),
            (None, None) => "no domain result".to_owned(),
        };
        println!("{name}: {said}");
    }
    Ok(())
}
