//! Gathers a response block and says what it means. No I/O happens here.

use bytes::Bytes;
use iris_transport_xml::{Other, Size, Versions};
use iris_wire::xpc::ChunkType;

use super::{ClientError, ProtocolError};
use crate::{Frame, PROTOCOL_ID};

/// The data of one chunk type, joined.
#[derive(Debug)]
struct Section {
    kind: ChunkType,
    data: Vec<u8>,
    complete: bool,
}

/// A response block, whole or in part.
#[derive(Debug, Default)]
pub(super) struct Reply {
    pub(super) keep_open: bool,
    /// At most three, since the codec enforces the order of types.
    sections: Vec<Section>,
    octets: usize,
}

impl Reply {
    /// Adds a frame of this block. True when it was the last.
    pub(super) fn add(&mut self, frame: Frame, limit: usize) -> Result<bool, ClientError> {
        match frame {
            Frame::Block { keep_open, .. } => {
                self.keep_open = keep_open;
                Ok(false)
            }
            Frame::Chunk {
                kind,
                last,
                complete,
                data,
            } => {
                self.count(data.len(), limit)?;
                self.append(kind, complete, &data);
                Ok(last)
            }
        }
    }

    /// Counts `octets` towards the limit on the block's size.
    pub(super) fn count(&mut self, octets: usize, limit: usize) -> Result<(), ClientError> {
        self.octets = self.octets.saturating_add(octets);
        if self.octets > limit {
            return Err(ClientError::ResponseOverLimit { limit });
        }
        Ok(())
    }

    fn append(&mut self, kind: ChunkType, complete: bool, data: &Bytes) {
        match self.sections.last_mut() {
            Some(section) if section.kind == kind => {
                section.data.extend_from_slice(data);
                section.complete |= complete;
            }
            _ => self.sections.push(Section {
                kind,
                data: data.to_vec(),
                complete,
            }),
        }
    }

    pub(super) fn get(&self, kind: ChunkType) -> Option<&[u8]> {
        let section = self.sections.iter().find(|section| section.kind == kind)?;
        Some(&section.data)
    }

    /// The status document in the chunks of `kind`, if there are any.
    pub(super) fn document<T>(
        &self,
        kind: ChunkType,
        parse: fn(&[u8]) -> Result<T, iris_transport_xml::Error>,
    ) -> Result<Option<T>, ClientError> {
        let parsed = self.get(kind).map(parse).transpose();
        Ok(parsed.map_err(ProtocolError::Document)?)
    }

    /// The server's notice that it has closed an idle session, which answers no request.
    pub(super) fn idle_timeout(&self) -> Option<Other> {
        let other = self.document(ChunkType::OtherInfo, Other::parse).ok()??;
        (other.kind == "idle-timeout").then_some(other)
    }

    /// Fails if the block holds an error, whatever else it holds.
    pub(super) fn check(&self) -> Result<(), ClientError> {
        if let Some(other) = self.document(ChunkType::OtherInfo, Other::parse)? {
            return Err(ClientError::Refused(other));
        }
        if let Some(size) = self.document(ChunkType::SizeInfo, Size::parse)? {
            return Err(ClientError::from_size(size));
        }
        let parse = iris_transport_xml::AuthenticationFailure::parse;
        match self.document(ChunkType::AuthFailure, parse)? {
            Some(failure) => Err(ClientError::AuthenticationFailed(failure)),
            None => Ok(()),
        }
    }

    /// The error for a block that lacks `kind`. Version information in its place is a refusal.
    pub(super) fn missing(&self, kind: ChunkType) -> ClientError {
        match self.document(ChunkType::VersionInfo, Versions::parse) {
            Ok(Some(versions)) => ClientError::Version(versions),
            Ok(None) => ProtocolError::Missing(kind).into(),
            Err(error) => error,
        }
    }

    /// The data that answers a request of the same `kind`.
    pub(super) fn into_data(mut self, kind: ChunkType) -> Result<Vec<u8>, ClientError> {
        self.check()?;
        let count = self.sections.len();
        match self
            .sections
            .iter()
            .position(|section| section.kind == kind)
        {
            // Data that is not marked complete ends with its block. If other chunks follow
            // instead, the server broke it off (RFC 4992 §6).
            Some(index) if self.sections[index].complete || index + 1 == count => {
                Ok(self.sections.swap_remove(index).data)
            }
            _ => Err(self.missing(kind)),
        }
    }

    pub(super) fn into_versions(self) -> Result<Versions, ClientError> {
        let data = self.into_data(ChunkType::VersionInfo)?;
        Ok(Versions::parse(&data).map_err(ProtocolError::Document)?)
    }

    /// Reads a connection response block (RFC 4992 §4.2).
    pub(super) fn into_greeting(self) -> Result<Versions, ClientError> {
        let keep_open = self.keep_open;
        let versions = self.into_versions().map_err(|error| match error {
            ClientError::Refused(other) => ClientError::Unavailable(other),
            error => error,
        })?;
        // RFC 4991 §4. A server need not list its applications.
        let known = versions
            .transfer_protocol(PROTOCOL_ID)
            .is_some_and(|xpc| xpc.applications.is_empty() || xpc.iris().is_some());
        match (known, keep_open) {
            (false, _) => Err(ClientError::Version(versions)),
            (true, false) => Err(ClientError::Closed),
            (true, true) => Ok(versions),
        }
    }
}
