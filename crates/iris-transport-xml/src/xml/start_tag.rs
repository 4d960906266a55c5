//! Walks the attributes of a start tag without building anything.

/// The attributes of one start tag, as `(name, raw value)`.
///
/// It agrees with the parser on every well-formed tag. On any other it merely ends, and the
/// parser, which stops at that same tag, reports the fault.
pub(super) struct StartTag<'a> {
    /// What follows the attributes that were read; past the `>` once the tag has ended.
    pub(super) rest: &'a [u8],
    /// Whether the tag ended in `/>`.
    pub(super) self_closing: bool,
}

impl<'a> StartTag<'a> {
    /// `rest` begins after the `<`.
    pub(super) fn new(rest: &'a [u8]) -> Self {
        Self {
            rest,
            self_closing: false,
        }
    }
}

impl<'a> Iterator for StartTag<'a> {
    type Item = (&'a [u8], &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let text = std::mem::take(&mut self.rest);
        let at = text.iter().position(|b| matches!(b, b'"' | b'\'' | b'>'))?;
        let (before, after) = (&text[..at], &text[at + 1..]);
        if text[at] == b'>' {
            self.self_closing = before.ends_with(b"/");
            self.rest = after;
            return None;
        }
        let end = memchr::memchr(text[at], after)?;
        self.rest = &after[end + 1..];
        let name = before
            .trim_ascii_end()
            .strip_suffix(b"=")
            .unwrap_or_default()
            .trim_ascii_end();
        Some((name.rsplit(u8::is_ascii_whitespace).next()?, &after[..end]))
    }
}

/// The prefix that an attribute of this name declares: empty for the default namespace.
pub(super) fn declared_prefix(attribute: &[u8]) -> Option<&[u8]> {
    match attribute.strip_prefix(b"xmlns")? {
        [] => Some(&[]),
        [b':', prefix @ ..] => Some(prefix),
        _ => None,
    }
}
