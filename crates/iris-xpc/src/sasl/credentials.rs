//! What a client logs in with, and its choice of mechanism.

use super::client_exchange::ClientExchange;
use super::secret::{Secret, prepare_name, prepare_password};
use super::{Error, Mechanism, User};
use crate::Channel;

/// For a password, strongest first.
const PREFERRED: [Mechanism; 4] = [
    Mechanism::ScramSha256Plus,
    Mechanism::ScramSha256,
    Mechanism::ScramSha1,
    Mechanism::Plain,
];

/// What a client logs in with. `Debug` hides the password.
#[derive(Clone, Debug)]
pub struct Credentials {
    pub(super) login: Option<Login>,
    mechanism: Option<Mechanism>,
    pub(super) act_as: Option<String>,
    pub(super) max_iterations: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Login {
    pub(super) user: String,
    pub(super) password: Secret,
    /// DIGEST-MD5 and OTP are older than SASLprep, and hash the password as it was typed.
    #[cfg(feature = "sasl-legacy")]
    pub(super) typed_password: Secret,
}

impl Credentials {
    /// Logs in with the strongest of SCRAM-SHA-256-PLUS, SCRAM-SHA-256, SCRAM-SHA-1 and PLAIN that
    /// the server offers. PLAIN is never sent without TLS.
    ///
    /// It fails if SASLprep refuses the name or the password.
    pub fn password(user: &str, password: &str) -> Result<Self, Error> {
        let login = Login {
            user: prepare_name(user)?,
            password: prepare_password(password)?,
            #[cfg(feature = "sasl-legacy")]
            typed_password: Secret::new(password),
        };
        Ok(Self::new(Some(login), None))
    }

    /// Logs in as the user that the client's TLS certificate names.
    pub fn external() -> Self {
        Self::new(None, Some(Mechanism::External))
    }

    /// Logs in as no one. To a server, this is the same as no login.
    pub fn anonymous() -> Self {
        Self::new(None, Some(Mechanism::Anonymous))
    }

    fn new(login: Option<Login>, mechanism: Option<Mechanism>) -> Self {
        Self {
            login,
            mechanism,
            act_as: None,
            max_iterations: User::MAX_ITERATIONS,
        }
    }

    /// Uses this mechanism or fails. Default: the strongest on offer.
    ///
    /// It is the only way to DIGEST-MD5 and to OTP, for which the password is the pass phrase.
    #[must_use]
    pub fn mechanism(mut self, mechanism: Mechanism) -> Self {
        self.mechanism = Some(mechanism);
        self
    }

    /// Asks to act as another identity (RFC 4422 §3.4.1). Default: as the user.
    pub fn authorize_as(mut self, identity: &str) -> Result<Self, Error> {
        self.act_as = Some(prepare_name(identity)?);
        Ok(self)
    }

    /// Gives up on a server that asks for more hash iterations than this. Default: 1,000,000.
    #[must_use]
    pub fn max_iterations(mut self, iterations: u32) -> Self {
        self.max_iterations = iterations;
        self
    }

    /// Picks one of the mechanisms that the server listed, and begins it.
    pub(crate) fn start(
        &self,
        offered: &[impl AsRef<str>],
        channel: &Channel,
        authority: &str,
    ) -> Result<ClientExchange, Error> {
        let names = offered
            .iter()
            .map(|name| name.as_ref().to_ascii_uppercase());
        let offered: Vec<_> = names.filter(|name| is_mechanism_name(name)).collect();
        let mechanism = self.choose(&offered, channel)?;
        // RFC 5802 §6: a client that could bind and saw no -PLUS says so, which exposes a downgrade.
        let mentions_binding = mechanism == Mechanism::ScramSha256Plus
            || !offered.iter().any(|name| name.ends_with("-PLUS"));
        let binding = channel.exporter().filter(|_| mentions_binding);
        ClientExchange::start(self, mechanism, binding, authority)
    }

    fn choose(&self, offered: &[String], channel: &Channel) -> Result<Mechanism, Error> {
        if let Some(mechanism) = self.mechanism
            && let Some(need) = mechanism.unmet_need(channel)
        {
            return Err(Error::Unsuitable { mechanism, need });
        }
        let candidates = self
            .mechanism
            .as_ref()
            .map_or(&PREFERRED[..], std::slice::from_ref);
        let mut usable = candidates
            .iter()
            .filter(|m| m.unmet_need(channel).is_none());
        let chosen = usable.find(|m| offered.iter().any(|name| name == m.name()));
        chosen.copied().ok_or_else(|| Error::NotOffered {
            wanted: self.mechanism,
            offered: offered.iter().take(20).cloned().collect(),
        })
    }
}

/// RFC 4422 §3.1. Anything else from a server is not fit to print.
fn is_mechanism_name(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    (1..=20).contains(&name.len()) && name.bytes().all(allowed)
}
