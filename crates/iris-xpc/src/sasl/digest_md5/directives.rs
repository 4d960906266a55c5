//! The `name=value` lists that DIGEST-MD5's messages are made of (RFC 2831 §7).

/// The directives that the RFC allows once. Others may repeat, and the first counts.
const SINGLE: [&str; 11] = [
    "algorithm",
    "authzid",
    "charset",
    "cnonce",
    "digest-uri",
    "nc",
    "nonce",
    "qop",
    "response",
    "rspauth",
    "username",
];

/// A message's directives, with names in lower case and values unquoted.
pub(super) struct Directives(Vec<(String, Vec<u8>)>);

impl Directives {
    pub(super) fn parse(mut rest: &[u8]) -> Option<Self> {
        let mut directives = Self(Vec::new());
        loop {
            // A list may have empty elements.
            while let [b',' | b' ' | b'\t' | b'\r' | b'\n', after @ ..] = rest {
                rest = after;
            }
            if rest.is_empty() {
                return Some(directives);
            }
            let (name, after) = token(rest)?;
            let name = str::from_utf8(name).ok()?.to_ascii_lowercase();
            let after = after.trim_ascii_start().strip_prefix(b"=")?;
            let (value, after) = match after.trim_ascii_start() {
                [b'"', text @ ..] => unquote(text)?,
                text => token(text).map(|(value, after)| (value.to_vec(), after))?,
            };
            rest = after.trim_ascii_start();
            let repeated = SINGLE.contains(&&*name) && directives.get(&name).is_some();
            if repeated || !matches!(rest, [] | [b',', ..]) {
                return None;
            }
            directives.0.push((name, value));
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<&[u8]> {
        let found = self.0.iter().find(|(candidate, _)| candidate == name);
        found.map(|(_, value)| &value[..])
    }

    /// Whether names are in UTF-8, and not in ISO 8859-1.
    pub(super) fn is_utf8(&self) -> bool {
        let charset = self.get("charset");
        charset.is_some_and(|charset| charset.eq_ignore_ascii_case(b"utf-8"))
    }
}

fn token(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let inside = |byte: &&u8| byte.is_ascii_graphic() && !b",=\"".contains(byte);
    let length = text.iter().take_while(inside).count();
    (length > 0).then(|| text.split_at(length))
}

/// Reads up to the closing quote, and gives what follows it too.
fn unquote(mut text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut value = Vec::new();
    loop {
        text = match text {
            [] => return None,
            [b'"', after @ ..] => return Some((value, after)),
            [b'\\', byte, after @ ..] | [byte, after @ ..] => {
                value.push(*byte);
                after
            }
        };
    }
}

/// Writes `name="value"`.
pub(super) fn quoted(name: &str, value: &[u8]) -> Vec<u8> {
    let mut directive = format!("{name}=\"").into_bytes();
    for &byte in value {
        if matches!(byte, b'"' | b'\\') {
            directive.push(b'\\');
        }
        directive.push(byte);
    }
    directive.push(b'"');
    directive
}

/// The text in ISO 8859-1, if it fits.
pub(super) fn latin1(text: &str) -> Option<Vec<u8>> {
    text.chars().map(|c| u8::try_from(c).ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_cannot_break_out_of_its_quotes() {
        let value = br#"a\",authzid="root"#;
        let directives = Directives::parse(&quoted("username", value)).unwrap();
        assert_eq!(directives.get("username").unwrap(), value);
        assert_eq!(directives.get("authzid"), None);
    }

    #[test]
    fn white_space_empty_elements_and_case_do_not_matter() {
        let directives = Directives::parse(b" ,NONCE = \"a,b\" ,,\r\n qop=auth, ").unwrap();
        assert_eq!(directives.get("nonce").unwrap(), b"a,b");
        assert_eq!(directives.get("qop").unwrap(), b"auth");
    }

    #[test]
    fn a_broken_or_ambiguous_list_is_refused() {
        for text in [
            "a",
            "a=",
            "=b",
            "a=\"b",
            "a=\"b\\",
            "a=\"b\"c",
            "a=b c=d",
            "nc=1,NC=2",
        ] {
            assert!(Directives::parse(text.as_bytes()).is_none(), "{text}");
        }
    }
}
