//! What one load gave: all the files together, or the database.

use std::time::SystemTime;

use crate::index::{Entities, Names, NamesBuilder};
use crate::read::{Details, Key, Sink, StoredEntity, StoredReferral, normalize_name};

/// One file, the database, or a program's own code.
#[derive(Clone)]
pub(crate) struct Source {
    /// What messages call it. Safe to print.
    pub(crate) label: String,
    pub(crate) format: String,
    /// When its content was last known to be true.
    pub(crate) time: SystemTime,
    /// See [`DataFile::supplement`](crate::DataFile::supplement).
    pub(crate) supplement: bool,
    /// The apex of each zone in it.
    pub(crate) origins: Vec<String>,
    /// Records of live names, duplicates included.
    pub(crate) records: u64,
    pub(crate) deleted: u64,
    pub(crate) warnings: Vec<String>,
}

impl Source {
    pub(crate) fn new(label: impl Into<String>, time: SystemTime) -> Self {
        Self {
            label: label.into(),
            format: String::new(),
            // A clock that runs ahead elsewhere must not keep data fresh here.
            time: time.min(SystemTime::now()),
            supplement: false,
            origins: Vec::new(),
            records: 0,
            deleted: 0,
            warnings: Vec::new(),
        }
    }
}

/// Names that the shrink guard did not let go.
pub(crate) struct Kept {
    pub(crate) names: usize,
    pub(crate) warning: String,
}

#[derive(Default)]
pub(crate) struct Layer {
    pub(crate) names: Names,
    pub(crate) entities: Entities,
    pub(crate) sources: Vec<Source>,
    pub(crate) kept: Option<Kept>,
}

#[derive(Default)]
pub(crate) struct LayerBuilder {
    names: NamesBuilder,
    entities: Entities,
    sources: Vec<Source>,
}

impl LayerBuilder {
    /// Starts a source, whose records replace those of earlier ones.
    pub(crate) fn begin(&mut self, source: Source) -> Intake<'_> {
        self.sources.push(source);
        self.resume(self.sources.len() - 1)
    }

    /// Goes on with the source that was begun as that number.
    pub(crate) fn resume(&mut self, number: usize) -> Intake<'_> {
        Intake {
            names: &mut self.names,
            entities: &mut self.entities,
            source: &mut self.sources[number],
            number,
        }
    }

    pub(crate) fn build(self) -> Layer {
        Layer {
            names: self.names.build(),
            entities: self.entities,
            sources: self.sources,
            kept: None,
        }
    }
}

/// Takes the records of one source.
pub(crate) struct Intake<'a> {
    names: &'a mut NamesBuilder,
    entities: &'a mut Entities,
    pub(crate) source: &'a mut Source,
    pub(crate) number: usize,
}

impl Intake<'_> {
    /// A domain name under which anything is found is not free in any registry type.
    fn hold(&mut self, key: &Key, details: &Details) {
        if key.class == "domain-name"
            && let Ok(name) = normalize_name(&key.name, &mut String::new())
        {
            self.name(name, details);
        }
    }
}

impl Sink for Intake<'_> {
    fn name(&mut self, name: &str, details: &Details) {
        self.source.records += 1;
        self.names.add(name, details, self.number);
    }

    /// Exports keep a row for each past registration of a name, so this never erases.
    fn deleted(&mut self, _name: &str) {
        self.source.deleted += 1;
    }

    fn origin(&mut self, origin: &str) {
        self.source.origins.push(origin.to_owned());
    }

    fn entity(&mut self, entity: StoredEntity) {
        let (own, details) = entity.domain.clone().unwrap_or_default();
        if !own.is_empty() {
            self.name(&own, &details);
        }
        // An `<idn>` from the days of nameprep, such as `straße`, is not its `<domainName>` today.
        for key in entity.keys.iter().filter(|key| key.name != own) {
            self.hold(key, &details);
        }
        self.entities.add_entity(entity, self.number);
    }

    fn referral(&mut self, referral: StoredReferral) {
        self.hold(&referral.key, &Details::default());
        self.entities.add_referral(referral, self.number);
    }
}
