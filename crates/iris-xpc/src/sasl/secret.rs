//! Names and secrets: SASLprep, randomness, and bytes that neither print nor leak by timing.

use std::fmt;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::Error;

/// RFC 4616 §2 asks for 255 octets. More would only cost the server time.
const MAX_NAME: usize = 255;
const MAX_PASSWORD: usize = 1024;

/// Bytes that compare in constant time, are hidden from `Debug`, and are wiped on drop.
#[derive(Clone, Default)]
pub(super) struct Secret(Zeroizing<Vec<u8>>);

impl Secret {
    pub(super) fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self(Zeroizing::new(bytes.into()))
    }

    pub(super) fn from_base64(text: &str, len: usize) -> Option<Self> {
        let secret = Self::new(BASE64_STANDARD.decode(text).ok()?);
        (secret.expose().len() == len).then_some(secret)
    }

    pub(super) fn expose(&self) -> &[u8] {
        &self.0
    }
}

impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.expose().ct_eq(other.expose()).into()
    }
}

impl Eq for Secret {}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

pub(super) fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system has a random number generator");
    bytes
}

pub(super) fn prepare_name(name: &str) -> Result<String, Error> {
    prepare(name, MAX_NAME, "is longer than 255 bytes").map_err(Error::InvalidName)
}

/// rsasl prepares PLAIN's password on the server, and no other.
pub(super) fn prepare_password(password: &str) -> Result<Secret, Error> {
    prepare(password, MAX_PASSWORD, "is longer than 1024 bytes")
        .map(Secret::new)
        .map_err(Error::InvalidPassword)
}

/// SASLprep (RFC 4013). Its own error would quote a character of the password.
fn prepare(text: &str, max: usize, too_long: &'static str) -> Result<String, &'static str> {
    if text.len() > max {
        return Err(too_long);
    }
    match stringprep::saslprep(text) {
        Ok(prepared) if prepared.is_empty() => Err("is empty"),
        Ok(prepared) if prepared.len() > max => Err(too_long),
        Ok(prepared) => Ok(prepared.into_owned()),
        Err(_) => Err(
            "has a character that SASLprep forbids, such as a control character or an emoji, \
             or mixes writing directions",
        ),
    }
}
