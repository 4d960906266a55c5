//! One login on the client, step by step.

use std::fmt;

use super::exchange::MAX_MESSAGE;
use super::scram::{self, Variant};
use super::secret::Secret;
use super::session::{Engine, Facts};
use super::{Credentials, Error, Mechanism};
#[cfg(feature = "sasl-legacy")]
use super::{digest_md5, otp};

enum State {
    Scram(Box<scram::Client>),
    ScramProofSent(Box<scram::Client>),
    #[cfg(feature = "sasl-legacy")]
    DigestMd5(digest_md5::Client),
    /// Holds the message by which the server must prove itself.
    #[cfg(feature = "sasl-legacy")]
    DigestMd5ProofSent(Secret),
    #[cfg(feature = "sasl-legacy")]
    Otp(Secret),
    /// Nothing is left to send or to verify.
    Done,
    Failed,
}

pub(crate) struct ClientExchange {
    mechanism: Mechanism,
    initial: Option<Secret>,
    max_iterations: u32,
    state: State,
}

impl ClientExchange {
    #[cfg_attr(not(feature = "sasl-legacy"), allow(unused_variables))]
    pub(super) fn start(
        credentials: &Credentials,
        mechanism: Mechanism,
        binding: Option<&[u8]>,
        authority: &str,
    ) -> Result<Self, Error> {
        let unsuitable = || Error::Unsuitable {
            mechanism,
            need: "a user name and a password",
        };
        let login = credentials.login.as_ref();
        let act_as = credentials.act_as.clone();
        let mut facts = Facts {
            user: login.map(|login| login.user.clone()),
            act_as: act_as.clone(),
            binding: binding.map(Secret::new),
            ..Facts::default()
        };
        let one_step = |engine: Engine, facts| {
            let message = engine.client(facts).step(None).ok_or_else(unsuitable)?;
            Ok::<_, Error>((State::Done, Some(message)))
        };
        let (state, initial) = match (mechanism, login, Variant::of(mechanism)) {
            (Mechanism::External, ..) => one_step(Engine::EXTERNAL, facts)?,
            (Mechanism::Anonymous, ..) => one_step(Engine::ANONYMOUS, facts)?,
            (Mechanism::Plain, Some(login), _) => {
                facts.password = Some(login.password.clone());
                one_step(Engine::PLAIN, facts)?
            }
            (_, Some(login), Some(variant)) => {
                let started = scram::Client::start(variant, facts, login.password.clone());
                let (client, first) = started.ok_or_else(unsuitable)?;
                (State::Scram(Box::new(client)), Some(first))
            }
            #[cfg(feature = "sasl-legacy")]
            (Mechanism::DigestMd5, Some(login), _) => {
                let client = digest_md5::Client::new(login, act_as, authority);
                (State::DigestMd5(client), None)
            }
            #[cfg(feature = "sasl-legacy")]
            (Mechanism::Otp, Some(login), _) => {
                let first = format!("{}\0{}", act_as.unwrap_or_default(), login.user);
                (State::Otp(login.typed_password.clone()), Some(first.into()))
            }
            _ => return Err(unsuitable()),
        };
        Ok(Self {
            mechanism,
            initial: initial.map(Secret::new),
            max_iterations: credentials.max_iterations,
            state,
        })
    }

    pub(crate) fn mechanism(&self) -> Mechanism {
        self.mechanism
    }

    /// The initial response, which is absent where the server speaks first.
    pub(crate) fn initial(&self) -> Option<&[u8]> {
        self.initial.as_ref().map(Secret::expose)
    }

    /// Answers a challenge. No mechanism takes more than two, so a server cannot keep this going.
    pub(crate) async fn step(&mut self, challenge: &[u8]) -> Result<Vec<u8>, Error> {
        let (state, response) = match std::mem::replace(&mut self.state, State::Failed) {
            _ if challenge.len() > MAX_MESSAGE => return Err(Error::Malformed(self.mechanism)),
            State::Scram(mut client) => {
                let proof = client.prove(challenge, self.max_iterations).await?;
                (State::ScramProofSent(client), proof)
            }
            #[cfg(feature = "sasl-legacy")]
            State::DigestMd5(client) => {
                let (response, expected) = client.respond(challenge)?;
                (State::DigestMd5ProofSent(expected), response)
            }
            #[cfg(feature = "sasl-legacy")]
            State::Otp(pass_phrase) => {
                let response = otp::respond(pass_phrase, challenge, self.max_iterations).await?;
                (State::Done, response)
            }
            State::Done | State::Failed => return Err(Error::Malformed(self.mechanism)),
            // RFC 4422 §3: the server's proof may come as a last challenge, with an empty answer.
            proof_sent => {
                verify(proof_sent, challenge)?;
                (State::Done, Vec::new())
            }
        };
        self.state = state;
        Ok(response)
    }

    /// Takes the server's report of success, which counts only if this returns `Ok`.
    pub(crate) fn finish(self, data: Option<&[u8]>) -> Result<(), Error> {
        match self.state {
            State::Done => Ok(()),
            state => verify(state, data.unwrap_or_default()),
        }
    }
}

fn verify(state: State, proof: &[u8]) -> Result<(), Error> {
    let verified = match state {
        State::ScramProofSent(client) => client.verify(proof),
        #[cfg(feature = "sasl-legacy")]
        State::DigestMd5ProofSent(expected) => digest_md5::verify(&expected, proof),
        _ => false,
    };
    verified.then_some(()).ok_or(Error::ServerNotVerified)
}

impl fmt::Debug for ClientExchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientExchange")
            .field("mechanism", &self.mechanism)
            .finish_non_exhaustive()
    }
}
