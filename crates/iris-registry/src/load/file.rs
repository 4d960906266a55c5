//! One data file, and the checks that it is whole.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use super::event::Progress;
use super::{LoadEvent, checksum};
use crate::count::{Count, Grouped};
use crate::error::printable;
use crate::layer::{Intake, LayerBuilder, Source};
use crate::read::{
    self, Details, FileSource, LoadError, LoadErrorKind, Sink, StoredEntity, StoredReferral,
};

/// A file to load, and what is demanded of it.
///
/// A plain file that was cut at the end of a line looks whole. [`min_names`](Self::min_names)
/// and [`sha256`](Self::sha256) catch that, at the first load too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataFile {
    source: FileSource,
    min_names: usize,
    sha256: bool,
    supplement: bool,
}

impl DataFile {
    /// A file of which nothing is demanded but that it can be read.
    pub fn new(source: FileSource) -> Self {
        Self {
            supplement: source.has_status(),
            source,
            min_names: 0,
            sha256: false,
        }
    }

    /// Fails the load if the file has fewer records of live names. Default: 0.
    #[must_use]
    pub fn min_names(mut self, names: usize) -> Self {
        self.min_names = names;
        self
    }

    /// Fails the load unless the file's bytes match the digest in `PATH.sha256`, as `sha256sum`
    /// writes it. Default: false.
    #[must_use]
    pub fn sha256(mut self, demanded: bool) -> Self {
        self.sha256 = demanded;
        self
    }

    /// Marks a file that only adds to the registry's data, such as a list of reserved names.
    ///
    /// Its age does not make the data stale, and its names alone do not make a suffix served,
    /// unless all sources are supplements. Default: true if the file is given one status.
    #[must_use]
    pub fn supplement(mut self, supplement: bool) -> Self {
        self.supplement = supplement;
        self
    }

    /// The files whose change calls for a reload.
    pub(super) fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let data = self.source.path();
        std::iter::once(data.to_owned()).chain(self.sha256.then(|| checksum::path_beside(data)))
    }

    pub(crate) fn read_into(
        &self,
        layer: &mut LayerBuilder,
        notify: &dyn Fn(&LoadEvent<'_>),
    ) -> Result<(), LoadError> {
        let path = self.source.path();
        let io_error = |error| LoadError::io(path, error);
        let refuse = |reason: String| Err(LoadError::new(LoadErrorKind::Guard, path, reason));
        let file = File::open(path).map_err(io_error)?;
        let before = file.metadata().map_err(io_error)?;
        let expected = self.sha256.then(|| checksum::expected(path)).transpose()?;

        let time = before.modified().ok().filter(|_| before.is_file());
        let mut source = Source::new(
            printable(&path.to_string_lossy()),
            time.unwrap_or_else(SystemTime::now),
        );
        source.supplement = self.supplement;
        let bytes = AtomicU64::new(0);
        let mut input = Measured {
            file: &file,
            bytes: &bytes,
            hash: self.sha256.then(Sha256::new),
        };
        let mut sink = Reporting {
            intake: layer.begin(source),
            progress: Progress::start(),
            bytes: &bytes,
            total_bytes: before.is_file().then_some(before.len()),
            notify,
        };
        let report = read::read(&self.source, &mut input, &mut sink)?;

        if was_written(&before, &file.metadata().map_err(io_error)?) {
            return refuse(
                "it changed while it was read; write the export under another name, then rename it"
                    .to_owned(),
            );
        }
        if let Some((hash, expected)) = input.hash.zip(expected) {
            let actual = format!("{:x}", hash.finalize());
            if actual != expected {
                return refuse(format!(
                    "its SHA-256 is {actual}, but the .sha256 file beside it says {expected}; \
                     is one of them cut short or out of date?"
                ));
            }
        }
        let source = sink.intake.source;
        if source.records < self.min_names as u64 {
            return refuse(format!(
                "it holds {}, and at least {} must be there; is it cut short?",
                Count(source.records, "name"),
                Grouped(self.min_names as u64),
            ));
        }
        source.format = report.format.to_string();
        source.warnings = report.notes;
        if source.records == 0 && source.deleted > 0 {
            let warning = "every row counts as deleted; is `deleted_column` the right column?";
            source.warnings.push(warning.to_owned());
        }
        Ok(())
    }
}

impl From<FileSource> for DataFile {
    fn from(source: FileSource) -> Self {
        Self::new(source)
    }
}

fn was_written(before: &Metadata, after: &Metadata) -> bool {
    let mark = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
    before.is_file() && mark(before) != mark(after)
}

/// Counts and hashes the very bytes that are parsed.
struct Measured<'a> {
    file: &'a File,
    bytes: &'a AtomicU64,
    hash: Option<Sha256>,
}

impl Read for Measured<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        self.bytes.fetch_add(length as u64, Ordering::Relaxed);
        if let Some(hash) = &mut self.hash {
            hash.update(&buffer[..length]);
        }
        Ok(length)
    }
}

/// Passes records on, and reports progress.
struct Reporting<'a> {
    intake: Intake<'a>,
    progress: Progress,
    bytes: &'a AtomicU64,
    total_bytes: Option<u64>,
    notify: &'a dyn Fn(&LoadEvent<'_>),
}

impl Reporting<'_> {
    fn report(&mut self) {
        let source = &self.intake.source;
        if self.progress.is_due(source.records) {
            (self.notify)(&LoadEvent::Progress {
                source: &source.label,
                names: source.records,
                bytes: self.bytes.load(Ordering::Relaxed),
                total_bytes: self.total_bytes,
            });
        }
    }
}

impl Sink for Reporting<'_> {
    fn name(&mut self, name: &str, details: &Details) {
        self.intake.name(name, details);
        self.report();
    }

    fn deleted(&mut self, name: &str) {
        self.intake.deleted(name);
    }

    fn origin(&mut self, origin: &str) {
        self.intake.origin(origin);
    }

    fn entity(&mut self, entity: StoredEntity) {
        self.intake.entity(entity);
        self.report();
    }

    fn referral(&mut self, referral: StoredReferral) {
        self.intake.referral(referral);
    }
}
