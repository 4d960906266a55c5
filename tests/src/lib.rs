//! Fixtures for the tests that cross crates and for xtask: the real `iris` binary, and servers
//! started from it on loopback. Unless they return a `Result`, they panic on failure.

mod binary;
pub mod blocks;
pub mod pki;
#[cfg(target_os = "linux")]
pub mod process;
mod server;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use binary::{Output, binary, cargo, iris, release_binary, run};
pub use nix::sys::signal::Signal;
pub use server::Server;

/// How long to wait for what should happen at once. It allows for a very busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// The root of the workspace.
pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("the package is inside the workspace")
}

/// The folder of RFC schemas and real data beside the checkout, where there is one.
pub fn shared() -> Option<PathBuf> {
    Some(workspace().parent()?.join("shared")).filter(|path| path.join("schemas").is_dir())
}

/// Polls `condition` until it holds, and panics with `what` after [`PATIENCE`].
pub fn wait_until(what: &str, condition: impl FnMut() -> bool) {
    assert!(holds_in_time(condition), "gave up waiting for {what}");
}

fn holds_in_time(mut condition: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    true
}
