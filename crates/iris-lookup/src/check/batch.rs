//! Takes one batch of names from server to server until each name has a verdict.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::mpsc;

use super::ask::Asker;
use super::input::Name;
use super::result::Finding;
use super::{Check, Reason, Verdict};
use crate::client::Shared;
use crate::server::{Attempt, Failover};
use crate::suffix::ancestry;
use crate::{Error, ErrorKind};

/// Where results go, each with its place in the input.
pub(super) type Outbox = mpsc::UnboundedSender<Vec<(u64, Check)>>;

#[derive(Debug)]
pub(super) struct Question {
    pub(super) number: u64,
    pub(super) name: Name,
}

/// Names that a server left without a verdict, and why.
pub(super) type Unanswered = Vec<(Vec<Question>, Error)>;

impl Question {
    pub(super) fn answer(self, finding: Arc<Finding>) -> (u64, Check) {
        (
            self.number,
            Check {
                name: self.name,
                finding,
            },
        )
    }
}

/// Gives all of `questions` the same finding.
pub(super) fn settle(questions: Vec<Question>, finding: &Arc<Finding>, outbox: &Outbox) {
    // The receiver is gone only when nobody wants the results any more.
    let _ = outbox.send(
        questions
            .into_iter()
            .map(|question| question.answer(finding.clone()))
            .collect(),
    );
}

/// Sends exactly one result for each question. With servers named, `key` is the first authority to
/// try. Otherwise it is the names' parent, where discovery starts.
pub(super) async fn run(
    client: Arc<Shared>,
    key: String,
    mut questions: Vec<Question>,
    many: bool,
    outbox: Outbox,
) {
    let (authority, route) = match client.locator.named().await {
        Some(route) => (key, route),
        None => client.locator.registry(&key).await,
    };
    let mut failover = Failover::new(&route, many, client.config.retries);
    while !questions.is_empty()
        && let Some(attempt) = failover.next().await
    {
        let _turn = attempt.server.turn().await;
        let asked = std::mem::take(&mut questions);
        for (left, error) in ask(&client, attempt, &authority, asked, &outbox).await {
            questions.extend(left);
            failover.failed(attempt, error);
        }
        questions.sort_unstable_by_key(|question| question.number);
    }
    if !questions.is_empty() {
        let reason = Reason::Failed(failover.into_error());
        settle(
            questions,
            &Finding::unanswered(Verdict::Unknown, reason),
            &outbox,
        );
    }
}

/// Asks one server. Where the authority is only a guess and the server refuses it, each name is
/// tried again under its next longer suffix.
async fn ask(
    client: &Shared,
    attempt: Attempt<'_>,
    authority: &str,
    questions: Vec<Question>,
    outbox: &Outbox,
) -> Unanswered {
    let guessed = client.config.authority.is_none() && !client.config.servers.is_empty();
    let mut unanswered = Unanswered::new();
    let mut first_refusal = None;
    let mut todo = BTreeMap::from([(authority.to_owned(), questions)]);
    while let Some((authority, questions)) = todo.pop_first() {
        let asker = Asker {
            client,
            attempt,
            authority: &authority,
            outbox,
        };
        for (questions, error) in asker.ask(questions).await {
            if !guessed || error.kind() != ErrorKind::Authority {
                unanswered.push((questions, error));
                continue;
            }
            let mut hopeless = Vec::new();
            for question in questions {
                let suffixes = ancestry(question.name.as_str()).skip(1);
                match suffixes
                    .take_while(|suffix| suffix.len() > authority.len())
                    .last()
                {
                    Some(longer) => todo.entry(longer.to_owned()).or_default().push(question),
                    None => hopeless.push(question),
                }
            }
            // Only the first refusal, that of the last label, is about all names of the batch.
            let refusal = first_refusal.get_or_insert(error);
            if !hopeless.is_empty() {
                unanswered.push((hopeless, refusal.clone()));
            }
        }
    }
    unanswered
}
