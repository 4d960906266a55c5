//! The layout of an `sd` chunk: RFC 4992 §6.5.

use core::fmt;

use super::{ChunkHeader, SaslDataError};

/// The data length that stands for an absent initial response.
const ABSENT: u16 = u16::MAX;

/// The octets of the two length fields.
const LENGTH_FIELDS: usize = 3;

/// One message of a SASL exchange, with the name of its mechanism (RFC 4992 §6.5).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SaslData<'a> {
    mechanism: &'a str,
    data: Option<&'a [u8]>,
}

impl<'a> SaslData<'a> {
    /// A message that fits in one chunk. `None` is an absent initial response.
    pub fn new(mechanism: &'a str, data: Option<&'a [u8]>) -> Result<Self, SaslDataError> {
        // RFC 4422 §3.1, but without its bounds on case and length, which some peers ignore.
        let allowed = |octet: u8| octet.is_ascii_alphanumeric() || octet == b'-' || octet == b'_';
        if !(1..=usize::from(u8::MAX)).contains(&mechanism.len()) || !mechanism.bytes().all(allowed)
        {
            return Err(SaslDataError::MechanismName);
        }
        let message = Self { mechanism, data };
        if message.encoded_len() > ChunkHeader::MAX_DATA_LEN {
            return Err(SaslDataError::TooLong);
        }
        Ok(message)
    }

    /// Reads the whole data of an `sd` chunk.
    pub fn decode(chunk: &'a [u8]) -> Result<Self, SaslDataError> {
        let (&name_length, rest) = chunk.split_first().ok_or(SaslDataError::Truncated)?;
        let (name, rest) = rest
            .split_at_checked(name_length.into())
            .ok_or(SaslDataError::Truncated)?;
        let (&length, data) = rest.split_first_chunk().ok_or(SaslDataError::Truncated)?;
        let length = Some(u16::from_be_bytes(length)).filter(|&length| length != ABSENT);
        match data.len().cmp(&length.unwrap_or(0).into()) {
            core::cmp::Ordering::Less => Err(SaslDataError::Truncated),
            core::cmp::Ordering::Greater => Err(SaslDataError::TrailingOctets),
            core::cmp::Ordering::Equal => Self::new(
                str::from_utf8(name).map_err(|_| SaslDataError::MechanismName)?,
                length.map(|_| data),
            ),
        }
    }

    /// The mechanism's name: ASCII letters, digits, hyphens and underscores.
    pub const fn mechanism(&self) -> &'a str {
        self.mechanism
    }

    /// The mechanism's message. `None` is an absent initial response, unlike an empty one.
    pub const fn data(&self) -> Option<&'a [u8]> {
        self.data
    }

    /// The octets that [`encode`](Self::encode) writes.
    pub fn encoded_len(&self) -> usize {
        LENGTH_FIELDS + self.mechanism.len() + self.data.map_or(0, <[u8]>::len)
    }

    /// Writes the data of an `sd` chunk at the start of `out`, and returns its length.
    pub fn encode(&self, out: &mut [u8]) -> Result<usize, SaslDataError> {
        let needed = self.encoded_len();
        let out = out
            .get_mut(..needed)
            .ok_or(SaslDataError::BufferTooSmall { needed })?;
        // `new` has checked that both lengths fit their fields.
        let name_length = [self.mechanism.len() as u8];
        let data_length = self
            .data
            .map_or(ABSENT, |data| data.len() as u16)
            .to_be_bytes();
        let fields = [
            &name_length,
            self.mechanism.as_bytes(),
            &data_length,
            self.data.unwrap_or_default(),
        ];
        for (slot, octet) in out.iter_mut().zip(fields.into_iter().flatten()) {
            *slot = *octet;
        }
        Ok(out.len())
    }
}

// By hand, because the data may be a password.
impl fmt::Debug for SaslData<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SaslData")
            .field("mechanism", &self.mechanism)
            .field("data_len", &self.data.map(<[u8]>::len))
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absent_empty_and_present_data_have_their_own_octets() {
        let cases: [(Option<&[u8]>, &[u8]); 3] = [
            (None, b"\x05PLAIN\xFF\xFF"),
            (Some(b""), b"\x05PLAIN\x00\x00"),
            (Some(b"\0ann\0pw"), b"\x05PLAIN\x00\x07\0ann\0pw"),
        ];
        for (data, octets) in cases {
            let message = SaslData::new("PLAIN", data).unwrap();
            let mut out = [0; 32];
            let length = message.encode(&mut out).unwrap();
            assert_eq!(&out[..length], octets);
            assert_eq!(SaslData::decode(octets), Ok(message));
            let short = &mut out[..length - 1];
            assert_eq!(
                message.encode(short),
                Err(SaslDataError::BufferTooSmall { needed: length })
            );
        }
    }

    #[test]
    fn every_prefix_is_truncated() {
        let octets = b"\x05PLAIN\x00\x02ab";
        for end in 0..octets.len() {
            assert_eq!(
                SaslData::decode(&octets[..end]),
                Err(SaslDataError::Truncated)
            );
        }
    }

    #[test]
    fn octets_after_the_data_are_refused() {
        for octets in [&b"\x01A\x00\x01ab"[..], b"\x01A\xFF\xFFa"] {
            assert_eq!(SaslData::decode(octets), Err(SaslDataError::TrailingOctets));
        }
    }

    #[test]
    fn a_name_that_could_forge_a_log_line_is_refused() {
        for octets in [
            &b"\x00\x00\x00"[..],
            b"\x02A\n\x00\x00",
            b"\x01\xFF\x00\x00",
        ] {
            assert_eq!(SaslData::decode(octets), Err(SaslDataError::MechanismName));
        }
    }

    #[test]
    fn the_fields_must_fit_one_chunk() {
        let data = [0; 65_532];
        assert_eq!(
            SaslData::new("A", Some(&data[1..])).unwrap().encoded_len(),
            65_535
        );
        assert_eq!(SaslData::new("A", Some(&data)), Err(SaslDataError::TooLong));
    }
}
