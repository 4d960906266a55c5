//! A spread of answers, drawn once from each listener, for the rules that hold for all it sends.

use super::{FOREIGN_AUTHORITY, Probe, Transport, WRONG_MECHANISM};
use crate::conformance::codec::lwz::{self, Response};
use crate::conformance::codec::scram::{self, Scram};
use crate::conformance::codec::xpc::{Block, Chunk, Sasl};
use crate::conformance::codec::{Answer, Kind, Part, message};
use crate::conformance::verdict::{Verdict, fail, skip};

/// The largest request that the runner sends in order to see size information.
const LARGEST_REQUEST: usize = 4 << 20;

/// An exchange that fails is left out: the case for that exchange reports it.
#[derive(Default)]
pub(super) struct Survey {
    packets: Vec<Response>,
    blocks: Vec<Block>,
}

impl Probe {
    pub(crate) fn surveyed_packets(&self) -> Verdict<&[Response]> {
        Ok(&self.survey()?.packets)
    }

    pub(crate) fn surveyed_blocks(&self) -> Verdict<&[Block]> {
        Ok(&self.survey()?.blocks)
    }

    pub(crate) fn surveyed_parts(&self) -> Verdict<Vec<Part>> {
        let survey = self.survey()?;
        let packets = survey.packets.iter().flat_map(Answer::parts);
        Ok(packets
            .chain(survey.blocks.iter().flat_map(Answer::parts))
            .collect())
    }

    /// At least one part of this kind.
    pub(crate) fn surveyed(&self, kind: Kind) -> Verdict<Vec<Part>> {
        let mut parts = self.surveyed_parts()?;
        parts.retain(|part| part.kind == kind);
        if parts.is_empty() {
            return skip(format!("nothing that the runner sent drew {kind}"));
        }
        Ok(parts)
    }

    /// The largest request that the server says it takes, if the runner is willing to exceed it.
    pub(crate) fn stated_request_limit(&self) -> Verdict<usize> {
        let versions = self.connect()?.greeting.expect_document(Kind::Versions)?;
        let stated = versions
            .children("transferProtocol")
            .find_map(|p| p.token("requestSizeOctets")?.parse().ok());
        match stated {
            Some(limit) if limit < LARGEST_REQUEST => Ok(limit),
            _ => skip("the server states no requestSizeOctets below 4 MiB"),
        }
    }

    pub(crate) fn lookup_block_of(&self, octets: usize) -> Block {
        let xml = message::padded_lookup(&self.subject.taken, octets);
        self.block(Chunk::split(Kind::Application, xml.as_bytes(), 10_000))
    }

    fn survey(&self) -> Verdict<&Survey> {
        let survey = self.survey.get_or_init(|| match self.transport {
            Transport::Lwz => Survey {
                packets: self.draw_packets(),
                ..Survey::default()
            },
            Transport::Xpc | Transport::Xpcs => Survey {
                blocks: self.draw_blocks(),
                ..Survey::default()
            },
        });
        if survey.packets.is_empty() && survey.blocks.is_empty() {
            return fail("answers to judge", "none");
        }
        Ok(survey)
    }

    fn draw_packets(&self) -> Vec<Response> {
        let lookup = || self.packet(self.lookup());
        let mut requests = vec![
            lookup(),
            lookup().deflated().with(lwz::DEFLATE_SUPPORTED),
            lookup().with(lwz::RESERVED),
            self.packet("").with(lwz::VERSIONS),
            self.packet(message::MALFORMED),
            lwz::Request::new(FOREIGN_AUTHORITY, self.lookup()),
        ];
        if let Ok(whole) = self.send(&lookup()) {
            let tight = || lookup().limit(whole.octets() - 1);
            requests.extend([tight(), tight().with(lwz::DEFLATE_SUPPORTED)]);
        }
        requests
            .iter()
            .flat_map(|request| self.send(request))
            .collect()
    }

    fn draw_blocks(&self) -> Vec<Block> {
        let lookup = || Chunk::whole(Kind::Application, self.lookup());
        let versions = || Chunk::whole(Kind::Versions, "");
        let anonymous = || Sasl::new("ANONYMOUS", "conformance").to_chunk();
        let mut requests = vec![
            self.lookup_block(),
            self.lookup_block().closing(),
            self.block([Chunk::whole(Kind::NoData, "")]),
            self.block([versions()]),
            self.block([lookup(), versions()]),
            self.block([anonymous(), lookup(), versions()]),
            self.block([
                Chunk::whole(Kind::Application, message::MALFORMED),
                versions(),
            ]),
            self.block([Chunk::whole(Kind::Other, message::other("system-error"))]),
            self.block([
                Sasl::new(scram::MECHANISM, Scram::new("no-such-user").first()).to_chunk(),
            ]),
            self.block([Sasl::new(WRONG_MECHANISM, "").to_chunk(), lookup()]),
            Block::request(FOREIGN_AUTHORITY, [lookup()]),
        ];
        requests.extend(
            self.stated_request_limit()
                .map(|limit| self.lookup_block_of(limit + 1)),
        );
        let answers = requests.iter().map(|request| self.exchange(request));
        let greeting = self.connect().map(|session| session.greeting);
        answers
            .chain([greeting, self.good_login(), self.bad_login()])
            .flatten()
            .collect()
    }
}
