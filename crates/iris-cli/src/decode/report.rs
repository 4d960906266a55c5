//! One reading of the input: its explanation, and how well it fits.

use std::fmt::{Display, Write};

use crate::outline;
use crate::printable::{is_printable, printable};
use crate::wording::counted;

/// Bytes that fail a check are counted and never shown: read in the wrong way, any field may
/// cover a password.
#[derive(Debug)]
pub(super) struct Report {
    text: String,
    faults: usize,
    /// Roughly, the octets that would hardly look as they do by chance.
    evidence: usize,
    has_xml: bool,
}

impl Report {
    pub(super) fn new(title: &str, input: &[u8]) -> Self {
        Self {
            text: format!("{title}, {}\n", counted(input.len(), "octet")),
            faults: 0,
            evidence: 0,
            has_xml: false,
        }
    }

    pub(super) fn heading(&mut self, heading: impl Display) {
        let _ = writeln!(self.text, "\n{heading}");
    }

    pub(super) fn field(&mut self, name: &str, value: impl Display) {
        let _ = writeln!(self.text, "  {name:<18} {}", printable(&value.to_string()));
    }

    pub(super) fn flag(&mut self, name: &str, set: bool) {
        self.field(name, if set { "yes" } else { "no" });
    }

    pub(super) fn fault(&mut self, fault: impl Display) {
        self.faults += 1;
        let _ = writeln!(self.text, "  fault: {}", printable(&fault.to_string()));
    }

    pub(super) fn credit(&mut self, octets: usize) {
        self.evidence += octets;
    }

    pub(super) fn authority(&mut self, authority: &[u8]) {
        let length = counted(authority.len(), "octet");
        match str::from_utf8(authority) {
            Ok("") => self.field("authority", "(empty)"),
            Ok(text) if is_printable(text) => {
                self.credit(text.len());
                self.field("authority", format_args!("{text} ({length})"));
            }
            _ => self.fault(format_args!("the authority ({length}) is not text")),
        }
    }

    pub(super) fn xml(&mut self, bytes: &[u8]) {
        match outline::document(bytes, 4) {
            Ok(outline) => {
                self.has_xml = true;
                self.credit(bytes.len());
                self.text.push_str(&outline);
            }
            Err(error) => {
                self.credit_start_of_xml(bytes);
                self.fault(error);
            }
        }
    }

    /// Damaged or cut XML at the expected place still speaks for this reading.
    pub(super) fn credit_start_of_xml(&mut self, bytes: &[u8]) {
        if matches!(bytes, [b'<', b'?' | b'a'..=b'z' | b'A'..=b'Z', ..]) {
            self.has_xml = true;
            self.credit(8);
        }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn has_xml(&self) -> bool {
        self.has_xml
    }

    pub(super) fn is_sound(&self) -> bool {
        self.faults == 0
    }

    pub(super) fn is_plausible(&self) -> bool {
        self.is_sound() || self.evidence > 0
    }

    /// The better reading has the higher rank.
    pub(super) fn rank(&self) -> (bool, usize) {
        (self.is_sound(), self.evidence)
    }
}
