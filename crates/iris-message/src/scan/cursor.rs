//! Steps through text that is expected to have one exact form.

/// The bytes that stand for themselves in a token, as text or as a quoted value. 0xEF is left out
/// because it starts U+FFFE and U+FFFF, and `>` because of `]]>`.
static PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b'!' as usize;
    while byte < table.len() {
        table[byte] = !matches!(byte as u8, b'<' | b'>' | b'&' | b'"' | 0xEF);
        byte += 1;
    }
    table
};

/// The text that is still to be read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor<'a>(pub(super) &'a str);

impl<'a> Cursor<'a> {
    /// Steps over `literal` if it comes next.
    #[inline(always)]
    pub(super) fn eat(&mut self, literal: &str) -> bool {
        self.expect(literal).is_some()
    }

    /// [`Cursor::eat`], for use with `?`.
    #[inline(always)]
    pub(super) fn expect(&mut self, literal: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(literal)?;
        Some(())
    }

    /// Takes the longest run of bytes that pass `test`.
    #[inline(always)]
    pub(super) fn take_while(&mut self, test: impl Fn(u8) -> bool) -> Option<&'a str> {
        let end = self
            .0
            .bytes()
            .position(|byte| !test(byte))
            .unwrap_or(self.0.len());
        let (taken, rest) = self.0.split_at_checked(end)?;
        self.0 = rest;
        Some(taken)
    }

    /// Steps over white space, and says whether there was any.
    #[inline(always)]
    pub(super) fn space(&mut self) -> bool {
        self.take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n'))
            .is_some_and(|space| !space.is_empty())
    }

    /// Takes text that needs no unescaping or trimming, and then `end`.
    #[inline(always)]
    pub(super) fn token_before(&mut self, end: &str) -> Option<&'a str> {
        let token = self.take_while(|byte| PLAIN[usize::from(byte)])?;
        self.expect(end)?;
        Some(token)
    }
}
