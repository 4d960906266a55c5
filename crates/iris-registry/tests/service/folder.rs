//! Data files in a temporary folder, and a loader whose reloads can be waited for.

use std::fs;
use std::ops::Range;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, SystemTime};

use iris_registry::{FileSource, LoadEvent, Loader, LoaderConfig, Report, Service, ServiceConfig};

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> FileSource {
        self.write_dated(name, content, SystemTime::now())
    }

    /// Replaces the file at once, as a careful export does.
    pub(crate) fn write_dated(
        &self,
        name: &str,
        content: impl AsRef<[u8]>,
        time: SystemTime,
    ) -> FileSource {
        let (next, path) = (self.0.path().join("next"), self.0.path().join(name));
        fs::write(&next, content).unwrap();
        fs::File::options()
            .write(true)
            .open(&next)
            .unwrap()
            .set_modified(time)
            .unwrap();
        fs::rename(next, &path).unwrap();
        FileSource::new(path)
    }
}

/// A list of `n0.SUFFIX`, `n1.SUFFIX` and so on.
pub(crate) fn numbered(numbers: Range<usize>, suffix: &str) -> String {
    numbers
        .map(|number| format!("n{number}.{suffix}\n"))
        .collect()
}

pub(crate) struct Running {
    loader: Loader,
    outcomes: Receiver<Result<Report, String>>,
}

impl Running {
    pub(crate) fn start(config: LoaderConfig) -> Self {
        Self::start_with(config, ServiceConfig::new())
    }

    pub(crate) fn start_with(config: LoaderConfig, service: ServiceConfig) -> Self {
        let (sender, outcomes) = mpsc::channel();
        let config = config.observer(move |event| match event {
            LoadEvent::Reloaded(report) => drop(sender.send(Ok((*report).clone()))),
            LoadEvent::ReloadFailed(error) => drop(sender.send(Err(error.to_string()))),
            _ => {}
        });
        Self {
            loader: Loader::start(config, service).unwrap(),
            outcomes,
        }
    }

    pub(crate) fn service(&self) -> &Service {
        self.loader.service()
    }

    pub(crate) fn reload(&self) -> Result<Report, String> {
        self.loader.request_reload();
        self.next_outcome()
    }

    pub(crate) fn next_outcome(&self) -> Result<Report, String> {
        self.outcomes
            .recv_timeout(Duration::from_secs(120))
            .unwrap()
    }
}

/// Why the first load fails.
pub(crate) fn refusal(config: LoaderConfig) -> String {
    Loader::start(config, ServiceConfig::new())
        .unwrap_err()
        .to_string()
}

#[track_caller]
pub(crate) fn assert_says(text: &str, expected: &str) {
    assert!(text.contains(expected), "no {expected:?} in {text:?}");
}
