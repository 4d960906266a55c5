//! Asks one server about names of one authority: packs, splits, paces and backs off.

use std::sync::Arc;

use iris_message::{ErrorCode, LookupRef, Request, Response, das};
use tokio::time::sleep;

use super::batch::{Outbox, Question, Unanswered, settle};
use super::result::Finding;
use super::verdict::{self, Ruling, Scope};
use super::{Reason, Verdict};
use crate::client::Shared;
use crate::pace::back_off;
use crate::server::{Attempt, Query};
use crate::{Error, ErrorKind, Transport, excerpt};

/// A bound on the search for a finding to share.
const SHARED_FINDINGS: usize = 8;

pub(super) struct Asker<'a> {
    pub(super) client: &'a Shared,
    pub(super) attempt: Attempt<'a>,
    pub(super) authority: &'a str,
    pub(super) outbox: &'a Outbox,
}

/// What came of one request. Names with a verdict are in the outbox by then.
enum Outcome {
    Answered,
    /// These names met a limit. The finding is theirs if waiting does not help.
    Limited(Vec<Question>, Arc<Finding>),
    /// The request was for too many names, and the next will be for fewer.
    Overflowed(Vec<Question>),
    Failed(Vec<Question>, Error),
}

impl Asker<'_> {
    pub(super) async fn ask(&self, mut questions: Vec<Question>) -> Unanswered {
        let mut unanswered = Unanswered::new();
        while !questions.is_empty() {
            match self.request(self.take(&mut questions, usize::MAX)).await {
                Outcome::Answered => {}
                Outcome::Overflowed(part) => put_back(&mut questions, part),
                Outcome::Limited(part, finding) => self.retry(part, finding, &mut unanswered).await,
                // XPC is next, and takes the rest too.
                Outcome::Failed(part, error) if error.kind().is_size() => {
                    put_back(&mut questions, part);
                    unanswered.push((questions, error));
                    break;
                }
                Outcome::Failed(part, error) => unanswered.push((part, error)),
            }
        }
        unanswered
    }

    /// The names for the next request.
    fn take(&self, questions: &mut Vec<Question>, most: usize) -> Vec<Question> {
        let count = most.min(self.attempt.server.limits.batch());
        if count < questions.len() {
            questions.drain(..count).collect()
        } else {
            std::mem::take(questions)
        }
    }

    /// Waits longer and longer, and asks for less at a time: the limit may be on the rate, or on
    /// the size of a request. Every answered name earns the rest a fresh set of retries.
    async fn retry(
        &self,
        mut questions: Vec<Question>,
        mut finding: Arc<Finding>,
        unanswered: &mut Unanswered,
    ) {
        let limits = &self.attempt.server.limits;
        let _turn = limits.turn_to_retry().await;
        let (mut most, mut strikes) = (questions.len(), 1);
        while !questions.is_empty() {
            if strikes > self.client.config.retries {
                limits.mark_spent();
            }
            if strikes > 0 {
                if limits.is_spent() {
                    return settle(questions, &finding, self.outbox);
                }
                sleep(back_off(strikes)).await;
            }
            let part = self.take(&mut questions, most);
            let asked = part.len();
            match self.request(part).await {
                Outcome::Answered => strikes = 0,
                Outcome::Overflowed(part) => put_back(&mut questions, part),
                Outcome::Failed(part, error) => {
                    strikes = 0;
                    unanswered.push((part, error));
                }
                Outcome::Limited(part, latest) => {
                    // Size information that outlasts a wait may be about size after all.
                    if asked > 1 && matches!(latest.reason, Some(Reason::Failed(_))) {
                        limits.overflowed(asked);
                    }
                    (most, strikes) = match asked - part.len() {
                        0 => ((asked / 8).max(1), strikes + 1),
                        answered => (answered, 1),
                    };
                    finding = latest;
                    put_back(&mut questions, part);
                }
            }
        }
    }

    async fn request(&self, questions: Vec<Question>) -> Outcome {
        let Attempt { server, persist } = self.attempt;
        if let Err(error) = server
            .is_up()
            .and_then(|()| server.limits.serves(self.authority))
        {
            return Outcome::Failed(questions, error);
        }
        self.client.pacer.admit(questions.len()).await;
        let names: Vec<&str> = questions
            .iter()
            .map(|question| question.name.as_str())
            .collect();
        let error = match self.findings(&names).await {
            Ok(findings) => return self.deliver(questions, findings),
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::TooLarge if persist && questions.len() > 1 => {
                server.limits.overflowed(questions.len());
                Outcome::Overflowed(questions)
            }
            // Without a count, or where splitting cannot help, it may stand for a rate limit.
            kind if persist && kind.is_size() => Outcome::Limited(
                questions,
                Finding::unanswered(Verdict::Unknown, Reason::Failed(error)),
            ),
            ErrorKind::Authority => {
                server.limits.mark_refused(self.authority, &error);
                Outcome::Failed(questions, error)
            }
            _ => Outcome::Failed(questions, error),
        }
    }

    /// One exchange, and one finding for each name.
    async fn findings(&self, names: &[&str]) -> Result<Vec<Arc<Finding>>, Error> {
        let server = self.attempt.server;
        let scope = Scope {
            authority: self.authority,
            suffixes: &self.client.config.suffixes,
        };
        let mut xml = Vec::with_capacity(160 * (names.len() + 1));
        Request::write_lookups(names.iter().map(|name| LookupRef::domain(name)), &mut xml);

        if let (Transport::Das, [name]) = (server.transport(), names) {
            let about_it = |reply: &[u8]| {
                das::Reply::parse(reply).is_ok_and(|r| verdict::is_same_name(&r.name, name))
            };
            let reply = server
                .exchange(self.authority, Query::AnyDialect(&xml, &about_it))
                .await?;
            let reply = das::Reply::parse(&reply).map_err(|error| server.unreadable(error))?;
            return Ok(self.share(vec![verdict::of_reply(name, &reply, scope)]));
        }
        let response = server.exchange(self.authority, Query::Xml(&xml)).await?;
        let response = Response::parse(&response).map_err(|error| server.unreadable(error))?;
        Ok(self.share(verdict::of_response(names, &response, scope)))
    }

    /// Most names of a batch are free or plainly active, and these share their findings.
    fn share(&self, rulings: Vec<Ruling<'_>>) -> Vec<Arc<Finding>> {
        let mut common: Vec<Arc<Finding>> = Vec::new();
        let find = |ruling: Ruling<'_>| {
            let verdict = ruling.verdict();
            let dialect = matches!(ruling, Ruling::Held(None)).then_some("active");
            let (domain, reason) = match ruling {
                Ruling::Available => (None, None),
                Ruling::Held(domain) => (domain, None),
                Ruling::Invalid(reason) | Ruling::Unknown(reason) => (None, Some(reason)),
            };
            let statuses = domain.map_or(&[][..], |domain| &domain.statuses);
            let statuses = excerpt::status_names(statuses).chain(dialect);
            let domain = domain.filter(|_| self.client.config.details);
            let plain = domain.is_none() && reason.is_none();
            let same = |seen: &&Arc<Finding>| {
                seen.verdict == verdict && seen.statuses.iter().eq(statuses.clone())
            };
            if plain && let Some(seen) = common.iter().find(same) {
                return seen.clone();
            }
            let finding = Arc::new(Finding {
                verdict,
                statuses: statuses.map(str::to_owned).collect(),
                domain: domain.cloned().map(Box::new),
                reason,
                server: Some(self.attempt.server.url().clone()),
            });
            if plain && common.len() < SHARED_FINDINGS {
                common.push(finding.clone());
            }
            finding
        };
        rulings.into_iter().map(find).collect()
    }

    fn deliver(&self, questions: Vec<Question>, findings: Vec<Arc<Finding>>) -> Outcome {
        let mut checks = Vec::with_capacity(questions.len());
        let (mut limited, mut limit) = (Vec::new(), None);
        for (question, finding) in questions.into_iter().zip(findings) {
            match &finding.reason {
                Some(Reason::Server(error)) if error.code == ErrorCode::LimitExceeded => {
                    limited.push(question);
                    limit = Some(finding);
                }
                _ => checks.push(question.answer(finding)),
            }
        }
        if !checks.is_empty() {
            self.attempt.server.limits.answered();
            let _ = self.outbox.send(checks);
        }
        limit.map_or(Outcome::Answered, |finding| {
            Outcome::Limited(limited, finding)
        })
    }
}

fn put_back(questions: &mut Vec<Question>, part: Vec<Question>) {
    questions.splice(..0, part);
}
