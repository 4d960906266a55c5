//! Names as people type them.

use std::borrow::Cow;

use iris_message::DomainName;

use super::Reason;

/// What UTS 46 reads as a dot.
const DOTS: [char; 4] = ['.', '\u{3002}', '\u{FF0E}', '\u{FF61}'];

/// An input and the domain name that it stands for.
#[derive(Clone, Debug)]
pub(super) struct Name {
    input: String,
    /// `None` where the input is the name already, or is no name.
    normal: Option<Box<str>>,
}

/// An input that is no domain name comes with the reason.
pub(super) type Parsed = (Name, Option<Reason>);

impl Name {
    pub(super) fn input(&self) -> &str {
        &self.input
    }

    pub(super) fn as_str(&self) -> &str {
        self.normal.as_deref().unwrap_or(&self.input)
    }

    /// Reads one input. A bare label gives a name under each of `tlds`.
    pub(super) fn read(input: String, tlds: &[DomainName], mut each: impl FnMut(Parsed)) {
        let Some(label) = tlds.first().and_then(|_| bare_label(&input)) else {
            let normal = normalize(&input).map(|normal| (normal != input).then(|| normal.into()));
            return each(Self::parsed(input, normal));
        };
        let under = |tld| match DomainName::normalize(&format!("{label}.{tld}")) {
            Ok(normal) => Ok(Some(normal.into())),
            Err(error) => Err(Reason::Syntax(error)),
        };
        let mut names: Vec<_> = tlds.iter().map(under).collect();
        if names.iter().all(Result::is_err) {
            names.truncate(1);
        }
        names
            .into_iter()
            .for_each(|normal| each(Self::parsed(input.clone(), normal)));
    }

    fn parsed(input: String, normal: Result<Option<Box<str>>, Reason>) -> Parsed {
        match normal {
            Ok(normal) => (Self { input, normal }, None),
            Err(reason) => (
                Self {
                    input,
                    normal: None,
                },
                Some(reason),
            ),
        }
    }
}

fn bare_label(input: &str) -> Option<&str> {
    let text = input.trim();
    let label = text.strip_suffix(DOTS).unwrap_or(text);
    (!label.is_empty() && !label.contains(DOTS) && !label.contains('/')).then_some(label)
}

fn normalize(input: &str) -> Result<Cow<'_, str>, Reason> {
    let name = DomainName::normalize(input)
        .or_else(|error| url_host(input.trim()).map_or(Err(error), DomainName::normalize))
        .map_err(Reason::Syntax)?;
    if name.contains('.') {
        Ok(name)
    } else {
        Err(Reason::NoSuffix)
    }
}

/// The host of a pasted URL, as it stands: `www.` stays. Browsers copy URLs without the scheme too,
/// but only with one is `user@host` more than an e-mail address.
fn url_host(text: &str) -> Option<&str> {
    let is_scheme = |scheme: &str| {
        scheme
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"+-".contains(&b))
    };
    let authority = match text
        .split_once("://")
        .filter(|(scheme, _)| is_scheme(scheme))
    {
        Some((_, rest)) => rest
            .split(['/', '\\', '?', '#'])
            .next()?
            .rsplit('@')
            .next()?,
        None => text.split('/').next().filter(|host| host.contains(DOTS))?,
    };
    Some(match authority.rsplit_once(':') {
        Some((host, port)) if port.bytes().all(|b| b.is_ascii_digit()) => host,
        _ => authority,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(input: &str, tlds: &[&str]) -> Vec<String> {
        let tlds: Vec<_> = tlds.iter().map(|tld| tld.parse().unwrap()).collect();
        let mut names = Vec::new();
        Name::read(input.to_owned(), &tlds, |(name, reason)| {
            assert_eq!(name.input(), input);
            names.push(reason.map_or(name.as_str().to_owned(), |reason| {
                format!("!{}", reason.code())
            }));
        });
        names
    }

    #[test]
    fn every_spelling_of_a_name_is_that_name() {
        for (input, name) in [
            (" Milo.EXAMPLE.\r", "milo.example"),
            ("\u{feff}milo\u{3002}example\u{a0}", "milo.example"),
            ("Täst.example", "xn--tst-qla.example"),
            ("Straße.example", "xn--strae-oqa.example"),
            (
                "HTTPS://www.Milo.example:8443/a.b?c=d#e",
                "www.milo.example",
            ),
            ("https://ann:pw@täst.example./", "xn--tst-qla.example"),
            ("http://milo.example?to=ann@other.example", "milo.example"),
            ("http://milo.example\\@other.example", "milo.example"),
            ("milo.example/go?to=https://other.example", "milo.example"),
            ("milo.example:80", "milo.example"),
        ] {
            assert_eq!(read(input, &[]), [name], "{input}");
        }
    }

    #[test]
    fn what_is_no_name_is_not_repaired_into_one() {
        for input in [
            "",
            " ",
            "a b.example",
            "a..example",
            ".example",
            "a.example..",
            "-a.example",
            "a_b.example",
            "ann@milo.example",
            "192.0.2.1",
            "http://[::1]/",
            "https://",
            "a.example,b.example",
            "a.example?",
            "a\0.example",
            "*.example",
            "a/b.example",
        ] {
            assert_eq!(read(input, &[]), ["!syntax"], "{input}");
        }
        assert_eq!(read("milo", &[]), ["!no-suffix"]);
        assert_eq!(read("http://milo/", &["example"]), ["!no-suffix"]);
    }

    #[test]
    fn only_bare_labels_are_completed() {
        let tlds = ["example", "co.uk"];
        assert_eq!(
            read(" Täst. ", &tlds),
            ["xn--tst-qla.example", "xn--tst-qla.co.uk"]
        );
        assert_eq!(read("123", &tlds), ["123.example", "123.co.uk"]);
        assert_eq!(read("milo.test", &tlds), ["milo.test"]);
        assert_eq!(read("a b", &tlds), ["!syntax"]);
        assert_eq!(read("", &tlds), ["!syntax"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(5144),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_name_that_was_read_reads_as_itself(input in "(https?://)?[aZß9ä .:/@。-]{0,8}\\.[a-z]{1,3}[./ ]?") {
            for name in read(&input, &["example"]).into_iter().filter(|name| !name.starts_with('!')) {
                prop_assert_eq!(read(&name, &[]), [name]);
            }
        }
    }
}
