//! Writes blocks, for both sides.

use iris_wire::xpc::{BlockHeader, ChunkHeader, ChunkType};

/// Appends one block to a buffer, chunk by chunk.
///
/// Whether a chunk is the last is seldom known when it is written, so the flags of the newest
/// chunk are set afterwards, for as long as it has not been sent.
#[derive(Debug)]
pub(crate) struct BlockWriter {
    keep_open: bool,
    started: bool,
    /// The offset and header of the newest chunk.
    unsent: Option<(usize, ChunkHeader)>,
}

impl BlockWriter {
    /// Begins a response block. Its header is written with its first chunk.
    pub(crate) fn response(keep_open: bool) -> Self {
        Self {
            keep_open,
            started: false,
            unsent: None,
        }
    }

    /// Begins a request block, or gives `None` if the authority does not fit its field.
    pub(crate) fn request(out: &mut Vec<u8>, keep_open: bool, authority: &[u8]) -> Option<Self> {
        let length = u8::try_from(authority.len()).ok()?;
        out.extend_from_slice(&[BlockHeader { keep_open }.encode(), length]);
        out.extend_from_slice(authority);
        Some(Self {
            started: true,
            ..Self::response(keep_open)
        })
    }

    /// Turns keep-open off, unless the header has been written.
    pub(crate) fn close_if_possible(&mut self) {
        self.keep_open &= self.started;
    }

    /// Appends data that more of its type may follow.
    pub(crate) fn part(&mut self, out: &mut Vec<u8>, kind: ChunkType, data: &[u8]) {
        for piece in data.chunks(ChunkHeader::MAX_DATA_LEN) {
            self.chunk(out, kind, piece);
        }
    }

    /// Appends the last data of its type, which may be none.
    pub(crate) fn complete(&mut self, out: &mut Vec<u8>, kind: ChunkType, data: &[u8]) {
        self.part(out, kind, data);
        if self.unsent.is_none_or(|(_, header)| header.kind != kind) {
            self.chunk(out, kind, &[]);
        }
        self.amend(out, |header| header.complete = true);
    }

    /// Notes that the buffer is about to be sent and emptied.
    pub(crate) fn sent(&mut self) {
        self.unsent = None;
    }

    /// Ends the block, after a call of [`complete`](Self::complete). Returns its keep-open flag.
    pub(crate) fn finish(mut self, out: &mut [u8]) -> bool {
        debug_assert!(self.unsent.is_some(), "a block ends with a chunk");
        self.amend(out, |header| header.last = true);
        self.keep_open
    }

    fn chunk(&mut self, out: &mut Vec<u8>, kind: ChunkType, data: &[u8]) {
        if !std::mem::replace(&mut self.started, true) {
            let keep_open = self.keep_open;
            out.push(BlockHeader { keep_open }.encode());
        }
        let header = ChunkHeader {
            last: false,
            complete: false,
            kind,
            length: data.len() as u16,
        };
        self.unsent = Some((out.len(), header));
        out.extend_from_slice(&header.encode());
        out.extend_from_slice(data);
    }

    fn amend(&mut self, out: &mut [u8], change: impl FnOnce(&mut ChunkHeader)) {
        if let Some((offset, header)) = &mut self.unsent {
            change(header);
            out[*offset..][..ChunkHeader::LEN].copy_from_slice(&header.encode());
        }
    }
}

/// The data of an `sd` chunk.
#[cfg(feature = "sasl")]
pub(crate) fn sasl_data(
    mechanism: &str,
    data: Option<&[u8]>,
) -> Result<Vec<u8>, iris_wire::xpc::SaslDataError> {
    let message = iris_wire::xpc::SaslData::new(mechanism, data)?;
    let mut octets = vec![0; message.encoded_len()];
    message.encode(&mut octets)?;
    Ok(octets)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_is_split_only_above_the_largest_chunk() {
        for (length, descriptors) in [(65_535, &[0xC7][..]), (65_536, &[0x07, 0xC7])] {
            let (mut out, mut block) = (Vec::new(), BlockWriter::response(true));
            block.complete(&mut out, ChunkType::ApplicationData, &vec![b'x'; length]);
            block.finish(&mut out);
            let found: Vec<u8> = out[1..].chunks(65_538).map(|chunk| chunk[0]).collect();
            assert_eq!(found, descriptors);
            assert_eq!(out.len(), 1 + length + 3 * descriptors.len());
        }
    }

    #[test]
    fn a_block_whose_chunks_have_left_ends_with_an_empty_one() {
        let (mut out, mut block) = (Vec::new(), BlockWriter::response(true));
        block.part(&mut out, ChunkType::ApplicationData, b"a");
        block.sent();
        block.close_if_possible();
        block.complete(&mut out, ChunkType::ApplicationData, b"");
        assert!(block.finish(&mut out));
        assert_eq!(out, b"\x20\x07\0\x01a\xC7\0\0");
    }
}
