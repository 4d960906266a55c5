//! Writes a response straight into a buffer.

use crate::xml::Writer;
use crate::{Bag, DomainRef, ErrorCode, IRIS_NAMESPACE, Reaction, ResultSet};

/// Appends a response to a buffer one result set at a time, without building it first.
///
/// ```
/// use iris_message::{DomainRef, ErrorCode, Response, ResponseWriter};
///
/// let mut out = Vec::new();
/// let mut writer = ResponseWriter::begin(&mut out, None);
/// writer.domain(&DomainRef::new("example", "milo.example"));
/// writer.error(ErrorCode::NameNotFound, None);
/// writer.finish(&[]);
/// assert_eq!(Response::parse(&out)?.result_sets.len(), 2);
/// # Ok::<(), iris_message::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the response is not finished"]
pub struct ResponseWriter<'a>(Writer<'a>);

impl<'a> ResponseWriter<'a> {
    /// Writes the start of a response.
    #[inline]
    pub fn begin(out: &'a mut Vec<u8>, reaction: Option<&Reaction>) -> Self {
        let mut writer = Writer::new(out);
        writer
            .element("response")
            .attribute("xmlns", IRIS_NAMESPACE)
            .open();
        if let Some(reaction) = reaction {
            reaction.write(&mut writer);
        }
        Self(writer)
    }

    /// Goes on with a response that was begun before, perhaps in another buffer.
    #[inline]
    pub fn resume(out: &'a mut Vec<u8>) -> Self {
        Self(Writer::new(out))
    }

    /// Writes any result set.
    pub fn result_set(&mut self, set: &ResultSet) {
        set.write(&mut self.0);
    }

    /// Writes a result set with one domain result.
    #[inline]
    pub fn domain(&mut self, domain: &DomainRef<'_>) {
        self.answer(|writer| domain.write(writer));
    }

    /// Writes a result set whose `<answer>` holds what `content` writes: results first, then
    /// entity references, then search continuations.
    #[inline]
    pub fn answer(&mut self, content: impl FnOnce(&mut Writer<'_>)) {
        self.0
            .element("resultSet")
            .children(|writer| writer.element("answer").children(content));
    }

    /// Writes a result set with an error, and perhaps an explanation in English.
    #[inline]
    pub fn error(&mut self, code: ErrorCode, explanation: Option<&str>) {
        self.0.element("resultSet").children(|writer| {
            writer.element("answer").empty();
            writer.element(code.name()).children(|writer| {
                if let Some(text) = explanation {
                    writer
                        .element("explanation")
                        .attribute("language", "en")
                        .text(text);
                }
            });
        });
    }

    /// Writes the bags, if any, and the end of the response.
    #[inline]
    pub fn finish(mut self, bags: &[Bag]) {
        if !bags.is_empty() {
            self.0.element("bags").children(|writer| {
                for bag in bags {
                    let tag = writer.element("bag").attribute("id", &bag.id);
                    tag.children(|writer| writer.fragment(&bag.content));
                }
            });
        }
        self.0.close("response");
    }
}
