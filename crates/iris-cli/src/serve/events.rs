//! Turns what the servers report into counts and log lines.

use std::sync::Arc;

use iris_lwz::DropReason;
use iris_xpc::CloseReason;

use super::log::Throttle;
use super::metrics::{Count, Metrics};

/// Each kind of line has its own throttle, so that a flood of one does not hide another.
#[derive(Debug)]
pub(super) struct Events {
    metrics: Arc<Metrics>,
    logins: Throttle,
    failed_logins: Throttle,
    rejections: Throttle,
    handshakes: Throttle,
    faults: Throttle,
    bad_requests: Throttle,
}

impl Events {
    pub(super) fn new(metrics: Arc<Metrics>) -> Self {
        Self {
            metrics,
            logins: Throttle::default(),
            failed_logins: Throttle::default(),
            rejections: Throttle::default(),
            handshakes: Throttle::default(),
            faults: Throttle::default(),
            bad_requests: Throttle::default(),
        }
    }

    pub(super) fn lwz(&self, event: &iris_lwz::Event<'_>) {
        use iris_lwz::{Answer, Event};
        match *event {
            Event::Answered {
                peer,
                bare,
                answer,
                elapsed,
                ..
            } => {
                self.metrics.datagram_answered(bare, answer, elapsed);
                if !matches!(answer, Answer::Response | Answer::Versions) {
                    self.bad_requests
                        .debug(format_args!("answered {peer} with {}", answer.as_str()));
                }
            }
            Event::Dropped {
                peer, bare, reason, ..
            } => {
                self.metrics.datagram_dropped(bare, reason);
                if reason != DropReason::RateLimited {
                    self.bad_requests
                        .debug(format_args!("no answer for {peer}: {}", reason.as_str()));
                }
            }
            Event::HandlerPanicked { peer, message, .. } => self.panicked(peer, message),
            _ => {}
        }
    }

    pub(super) fn xpc(&self, event: &iris_xpc::Event<'_>) {
        use iris_xpc::Event;
        match *event {
            Event::Answered {
                channel,
                answer,
                elapsed,
                ..
            } => {
                self.metrics
                    .block_answered(channel.is_tls(), answer, elapsed);
            }
            Event::Connected { .. } => self.metrics.count(Count::Connections),
            Event::Closed {
                channel, reason, ..
            } => {
                self.metrics.closed(reason);
                if reason != CloseReason::Finished {
                    self.bad_requests.debug(format_args!(
                        "closed {}: {}",
                        channel.peer(),
                        reason.as_str()
                    ));
                }
            }
            Event::Rejected { peer, reason, .. } => {
                self.metrics.rejected(reason);
                self.rejections
                    .warn(format_args!("turned {peer} away: {}", reason.as_str()));
            }
            Event::HandshakeFailed { peer, error, .. } => {
                self.metrics.count(Count::HandshakeFailures);
                self.handshakes.warn(format_args!(
                    "the TLS handshake with {peer} failed: {error}"
                ));
            }
            Event::AcceptFailed { error, .. } => {
                self.metrics.count(Count::AcceptFailures);
                self.faults
                    .warn(format_args!("cannot accept a connection: {error}"));
            }
            Event::Login {
                channel,
                mechanism,
                identity: Some(identity),
                ..
            } => {
                let peer = channel.peer();
                self.metrics.count(
                    identity
                        .user()
                        .map_or(Count::AnonymousLogins, |_| Count::Logins),
                );
                match identity.user() {
                    Some(user) => self
                        .logins
                        .info(format_args!("{user} logged in from {peer} by {mechanism}")),
                    None => self
                        .logins
                        .debug(format_args!("anonymous login from {peer}")),
                }
            }
            Event::Login {
                channel,
                mechanism,
                failure,
                ..
            } => {
                self.metrics.count(Count::FailedLogins);
                let (peer, cause) = (channel.peer(), failure.unwrap_or("refused"));
                self.failed_logins.warn(format_args!(
                    "a login from {peer} by {mechanism} failed: {cause}"
                ));
            }
            Event::HandlerPanicked { peer, message, .. } => self.panicked(peer, message),
            _ => {}
        }
    }

    fn panicked(&self, peer: std::net::SocketAddr, message: &str) {
        self.metrics.count(Count::Panics);
        self.faults.warn(format_args!(
            "a request from {peer} caused a panic: {message}"
        ));
    }
}
