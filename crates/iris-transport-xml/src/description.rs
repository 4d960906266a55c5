//! Text for people, tagged with its language.

use std::collections::HashSet;

use crate::NAMESPACE;
use crate::xml::{Element, Writer};

/// Text for people, in one language.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Description {
    /// A language tag such as `en` or `sv-FI`. Anything else is written as `und`, "undetermined".
    pub language: String,
    /// The text.
    pub text: String,
}

impl Description {
    /// `text` in `language`.
    pub fn new(language: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            language: language.into(),
            text: text.into(),
        }
    }

    /// Reads an element that has text and a `language` attribute.
    pub fn read(element: Element<'_>) -> Self {
        let language = element.token_attribute("language");
        Self::new(language.as_deref().unwrap_or(UNDETERMINED), element.text())
    }

    /// The language as it is written: always a valid `xs:language`.
    pub fn language_tag(&self) -> &str {
        let valid = self.language.split('-').enumerate().all(|(index, part)| {
            (1..=8).contains(&part.len())
                && part
                    .bytes()
                    .all(|b| b.is_ascii_alphabetic() || (index > 0 && b.is_ascii_digit()))
        });
        if valid { &self.language } else { UNDETERMINED }
    }

    fn write(&self, writer: &mut Writer<'_>, name: &'static str) {
        writer
            .element(name)
            .attribute("language", self.language_tag())
            .text(&self.text);
    }
}

const UNDETERMINED: &str = "und";

/// One message in any number of languages.
///
/// RFC 4991 allows one description for each language, so its documents write the first of each.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(transparent)
)]
pub struct Descriptions(Vec<Description>);

impl Descriptions {
    /// Adds `text` in `language`.
    pub fn push(&mut self, language: impl Into<String>, text: impl Into<String>) {
        self.0.push(Description::new(language, text));
    }

    /// The descriptions, in order.
    pub fn iter(&self) -> std::slice::Iter<'_, Description> {
        self.0.iter()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The English text, or else the first, without the white space around it.
    pub fn text(&self) -> Option<&str> {
        let english = |d: &&Description| {
            d.language
                .split('-')
                .next()
                .is_some_and(|tag| tag.eq_ignore_ascii_case("en"))
        };
        self.iter()
            .find(english)
            .or(self.0.first())
            .map(|d| d.text.trim())
    }

    /// Reads the children of `parent` that have this namespace and name.
    pub fn read(parent: Element<'_>, namespace: &str, name: &str) -> Self {
        parent
            .children_named(namespace, name)
            .map(Description::read)
            .collect()
    }

    /// Writes each description as an element called `name`.
    pub fn write(&self, writer: &mut Writer<'_>, name: &'static str) {
        self.iter()
            .for_each(|description| description.write(writer, name));
    }

    pub(crate) fn read_transport(parent: Element<'_>) -> Self {
        Self::read(parent, NAMESPACE, "description")
    }

    /// RFC 4991 §6 to §8: no two descriptions in one language.
    pub(crate) fn write_transport(&self, writer: &mut Writer<'_>) {
        let mut written = HashSet::new();
        self.iter()
            .filter(|description| written.insert(description.language_tag().to_ascii_lowercase()))
            .for_each(|description| description.write(writer, "description"));
    }
}

impl FromIterator<Description> for Descriptions {
    fn from_iter<I: IntoIterator<Item = Description>>(iter: I) -> Self {
        Self(iter.into_iter().collect())
    }
}

impl<'a> IntoIterator for &'a Descriptions {
    type Item = &'a Description;
    type IntoIter = std::slice::Iter<'a, Description>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
