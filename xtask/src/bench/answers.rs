//! IRIS requests, and the check of each answer.

use anyhow::{Result, ensure};
use iris_message::{Entity, ErrorCode, Response};

use super::names::{Names, Query};

/// Appends a request with one search set for each name, in the form that `iris check` sends.
pub(super) fn write_request<'a>(names: impl IntoIterator<Item = &'a [u8]>, out: &mut Vec<u8>) {
    out.extend_from_slice(br#"<request xmlns="urn:ietf:params:xml:ns:iris1">"#);
    for name in names {
        out.extend_from_slice(br#"<searchSet><lookupEntity registryType="dchk1" entityClass="domain-name" entityName=""#);
        out.extend_from_slice(name);
        out.extend_from_slice(br#""/></searchSet>"#);
    }
    out.extend_from_slice(b"</request>");
}

/// Parses a response and checks that it says the right thing of each name.
pub(super) fn check_response(queries: &[Query], xml: &[u8]) -> Result<()> {
    let sets = Response::parse(xml)?.result_sets;
    let right = sets.len() == queries.len()
        && queries
            .iter()
            .zip(&sets)
            .all(|(query, set)| match &set.results[..] {
                [] => !query.taken && set.error_code() == Some(ErrorCode::NameNotFound),
                [Entity::Domain(domain)] => query.taken && domain.name == query.name.as_str(),
                _ => false,
            });
    ensure!(right, "wrong answer: {}", xml.escape_ascii());
    Ok(())
}

/// What the answer for one name must be, byte for byte.
///
/// Parsing each answer would make the load slower than the server. So one answer of each kind is
/// parsed and checked, and the rest must equal it but for the name.
#[derive(Clone)]
pub(super) struct Expected {
    /// The text around each occurrence of the name: for a free name, and for a taken one.
    parts: [Vec<Vec<u8>>; 2],
}

impl Expected {
    pub(super) fn learn(
        names: Names,
        mut ask: impl FnMut(&[u8]) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        let mut parts = |number| -> Result<_> {
            let query = Query {
                name: names.name(number),
                taken: number < names.count,
            };
            let mut request = Vec::new();
            write_request([query.name.as_bytes()], &mut request);
            let xml = String::from_utf8(ask(&request)?)?;
            check_response(&[query], xml.as_bytes())?;
            Ok(xml.split(query.name.as_str()).map(Vec::from).collect())
        };
        Ok(Self {
            parts: [parts(names.count)?, parts(0)?],
        })
    }

    /// For a floor, which sends `size` octets whatever it is asked.
    pub(super) fn filler(size: usize) -> Self {
        Self {
            parts: [(); 2].map(|()| vec![vec![super::floor::FILLER; size]]),
        }
    }

    /// The mean size of an answer, where half of the names are taken.
    pub(super) fn mean_size(&self) -> usize {
        let mean_name = 13 + 1 + super::names::AUTHORITY.len();
        self.parts
            .iter()
            .map(|parts| parts.join(&vec![0; mean_name][..]).len())
            .sum::<usize>()
            / 2
    }

    pub(super) fn check(&self, query: &Query, xml: &[u8]) -> Result<()> {
        let parts = &self.parts[usize::from(query.taken)];
        let rest = xml.strip_prefix(&parts[0][..]).and_then(|rest| {
            let mut others = parts[1..].iter();
            others.try_fold(rest, |rest, part| {
                rest.strip_prefix(query.name.as_bytes())?
                    .strip_prefix(&part[..])
            })
        });
        ensure!(
            rest == Some(&[]),
            "wrong answer for {}: {}",
            query.name.as_str(),
            xml.escape_ascii()
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use iris_message::{DomainRef, ResponseWriter};

    use super::*;

    const NAMES: Names = Names { seed: 1, count: 10 };

    fn response(taken: Option<u64>) -> Vec<u8> {
        let mut xml = Vec::new();
        let mut writer = ResponseWriter::begin(&mut xml, None);
        match taken {
            Some(number) => writer.domain(&DomainRef::new("example", NAMES.name(number).as_str())),
            None => writer.error(ErrorCode::NameNotFound, None),
        }
        writer.finish(&[]);
        xml
    }

    #[test]
    fn only_the_right_answer_for_the_right_name_passes() {
        let mut answers = [response(None), response(Some(0))].into_iter();
        let expected = Expected::learn(NAMES, |_| Ok(answers.next().unwrap())).unwrap();
        let passes = |number, xml: &[u8]| {
            expected
                .check(
                    &Query {
                        name: NAMES.name(number),
                        taken: number < 10,
                    },
                    xml,
                )
                .is_ok()
        };
        assert!(passes(5, &response(Some(5))) && passes(15, &response(None)));
        assert!(!passes(5, &response(None)) && !passes(15, &response(Some(15))));
        assert!(!passes(5, &response(Some(6))));
        assert!(!passes(5, &[response(Some(5)), vec![b' ']].concat()));
    }

    #[test]
    fn nothing_is_learnt_from_a_server_that_calls_every_name_free() {
        assert!(Expected::learn(NAMES, |_| Ok(response(None))).is_err());
    }
}
