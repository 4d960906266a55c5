//! Answers IRIS requests from a registry.

mod about;
mod config;
mod context;
mod das;
mod exchange;
mod lookup;
mod outcome;
mod parts;
mod policy;
mod question;
mod quota;

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
pub use config::ServiceConfig;
pub use context::{Context, Transport};
use exchange::{Exchange, Tally};
use iris_message::{DCHK_NAMESPACE, PlainLookups, Refusal, RegistryType, Request};
pub use outcome::{LookupEvent, Outcome, Summary};
pub use parts::{Answer, Rest};
use policy::Policy;
use question::Question;
pub use quota::Quota;

use crate::{Registry, Report};

/// Answers requests from a [`Registry`] that can be replaced at any moment.
///
/// It knows nothing of sockets: a transport's handler gives it the request's XML. Clones share
/// their data and quotas. A request of plain lookups for lower-case ASCII names allocates
/// nothing and, without a quota, takes no lock.
#[derive(Clone)]
pub struct Service {
    shared: Arc<Shared>,
}

struct Shared {
    registry: ArcSwap<Registry>,
    policy: Policy,
}

impl Service {
    /// A service that answers from `registry`.
    pub fn new(registry: Registry, config: ServiceConfig) -> Self {
        let registry = ArcSwap::from_pointee(registry);
        Self {
            shared: Arc::new(Shared {
                registry,
                policy: Policy::new(config),
            }),
        }
    }

    /// Answers from `registry` from now on. Requests under way end on the data they began with.
    ///
    /// Nothing is checked: the guards against bad data belong to a [`Loader`](crate::Loader).
    pub fn replace(&self, registry: Registry) {
        self.swap(registry);
    }

    pub(crate) fn swap(&self, registry: Registry) -> Arc<Registry> {
        self.shared.registry.swap(Arc::new(registry))
    }

    /// Appends the response to the request in `xml` to `out`. A refusal appends nothing.
    pub fn answer(
        &self,
        context: &Context<'_>,
        xml: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<Summary, Refusal> {
        Ok(match self.respond(context, xml, out, usize::MAX)? {
            Answer::Complete(summary) => summary,
            Answer::Partial(rest) => rest.write_all(out),
        })
    }

    /// Like [`answer`](Self::answer), but stops after about 60 kB, so that a long response can
    /// be sent while it is made. The whole request has been checked by then.
    pub fn answer_in_parts(
        &self,
        context: &Context<'_>,
        xml: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<Answer, Refusal> {
        self.respond(context, xml, out, parts::PART_BYTES)
    }

    /// Makes answering these requests faster, and changes no answer.
    ///
    /// In a large registry each lookup waits for memory. Given the requests that arrived together,
    /// this fetches for all of them in one wait. They can be any bytes.
    pub fn prefetch(&self, requests: &[&[u8]]) {
        let names = requests.iter().filter_map(|xml| question::guess_name(xml));
        self.shared.registry.load().prefetch(names);
    }

    fn respond(
        &self,
        context: &Context<'_>,
        xml: &[u8],
        out: &mut Vec<u8>,
        part_bytes: usize,
    ) -> Result<Answer, Refusal> {
        let Shared { registry, policy } = &*self.shared;
        let registry = registry.load();
        let asked = registry
            .scope
            .resolve(context.authority())
            .ok_or(Refusal::Authority)?;
        if policy.is_stale(&registry) {
            return Err(Refusal::System(
                "the registry's data is out of date".to_owned(),
            ));
        }
        let exchange = Exchange {
            registry: &registry,
            policy,
            context,
            asked,
        };
        let write = |mut tally: Tally, out: &mut _, questions: &mut Questions<'_, '_>| {
            if exchange.write(&mut tally, questions, part_bytes, out) {
                return Answer::Complete(tally.summary);
            }
            Answer::Partial(Rest::new(self, &registry, &exchange, tally, questions))
        };

        let limits = &policy.config.bounds(context.transport()).xml;
        if let Some(lookups) = PlainLookups::scan(xml, limits) {
            let tally = exchange.begin(None, out);
            return Ok(write(tally, out, &mut lookups.map(Question::from)));
        }
        let request = Request::parse_within(xml, limits)?;
        let tally = exchange.begin(exchange.reaction(&request), out);
        Ok(write(
            tally.parsed(xml.len()),
            out,
            &mut request.search_sets.iter().map(Question::from),
        ))
    }

    /// Appends the reply to a request in the .fi dialect to `out`.
    ///
    /// That dialect has no errors, so `None` means silence: for anything but one DCHK lookup of
    /// a domain name, while the data is stale, and where authentication is required.
    pub fn answer_das(&self, peer: IpAddr, xml: &[u8], out: &mut Vec<u8>) -> Option<Outcome> {
        das::answer(
            &self.shared.registry.load(),
            &self.shared.policy,
            peer,
            xml,
            out,
        )
    }

    /// The URNs of the registry types that are answered, for version information.
    pub fn data_models(&self) -> Vec<String> {
        let registry = self.shared.registry.load();
        let loaded = registry.files.entities.registry_types();
        let mut models: Vec<_> = loaded.map(|name| RegistryType::new(name).urn()).collect();
        models.retain(|model| model != DCHK_NAMESPACE);
        models.sort();
        models.insert(0, DCHK_NAMESPACE.to_owned());
        models
    }

    /// The age of the data.
    ///
    /// With a database, that is the time since it last confirmed that nothing is missing.
    /// Otherwise it is the age of the oldest file that is no supplement.
    pub fn age(&self) -> Duration {
        self.shared.registry.load().age()
    }

    /// Whether the data is older than [`ServiceConfig::max_age`], so that requests are refused.
    pub fn is_stale(&self) -> bool {
        self.shared.policy.is_stale(&self.shared.registry.load())
    }

    /// The number of names held now.
    pub fn names(&self) -> usize {
        self.shared.registry.load().names()
    }

    /// The summary of the last load, with a warning if the data is stale.
    pub fn report(&self) -> Report {
        let registry = self.shared.registry.load();
        let mut report = registry.report().clone();
        if let Some(source) = registry.oldest_source()
            && self.shared.policy.is_stale(&registry)
        {
            let advice = match registry.database {
                Some(_) => "",
                None => "; export it anew, or mark it as a supplement if it seldom changes",
            };
            report.warn(format!(
                "{} is {} seconds old, which is over the maximum age, so every request gets \
                 system-error{advice}",
                source.label,
                registry.age().as_secs(),
            ));
        }
        report
    }
}

type Questions<'a, 'b> = dyn ExactSizeIterator<Item = Question<'a>> + 'b;

impl fmt::Debug for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Service")
            .field("config", &self.shared.policy.config)
            .field("registry", &**self.shared.registry.load())
            .finish()
    }
}
