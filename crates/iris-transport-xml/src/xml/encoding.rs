//! Turns a document's bytes into text.

use std::borrow::Cow;

use crate::Error;
use crate::error::clip;

/// Decodes a document in UTF-8 or UTF-16 of either byte order, with or without a byte order mark.
///
/// A declaration that names any other encoding is an error (RFC 4993 §5, RFC 4992 §12).
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    // XML has no NUL, so a zero in the first two bytes can only be half of an ASCII character.
    let text = match bytes {
        [0xEF, 0xBB, 0xBF, ..] => utf8(bytes, 3)?,
        [0xFE, 0xFF, ..] => utf16(bytes, 2, u16::from_be_bytes)?,
        [0xFF, 0xFE, ..] => utf16(bytes, 2, u16::from_le_bytes)?,
        [0, 1..=0x7F, ..] => utf16(bytes, 0, u16::from_be_bytes)?,
        [1..=0x7F, 0, ..] => utf16(bytes, 0, u16::from_le_bytes)?,
        _ => utf8(bytes, 0)?,
    };
    match declared_encoding(&text) {
        Some(name)
            if !ALLOWED
                .iter()
                .any(|allowed| allowed.eq_ignore_ascii_case(name)) =>
        {
            Err(Error::DeclaredEncoding(clip(name)))
        }
        _ => Ok(text),
    }
}

const ALLOWED: [&str; 4] = ["UTF-8", "UTF-16", "UTF-16BE", "UTF-16LE"];

fn utf8(bytes: &[u8], start: usize) -> Result<Cow<'_, str>, Error> {
    str::from_utf8(&bytes[start..])
        .map(Cow::Borrowed)
        .map_err(|error| Error::Encoding {
            offset: start + error.valid_up_to(),
        })
}

fn utf16(bytes: &[u8], start: usize, unit: fn([u8; 2]) -> u16) -> Result<Cow<'_, str>, Error> {
    let (pairs, odd) = bytes[start..].as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let mut offset = start;
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let character = character.map_err(|_| Error::Encoding { offset })?;
        offset += 2 * character.len_utf16();
        text.push(character);
    }
    if odd.is_empty() {
        Ok(Cow::Owned(text))
    } else {
        Err(Error::Encoding { offset })
    }
}

fn declared_encoding(text: &str) -> Option<&str> {
    let rest = text
        .strip_prefix("<?xml")?
        .strip_prefix([' ', '\t', '\r', '\n'])?;
    let (declaration, _) = rest.split_once("?>")?;
    let (_, value) = declaration.split_once("encoding")?;
    value.split(['"', '\'']).nth(1)
}
