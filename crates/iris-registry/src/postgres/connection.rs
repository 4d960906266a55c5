//! Opens a connection, with TLS wherever it leaves the machine.

use std::future::poll_fn;
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::{AsyncMessage, Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{PostgresSource, failure};
use crate::Error;
use crate::error::printable;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// What arrives on a connection unasked.
pub(super) enum Message<'a> {
    Notification(&'a str),
    Closed(Error),
}

/// Connects, and drives the connection on the current runtime until the client is dropped.
pub(super) async fn connect(
    source: &PostgresSource,
    mut receive: impl FnMut(Message<'_>) + Send + 'static,
) -> Result<Client, Error> {
    let config = settings(source);
    let tls = tls(&config, source.ca_file.as_deref())?;
    // `connect_timeout` covers the socket only, and a server may accept and then say nothing.
    let hosts = config.get_hosts().len().max(config.get_hostaddrs().len()) as u32;
    let patience = config
        .get_connect_timeout()
        .map_or(CONNECT_TIMEOUT, |timeout| *timeout);
    let (client, mut connection) =
        tokio::time::timeout(patience.saturating_mul(hosts + 1), config.connect(tls))
            .await
            .map_err(|_| Error::Database("cannot connect: the server does not answer".to_owned()))?
            .map_err(|error| failure("cannot connect", &error))?;
    tokio::spawn(async move {
        let end = loop {
            match poll_fn(|context| connection.poll_message(context)).await {
                Some(Ok(AsyncMessage::Notification(notification))) => {
                    receive(Message::Notification(notification.payload()));
                }
                Some(Ok(_)) => {}
                Some(Err(error)) => break failure("the connection ended", &error),
                None => break Error::Database("the connection ended".to_owned()),
            }
        };
        receive(Message::Closed(end));
    });
    Ok(client)
}

fn settings(source: &PostgresSource) -> Config {
    let mut config = (*source.connection).clone();
    // libpq's default, `prefer`, lets anyone on the path turn TLS off.
    if config.get_ssl_mode() == SslMode::Prefer {
        let plain = is_local(&config) && source.ca_file.is_none();
        config.ssl_mode(if plain {
            SslMode::Disable
        } else {
            SslMode::Require
        });
    }
    if config.get_application_name().is_none() {
        config.application_name("iris");
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(CONNECT_TIMEOUT);
    }
    // A full read only listens, so nothing else would tell that the server has vanished.
    if config.get_keepalives_idle() == Config::new().get_keepalives_idle() {
        config.keepalives_idle(Duration::from_secs(30));
        config.keepalives_interval(Duration::from_secs(10));
    }
    config
}

fn is_local(config: &Config) -> bool {
    let local = |host: &Host| match host {
        Host::Tcp(name) => {
            name == "localhost" || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
        }
        #[cfg(unix)]
        Host::Unix(_) => true,
    };
    config.get_hosts().iter().all(local) && config.get_hostaddrs().iter().all(IpAddr::is_loopback)
}

/// Read for each connection, so that a renewed CA file needs no restart.
fn tls(config: &Config, ca_file: Option<&Path>) -> Result<MakeRustlsConnect, Error> {
    let mut roots = RootCertStore::empty();
    if config.get_ssl_mode() != SslMode::Disable {
        roots.add_parsable_certificates(match ca_file {
            Some(path) => read_certificates(path)?,
            None => rustls_native_certs::load_native_certs().certs,
        });
        if roots.is_empty() {
            let place = ca_file.map_or("the system".into(), Path::to_string_lossy);
            let place = printable(&place);
            return Err(Error::Database(format!(
                "{place} has no CA certificate to trust"
            )));
        }
    }
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but needs only a C compiler"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut tls = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| Error::Database(format!("cannot set up TLS: {error}")))?
        .with_root_certificates(roots)
        .with_no_client_auth();
    // PostgreSQL 17 demands it with `sslnegotiation=direct`, and older servers ignore it.
    tls.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(tls))
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|error| {
            Error::Database(printable(&format!(
                "cannot read {}: {error}",
                path.display()
            )))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mode(connection: &str) -> SslMode {
        settings(&PostgresSource::new(connection, "SELECT 1").unwrap()).get_ssl_mode()
    }

    #[test]
    fn tls_is_required_wherever_the_connection_may_leave_the_machine() {
        for connection in [
            "host=db.example",
            "host=db.example sslmode=prefer",
            "host=localhost,db.example",
            "host=localhost hostaddr=192.0.2.1",
            "host=localhost sslmode=require",
            "postgresql://localhost/x?sslmode=verify-full",
        ] {
            assert_eq!(mode(connection), SslMode::Require, "{connection}");
        }
    }

    #[test]
    fn clear_text_is_for_this_machine_or_on_request() {
        for connection in [
            "host=127.0.0.1",
            "postgresql://[::1]/x",
            "host=db sslmode=disable",
        ] {
            assert_eq!(mode(connection), SslMode::Disable, "{connection}");
        }
    }
}
