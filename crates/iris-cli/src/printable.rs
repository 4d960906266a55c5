//! Makes text from a file or a peer safe for a terminal or a log line.

use std::borrow::Cow;

/// Returns `text` with each character that [is unprintable](is_unprintable) spelt out, as `\n` or
/// `\u{1b}`. Clean text is borrowed.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if is_printable(text) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_unprintable(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    Cow::Owned(safe)
}

/// Returns JSON that is on one line with the unprintable characters in its strings as `\u`
/// escapes. It parses to the same value.
pub(crate) fn printable_json(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for character in json.chars() {
        if is_unprintable(character) {
            // All of them are in the Basic Multilingual Plane, so four digits do.
            safe.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Whether [`printable`] would leave `text` alone.
pub(crate) fn is_printable(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' '..=b'~')) || !text.chars().any(is_unprintable)
}

/// Whether a character can steer a terminal, break a line, reorder text or hide in it.
///
/// The zero-width joiner and non-joiner stay: Persian and Indic names need them.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            // Bidirectional marks, embeddings, overrides and isolates (UAX 9 §2)
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
            // Line and paragraph separators
            | '\u{2028}' | '\u{2029}'
            // Zero-width space, word joiner and byte order mark
            | '\u{200b}' | '\u{2060}' | '\u{feff}'
        )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_text_in_any_script_is_borrowed() {
        for text in [
            "a\\b \"c\"",
            "täst.example",
            "例え.テスト",
            "نامه\u{200c}ای",
        ] {
            assert!(matches!(printable(text), Cow::Borrowed(same) if same == text));
        }
    }

    #[test]
    fn control_and_bidi_characters_are_spelt_out() {
        assert_eq!(
            printable("a\x1b[0m\r\n\t\x7f\u{9b}\u{202e}\u{2066}\u{2028}ä"),
            r"a\u{1b}[0m\r\n\t\u{7f}\u{9b}\u{202e}\u{2066}\u{2028}ä"
        );
    }
}
