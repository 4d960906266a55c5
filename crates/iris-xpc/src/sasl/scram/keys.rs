//! The keys that a server keeps in place of a password (RFC 5802 §3).

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hmac::{Hmac, Mac};
use pbkdf2::pbkdf2_hmac_array;
use sha1::Sha1;
use sha2::{Digest, Sha256};

use crate::sasl::secret::{Secret, random};
use crate::sasl::user::check_iterations;
use crate::sasl::{Error, Mechanism, User};

/// RFC 7677 §4. A server that asks for fewer could crack the password from the client's proof.
pub(crate) const MIN_ITERATIONS: u32 = 4096;

pub(crate) const SALT_LEN: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(in crate::sasl) enum Hash {
    Sha256,
    Sha1,
}

impl Hash {
    pub(in crate::sasl) fn mechanism(self) -> Mechanism {
        match self {
            Self::Sha256 => Mechanism::ScramSha256,
            Self::Sha1 => Mechanism::ScramSha1,
        }
    }

    pub(in crate::sasl) fn len(self) -> usize {
        match self {
            Self::Sha256 => Sha256::output_size(),
            Self::Sha1 => Sha1::output_size(),
        }
    }

    pub(in crate::sasl) fn hmac(self, key: &Secret, text: &[u8]) -> Secret {
        fn sign<M: Mac + hmac::digest::KeyInit>(key: &[u8], text: &[u8]) -> Secret {
            let mac = <M as Mac>::new_from_slice(key).expect("HMAC takes a key of any length");
            Secret::new(&mac.chain_update(text).finalize().into_bytes()[..])
        }
        match self {
            Self::Sha256 => sign::<Hmac<Sha256>>(key.expose(), text),
            Self::Sha1 => sign::<Hmac<Sha1>>(key.expose(), text),
        }
    }

    /// The slow step.
    pub(super) fn salt_password(self, password: &Secret, salt: &[u8], iterations: u32) -> Secret {
        let password = password.expose();
        match self {
            Self::Sha256 => {
                Secret::new(pbkdf2_hmac_array::<Sha256, 32>(password, salt, iterations))
            }
            Self::Sha1 => Secret::new(pbkdf2_hmac_array::<Sha1, 20>(password, salt, iterations)),
        }
    }

    fn stored_key(self, salted_password: &Secret) -> Secret {
        let client_key = self.hmac(salted_password, b"Client Key");
        match self {
            Self::Sha256 => Secret::new(&Sha256::digest(client_key.expose())[..]),
            Self::Sha1 => Secret::new(&Sha1::digest(client_key.expose())[..]),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::sasl) struct StoredKeys {
    pub(in crate::sasl) iterations: u32,
    pub(in crate::sasl) salt: Vec<u8>,
    pub(in crate::sasl) stored_key: Secret,
    pub(in crate::sasl) server_key: Secret,
}

impl StoredKeys {
    /// Derives keys from a prepared password, with a fresh salt.
    pub(in crate::sasl) fn new(hash: Hash, password: &Secret, iterations: u32) -> Self {
        let salt = random::<SALT_LEN>().to_vec();
        let salted = hash.salt_password(password, &salt, iterations);
        Self {
            iterations,
            salt,
            stored_key: hash.stored_key(&salted),
            server_key: hash.hmac(&salted, b"Server Key"),
        }
    }

    pub(in crate::sasl) fn matches(&self, hash: Hash, password: &Secret) -> bool {
        let salted = hash.salt_password(password, &self.salt, self.iterations);
        hash.stored_key(&salted) == self.stored_key
    }

    /// `iterations:salt$StoredKey:ServerKey`, as in RFC 5803.
    pub(in crate::sasl) fn to_text(&self) -> String {
        let [salt, stored, server] = [
            &self.salt,
            self.stored_key.expose(),
            self.server_key.expose(),
        ]
        .map(|bytes| BASE64_STANDARD.encode(bytes));
        format!("{}:{salt}${stored}:{server}", self.iterations)
    }

    pub(in crate::sasl) fn from_text(hash: Hash, text: &str) -> Result<Self, Error> {
        let parse = || {
            let (parameters, keys) = text.split_once('$')?;
            let (iterations, salt) = parameters.split_once(':')?;
            let (stored_key, server_key) = keys.split_once(':')?;
            Some(Self {
                iterations: iterations.parse().ok()?,
                salt: BASE64_STANDARD
                    .decode(salt)
                    .ok()
                    .filter(|s| !s.is_empty())?,
                stored_key: Secret::from_base64(stored_key, hash.len())?,
                server_key: Secret::from_base64(server_key, hash.len())?,
            })
        };
        let keys = parse().ok_or(Error::InvalidRecord("the SCRAM keys are damaged"))?;
        check_iterations(keys.iterations, User::MAX_ITERATIONS)?;
        Ok(keys)
    }
}
