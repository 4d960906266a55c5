//! The first octet of every packet (RFC 4993 §3.1.3).

use core::fmt;

// The RFC numbers bits from the most significant end.
const VERSION_SHIFT: u32 = 6;
const RESPONSE: u8 = 0b0010_0000;
const DEFLATED: u8 = 0b0001_0000;
const DEFLATE_SUPPORTED: u8 = 0b0000_1000;
const RESERVED: u8 = 0b0000_0100;
const PAYLOAD_TYPE: u8 = 0b0000_0011;

/// What follows the descriptor (§3.1.4). The field has two bits, so these are all its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PayloadType {
    /// `xml`: an IRIS request or response.
    Xml = 0,
    /// `vi`: version information, or the request for it.
    VersionInfo = 1,
    /// `si`: size information. Responses only.
    SizeInfo = 2,
    /// `oi`: other information, that is, an error. Responses only.
    OtherInfo = 3,
}

/// A payload header. It holds any octet unchanged, including versions and bits unknown today.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Header(u8);

impl Header {
    /// The header of a version 0 request, with both DEFLATE flags off.
    pub const fn request(payload_type: PayloadType) -> Self {
        Self(payload_type as u8)
    }

    /// The header of a version 0 response, with both DEFLATE flags off.
    pub const fn response(payload_type: PayloadType) -> Self {
        Self(RESPONSE | payload_type as u8)
    }

    /// The header with exactly these bits.
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits)
    }

    /// The octet as it is sent.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// Sets `PD`, which says that the payload is compressed.
    #[must_use]
    pub const fn with_deflated(self, on: bool) -> Self {
        self.with(DEFLATED, on)
    }

    /// Sets `DS`, which says that the sender can read compressed payloads.
    #[must_use]
    pub const fn with_deflate_support(self, on: bool) -> Self {
        self.with(DEFLATE_SUPPORTED, on)
    }

    /// `V`, from 0 to 3. RFC 4993 defines version 0.
    pub const fn version(self) -> u8 {
        self.0 >> VERSION_SHIFT
    }

    /// `RR`: whether this is a response rather than a request.
    pub const fn is_response(self) -> bool {
        self.0 & RESPONSE != 0
    }

    /// `PD`: whether the payload is compressed.
    pub const fn is_deflated(self) -> bool {
        self.0 & DEFLATED != 0
    }

    /// `DS`: whether the sender can read compressed payloads.
    pub const fn supports_deflate(self) -> bool {
        self.0 & DEFLATE_SUPPORTED != 0
    }

    /// Whether the bit that must be zero is set.
    pub const fn has_reserved_bit(self) -> bool {
        self.0 & RESERVED != 0
    }

    /// `PT`: what the payload holds.
    pub const fn payload_type(self) -> PayloadType {
        match self.0 & PAYLOAD_TYPE {
            0 => PayloadType::Xml,
            1 => PayloadType::VersionInfo,
            2 => PayloadType::SizeInfo,
            _ => PayloadType::OtherInfo,
        }
    }

    const fn with(self, flag: u8, on: bool) -> Self {
        Self(if on { self.0 | flag } else { self.0 & !flag })
    }
}

impl fmt::Debug for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Header")
            .field("version", &self.version())
            .field("response", &self.is_response())
            .field("deflated", &self.is_deflated())
            .field("supports_deflate", &self.supports_deflate())
            .field("reserved", &self.has_reserved_bit())
            .field("payload_type", &self.payload_type())
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_field_sits_at_its_bit() {
        let xml = Header::request(PayloadType::Xml);
        assert_eq!(xml.bits(), 0x00);
        assert_eq!(xml.with_deflate_support(true).bits(), 0x08);
        assert_eq!(xml.with_deflated(true).bits(), 0x10);
        assert_eq!(Header::response(PayloadType::VersionInfo).bits(), 0x21);
        assert_eq!(Header::response(PayloadType::SizeInfo).bits(), 0x22);
        assert_eq!(Header::response(PayloadType::OtherInfo).bits(), 0x23);
        assert!(Header::from_bits(0x04).has_reserved_bit());
        assert_eq!(Header::from_bits(0x40).version(), 1);
        assert_eq!(Header::from_bits(0x80).version(), 2);
    }

    #[test]
    fn clearing_a_flag_leaves_the_other_bits() {
        assert_eq!(Header::from_bits(0xFF).with_deflated(false).bits(), 0xEF);
    }
}
