//! The names that are served and asked for, and the check of each answer.

use std::fmt::Write;

use anyhow::{Result, bail, ensure};
use iris_message::{ErrorCode, LookupRef, Request, Response, das};
use rand::RngExt;
use rand::rngs::StdRng;

pub(super) const AUTHORITY: &str = "example";

/// Names are numbered below this, and the even ones are taken.
const NUMBERS: u32 = 40_000;

fn name(number: u32) -> String {
    format!("name-{number}.{AUTHORITY}")
}

/// The data file.
pub(super) fn list() -> String {
    (0..NUMBERS)
        .step_by(2)
        .fold(String::new(), |mut list, number| {
            let _ = writeln!(list, "{}", name(number));
            list
        })
}

/// Names to ask about, each with whether it is taken.
pub(super) struct Question(Vec<(String, bool)>);

impl Question {
    pub(super) fn random(count: usize, random: &mut StdRng) -> Self {
        let numbers = (0..count).map(|_| random.random_range(0..NUMBERS));
        Self(
            numbers
                .map(|number| (name(number), number % 2 == 0))
                .collect(),
        )
    }

    pub(super) fn xml(&self) -> Vec<u8> {
        let mut xml = Vec::new();
        Request::write_lookups(
            self.0.iter().map(|(name, _)| LookupRef::domain(name)),
            &mut xml,
        );
        xml
    }

    /// Fails unless each name has its right result. Returns how many were checked.
    pub(super) fn check(&self, xml: &[u8]) -> Result<usize> {
        let sets = Response::parse(xml)?.result_sets;
        ensure!(
            sets.len() == self.0.len(),
            "{} results for {} names",
            sets.len(),
            self.0.len()
        );
        for ((name, taken), set) in self.0.iter().zip(&sets) {
            let right = match (taken, &set.results[..], set.error_code()) {
                (true, [entity], None) => entity.as_domain().is_some_and(|d| d.name == *name),
                (false, [], Some(ErrorCode::NameNotFound)) => true,
                _ => false,
            };
            ensure!(right, "wrong answer for {name} (taken: {taken}): {set:?}");
        }
        Ok(sets.len())
    }

    /// Whether a reply in the .fi dialect is not plainly about another name.
    pub(super) fn is_subject_of(&self, xml: &[u8]) -> bool {
        das::Reply::parse(xml).map_or(true, |reply| {
            self.0.iter().any(|(name, _)| *name == reply.name)
        })
    }

    /// Like `check`, for a reply in the .fi dialect, which is about one name.
    pub(super) fn check_das(&self, xml: &[u8]) -> Result<usize> {
        let reply = das::Reply::parse(xml)?;
        match (&self.0[..], reply.availability) {
            ([(name, true)], das::Availability::Active)
            | ([(name, false)], das::Availability::Available)
                if reply.name == *name =>
            {
                Ok(1)
            }
            _ => bail!("wrong answer for {:?}: {reply:?}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use iris_message::{DomainRef, ResponseWriter};

    use super::*;

    /// A response with a domain result for each name, and `nameNotFound` for each `None`.
    fn response(results: &[Option<&str>]) -> Vec<u8> {
        let mut xml = Vec::new();
        let mut writer = ResponseWriter::begin(&mut xml, None);
        for result in results {
            match result {
                Some(name) => writer.domain(&DomainRef::new(AUTHORITY, name)),
                None => writer.error(ErrorCode::NameNotFound, None),
            }
        }
        writer.finish(&[]);
        xml
    }

    #[test]
    fn only_the_right_results_in_the_right_order_pass() {
        let question = Question(vec![
            ("a.example".into(), true),
            ("b.example".into(), false),
        ]);
        let (a, b) = (Some("a.example"), Some("b.example"));
        assert_eq!(question.check(&response(&[a, None])).unwrap(), 2);
        for wrong in [
            &[None, None][..],
            &[a, b],
            &[b, None],
            &[None, a],
            &[a],
            &[a, None, None],
        ] {
            assert!(question.check(&response(wrong)).is_err(), "{wrong:?}");
        }
    }
}
