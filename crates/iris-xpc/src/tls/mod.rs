//! XPCS: XPC inside TLS 1.2 or 1.3 (RFC 4992 §9).
//!
//! ```no_run
//! use iris_xpc::tls::{Certificate, ClientTls, Roots, ServerTls};
//!
//! let certificate = Certificate::from_files("fullchain.pem", "privkey.pem")?;
//! let server = ServerTls::new([certificate], None)?;
//!
//! let client = ClientTls::new(Roots::system()?).server_name("iris.example.net")?;
//! # Ok::<(), iris_xpc::tls::Error>(())
//! ```

mod client;
mod error;
mod peer;
mod pem;
mod server;
mod verifier;

use std::sync::{Arc, LazyLock};

use rustls::crypto::CryptoProvider;

pub use client::ClientTls;
pub use error::Error;
pub use pem::{Certificate, Roots};
pub use server::ServerTls;

/// Named in every configuration, because the process-wide default is the application's to set.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but needs only a C compiler to build"
)]
static PROVIDER: LazyLock<Arc<CryptoProvider>> =
    LazyLock::new(|| Arc::new(rustls::crypto::ring::default_provider()));
