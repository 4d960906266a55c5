//! Hands the requests of every transport to the registry.

use std::sync::Arc;

use iris_registry::{Answer, Context, Rest, Service, Transport};
use iris_xpc::{Chunks, Refusal};

use super::metrics::Metrics;

#[derive(Clone, Debug)]
pub(super) struct Handler {
    service: Service,
    metrics: Arc<Metrics>,
}

impl Handler {
    pub(super) fn new(service: Service, metrics: Arc<Metrics>) -> Self {
        Self { service, metrics }
    }

    /// Answers the .fi dialect, and says whether there is a reply.
    pub(super) fn das(&self, request: &iris_lwz::Request<'_>, reply: &mut Vec<u8>) -> bool {
        let outcome = self
            .service
            .answer_das(request.peer().ip(), request.payload(), reply);
        outcome
            .inspect(|&outcome| self.metrics.lookups(|o| u32::from(o == outcome)))
            .is_some()
    }

    async fn send_rest(self, mut rest: Rest, chunks: Chunks) -> Result<(), Refusal> {
        loop {
            let mut part = Vec::new();
            let finished = rest.write_next(&mut part);
            chunks.send(part).await?;
            if let Some(summary) = finished {
                self.metrics.lookups(|outcome| summary.count(outcome));
                return Ok(());
            }
        }
    }
}

impl iris_lwz::Handler for Handler {
    fn prefetch(&self, payloads: &[&[u8]]) {
        self.service.prefetch(payloads);
    }

    fn handle(&self, request: &iris_lwz::Request<'_>, response: &mut Vec<u8>) -> iris_lwz::Outcome {
        let context = Context::new(request.authority(), request.peer().ip(), Transport::Lwz);
        let answered = self.service.answer(&context, request.payload(), response);
        answered
            .map(|summary| self.metrics.lookups(|outcome| summary.count(outcome)))
            .into()
    }

    fn data_models(&self) -> Vec<String> {
        self.service.data_models()
    }
}

impl iris_xpc::Handler for Handler {
    fn handle(&self, request: &iris_xpc::Request<'_>, response: &mut Vec<u8>) -> iris_xpc::Outcome {
        let context = Context::new(request.authority(), request.peer().ip(), Transport::Xpc)
            .with_user(request.identity().user());
        match self
            .service
            .answer_in_parts(&context, request.payload(), response)
        {
            Ok(Answer::Complete(summary)) => {
                self.metrics.lookups(|outcome| summary.count(outcome));
                iris_xpc::Outcome::done()
            }
            Ok(Answer::Partial(rest)) => {
                let handler = self.clone();
                iris_xpc::Outcome::stream(move |chunks| handler.send_rest(rest, chunks))
            }
            Err(refusal) => iris_xpc::Outcome::refuse(refusal),
        }
    }

    fn data_models(&self) -> Vec<String> {
        self.service.data_models()
    }

    fn available(&self) -> bool {
        !self.service.is_stale()
    }
}
