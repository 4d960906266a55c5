//! How a case ends when it does not pass.

use std::fmt::Display;

/// Why a case stopped short of passing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The peer broke the rule.
    Failed { expected: String, actual: String },
    /// The rule cannot be tested on this peer.
    Skipped(String),
    /// The runner could not do its work, so the peer was not judged.
    Broken(String),
}

pub(crate) type Verdict<T = ()> = Result<T, Stop>;

impl Stop {
    pub(crate) fn failed(expected: impl Display, actual: impl Display) -> Self {
        Self::Failed {
            expected: expected.to_string(),
            actual: actual.to_string(),
        }
    }

    /// Says which of a case's several inputs a failure is about.
    pub(crate) fn during(self, input: impl Display) -> Self {
        match self {
            Self::Failed { expected, actual } => {
                Self::failed(format!("{expected}, for {input}"), actual)
            }
            other => other,
        }
    }
}

/// For the runner's own files and sockets. A peer's I/O errors are failures, never this.
impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Self::Broken(error.to_string())
    }
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Broken(format!("{error:#}"))
    }
}

pub(crate) fn fail<T>(expected: impl Display, actual: impl Display) -> Verdict<T> {
    Err(Stop::failed(expected, actual))
}

pub(crate) fn skip<T>(reason: impl Display) -> Verdict<T> {
    Err(Stop::Skipped(reason.to_string()))
}

pub(crate) fn ensure(holds: bool, expected: impl Display, actual: impl Display) -> Verdict {
    if holds {
        Ok(())
    } else {
        fail(expected, actual)
    }
}
