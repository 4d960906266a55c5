//! Reads domain results and bare errors, exactly as this crate writes them.

use super::cursor::Cursor;
use super::within;
use crate::domain::{CREATED, EXPIRES, UPDATED};
use crate::xml::Limits;
use crate::{
    Actor, DCHK_NAMESPACE, DateTime, Disposition, Domain, Entity, EntityId, ErrorCode,
    IRIS_NAMESPACE, LookupRef, Response, ResultSet, Status, StatusKind,
};

/// The most nodes of a result set, its statuses aside, and of one status.
const SET_NODES: usize = 14;
const STATUS_NODES: usize = 3;

pub(crate) fn response(bytes: &[u8], limits: &Limits) -> Option<Response> {
    let mut reader = Reader {
        cursor: Cursor(str::from_utf8(bytes).ok()?),
        nodes: 2,
        limits,
    };
    reader.cursor.expect("<response xmlns=\"")?;
    reader.cursor.expect(IRIS_NAMESPACE)?;
    reader.cursor.expect("\">")?;
    let mut sets = vec![reader.result_set()?];
    while reader.cursor.0 != "</response>" {
        sets.push(reader.result_set()?);
    }
    Some(Response::from_iter(sets))
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    nodes: usize,
    limits: &'a Limits,
}

impl<'a> Reader<'a> {
    fn count(&mut self, nodes: usize) -> Option<()> {
        self.nodes += nodes;
        within(self.limits, 6, 4, 2, self.nodes).then_some(())
    }

    fn result_set(&mut self) -> Option<ResultSet> {
        self.count(SET_NODES)?;
        if self.cursor.eat("<resultSet><answer/><") {
            let code = ErrorCode::from_name(self.word()?).filter(|&c| c != ErrorCode::Generic)?;
            self.cursor.expect("/></resultSet>")?;
            return Some(code.into());
        }
        self.cursor.expect("<resultSet><answer><domain xmlns=\"")?;
        let domain = self.domain()?;
        self.cursor.expect("</domain></answer></resultSet>")?;
        Some(Entity::from(domain).into())
    }

    fn domain(&mut self) -> Option<Domain> {
        let cursor = &mut self.cursor;
        cursor.expect(DCHK_NAMESPACE)?;
        cursor.expect("\" authority=\"")?;
        let authority = cursor
            .token_before("\" registryType=\"dchk1\" entityClass=\"domain-name\" entityName=\"")?;
        let lookup = LookupRef::domain(cursor.token_before("\"><domainName>")?);
        let name = cursor.token_before("</domainName>")?;
        let mut domain = Domain::bare(EntityId::new(authority, lookup.into()), name.to_owned());
        if cursor.eat("<idn>") {
            domain.idn = Some(cursor.token_before("</idn>")?.to_owned());
        }
        cursor.expect("<status>")?;
        domain.statuses = vec![self.status()?];
        while !self.cursor.eat("</status>") {
            domain.statuses.push(self.status()?);
        }
        domain.created = self.date(CREATED)?;
        domain.expires = self.date(EXPIRES)?;
        domain.updated = self.date(UPDATED)?;
        Some(domain)
    }

    fn status(&mut self) -> Option<Status> {
        self.count(STATUS_NODES)?;
        self.cursor.expect("<")?;
        let mut status = Status::new(StatusKind::from_name(self.word()?)?);
        if self.cursor.eat(" actor=\"") {
            status.actor = Actor::from_name(self.cursor.token_before("\"")?);
        }
        if self.cursor.eat(" disposition=\"") {
            status.disposition = Disposition::from_name(self.cursor.token_before("\"")?);
        }
        self.cursor.expect("/>")?;
        Some(status)
    }

    /// `Some(None)` where the element is absent.
    #[inline(always)]
    fn date(&mut self, element: &str) -> Option<Option<DateTime>> {
        let mut cursor = self.cursor;
        if !(cursor.eat("<") && cursor.eat(element) && cursor.eat(">")) {
            return Some(None);
        }
        let date = cursor.token_before("</")?.parse().ok()?;
        cursor.expect(element)?;
        cursor.expect(">")?;
        self.cursor = cursor;
        Some(Some(date))
    }

    fn word(&mut self) -> Option<&'a str> {
        self.cursor.take_while(|byte| byte.is_ascii_alphabetic())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DomainRef, ResponseWriter};

    #[test]
    fn what_the_response_writer_gives_is_scanned() {
        let time = DateTime::from_unix(0);
        let statuses = [Status::new(StatusKind::Update).actor(Actor::Registrar)];
        let mut out = Vec::new();
        let mut writer = ResponseWriter::begin(&mut out, None);
        writer.domain(&DomainRef::new("example", "xn--tst-qla.example").updated(time));
        writer.domain(
            &DomainRef::new("example", "a.example")
                .statuses(&statuses)
                .created(time),
        );
        writer.error(ErrorCode::NameNotFound, None);
        writer.finish(&[]);
        assert_eq!(
            response(&out, &Limits::default()).map(|r| r.result_sets.len()),
            Some(3)
        );
    }
}
