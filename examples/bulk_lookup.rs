//! Checks the names on standard input, one a line, and prints each verdict as soon as it is known.
//!
//! ```text
//! printf 'milo.example\nfree.example\n' | cargo run -p iris-examples --example bulk_lookup -- 127.0.0.1:7150
//! ```
//!
//! The arguments are servers, tried in order. With none, DNS finds each name's registry.

use std::io::{BufRead, BufWriter, Write};
use std::process::ExitCode;

use futures_util::{StreamExt, stream};
use iris_lookup::{Client, ClientConfig, Verdict};
use tokio::sync::mpsc;

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<ExitCode> {
    let mut config = ClientConfig::new();
    for server in std::env::args().skip(1) {
        config = config.server(server.parse()?);
    }
    let client = Client::new(config)?;

    // Reading blocks, so it gets a thread. The channel's bound keeps memory flat.
    let (sender, mut receiver) = mpsc::channel(4096);
    let reader = std::thread::spawn(move || -> std::io::Result<()> {
        for line in std::io::stdin().lock().split(b'\n') {
            let name = String::from_utf8_lossy(&line?).into_owned();
            if !name.trim().is_empty() && sender.blocking_send(name).is_err() {
                break;
            }
        }
        Ok(())
    });

    let names = stream::poll_fn(move |cx| receiver.poll_recv(cx));
    let mut results = client.check_all(names).ready_chunks(1024);
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut all_known = true;
    while let Some(checks) = results.next().await {
        for check in checks {
            all_known &= check.verdict() != Verdict::Unknown;
            // Input and reasons can hold control characters, so they are printed escaped.
            let name = check.name().unwrap_or(check.input());
            write!(out, "{}\t{}", name.escape_debug(), check.verdict())?;
            match check.reason() {
                Some(reason) => writeln!(out, "\t{:?}", reason.to_string())?,
                None => writeln!(out)?,
            }
        }
        out.flush()?;
    }
    reader.join().expect("the reader does not panic")?;
    Ok(ExitCode::from(u8::from(!all_known)))
}
