//! What several fuzz targets need: a registry to answer from, and the checks on what comes back.

use std::cell::RefCell;
use std::fmt::{Debug, Display};
use std::io::{Seek, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::LazyLock;

use iris_message::{Error, ErrorCode, Refusal, Request, Response};
use iris_registry::{Context, FileSource, Registry, Service, ServiceConfig, Transport};
use tempfile::NamedTempFile;
use tokio::runtime::{Builder, Runtime};

/// Whom the servers believe they speak to. No target opens a socket.
pub const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 40_000);

/// Answers from the built-in sample.
pub static SERVICE: LazyLock<Service> =
    LazyLock::new(|| Service::new(Registry::sample(), ServiceConfig::new()));

/// Its clock is paused, so a timeout costs nothing and a deadlock shows as one.
pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let mut builder = Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap()
});

/// Answers from the sample. The answer must be readable, have a result set for each search set,
/// and never call a taken name free.
pub fn answer(
    authority: &str,
    xml: &[u8],
    transport: Transport,
    out: &mut Vec<u8>,
) -> Result<(), Refusal> {
    static SAMPLE: LazyLock<Registry> = LazyLock::new(Registry::sample);

    let start = out.len();
    SERVICE.answer(&Context::new(authority, PEER.ip(), transport), xml, out)?;
    let response = Response::parse(&out[start..]).expect("our own answer is readable");
    let request = Request::parse(xml).expect("a request that was answered is readable");
    assert_eq!(response.result_sets.len(), request.search_sets.len());
    for (set, results) in request.search_sets.iter().zip(&response.result_sets) {
        if results.error_code() == Some(ErrorCode::NameNotFound) {
            let iris_message::Search::Lookup(lookup) = &set.search else {
                panic!("nameNotFound for a query");
            };
            assert!(!SAMPLE.contains(&lookup.name.parse().expect("a free name is valid")));
        }
    }
    Ok(())
}

/// What was read from a peer can be written, and from then on reads back the same. The first
/// writing may add what a schema demands, or go beyond a limit by declaring namespaces.
pub fn assert_round_trip<T: Debug + PartialEq>(
    data: &[u8],
    parse: impl Fn(&[u8]) -> Result<T, Error>,
    write: impl Fn(&T) -> Vec<u8>,
) {
    let again = |value: &T| match parse(&write(value)) {
        Ok(value) => Some(value),
        Err(Error::Limit { .. }) => None,
        Err(error) => panic!("{error}: {}", String::from_utf8_lossy(&write(value))),
    };
    if let Some(second) = parse(data).ok().as_ref().and_then(again)
        && let Some(third) = again(&second)
    {
        assert_eq!(second, third);
    }
}

/// Loads `data` from a file. Whatever the operator is then shown must be plain text.
pub fn load(data: &[u8], settings: impl FnOnce(FileSource) -> FileSource) -> Option<Registry> {
    thread_local!(static FILE: RefCell<NamedTempFile> = RefCell::new(scratch_file()));

    let source = FILE.with_borrow_mut(|file| {
        file.rewind().unwrap();
        file.write_all(data).unwrap();
        file.as_file().set_len(data.len() as u64).unwrap();
        FileSource::new(file.path())
    });
    let built = Registry::builder().read_file(settings(source));
    let registry = built.inspect_err(assert_printable).ok()?.build();
    registry
        .report()
        .warnings()
        .iter()
        .for_each(assert_printable);
    Some(registry)
}

/// libFuzzer exits without running destructors, so this is kept beside the executable.
pub fn scratch_file() -> NamedTempFile {
    let executable = std::env::current_exe().unwrap();
    NamedTempFile::new_in(executable.parent().unwrap()).unwrap()
}

/// A message is one line, with nothing in it that a terminal would obey.
pub fn assert_printable(message: &impl Display) {
    let message = message.to_string();
    assert!(!message.contains(char::is_control), "{message:?}");
}
