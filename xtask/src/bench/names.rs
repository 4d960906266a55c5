//! Seeded domain names, each computed from its number, so that the load needs no table of them.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

pub(super) const AUTHORITY: &str = "example";

/// The first letters of a label spell its number, which keeps the names distinct.
const NUMBER_LETTERS: usize = 6;
const NUMBERS: u64 = 26_u64.pow(NUMBER_LETTERS as u32);

/// Coprime with 26, so multiplying by it shuffles the numbers without making two equal.
const SHUFFLE: u64 = 190_921_399;

/// A label of 8 to 18 letters, 13 on average, under [`AUTHORITY`].
#[derive(Clone, Copy, Default)]
pub(super) struct Name {
    text: [u8; 26],
    label_len: usize,
}

impl Name {
    pub(super) fn label(&self) -> &[u8] {
        &self.text[..self.label_len]
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.text[..self.label_len + 1 + AUTHORITY.len()]
    }

    pub(super) fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).expect("names are ASCII")
    }
}

/// A name, and what the server must say of it.
#[derive(Clone, Copy, Default)]
pub(super) struct Query {
    pub(super) name: Name,
    pub(super) taken: bool,
}

/// A registry in which the names numbered below `count` are taken.
#[derive(Clone, Copy)]
pub(super) struct Names {
    pub(super) seed: u64,
    pub(super) count: u64,
}

impl Names {
    pub(super) fn name(&self, number: u64) -> Name {
        let mut random = SmallRng::seed_from_u64(self.seed.rotate_left(32) ^ number).next_u64();
        let mut name = Name {
            label_len: 8 + (random % 11) as usize,
            ..Name::default()
        };
        random /= 11;
        let mut spelt = (number * SHUFFLE + self.seed % NUMBERS) % NUMBERS;
        for (position, letter) in name.text[..name.label_len].iter_mut().enumerate() {
            let digits = if position < NUMBER_LETTERS {
                &mut spelt
            } else {
                &mut random
            };
            *letter = b'a' + (*digits % 26) as u8;
            *digits /= 26;
        }
        name.text[name.label_len] = b'.';
        name.text[name.label_len + 1..][..AUTHORITY.len()].copy_from_slice(AUTHORITY.as_bytes());
        name
    }

    /// The query with this serial number: any of the taken names, or of as many free ones.
    pub(super) fn query(&self, serial: u64) -> Query {
        let number = SmallRng::seed_from_u64(!self.seed.rotate_left(32) ^ serial).next_u64()
            % (2 * self.count);
        Query {
            name: self.name(number),
            taken: number < self.count,
        }
    }

    pub(super) fn write_list(&self, path: &Path) -> io::Result<()> {
        write_lines(path, "", self.count, |out, number| {
            writeln!(out, "{}", self.name(number).as_str())
        })
    }

    /// An export with one of three statuses and two dates for each name.
    pub(super) fn write_table(&self, path: &Path) -> io::Result<()> {
        let head = "domain,status,created,expires\n";
        write_lines(path, head, self.count, |out, number| {
            let status = ["ok", "clientTransferProhibited", "serverHold"][number as usize % 3];
            let (month, day) = (1 + number % 12, 1 + number % 28);
            let (name, created) = (self.name(number), 1995 + number % 31);
            writeln!(
                out,
                "{},{status},{created}-{month:02}-{day:02},2027-{month:02}-{day:02}",
                name.as_str()
            )
        })
    }

    /// The first `count` queries, as input for `iris check`.
    pub(super) fn write_queries(&self, path: &Path) -> io::Result<()> {
        write_lines(path, "", self.count, |out, serial| {
            writeln!(out, "{}", self.query(serial).name.as_str())
        })
    }

    /// A zone that delegates each name to two servers of one of a thousand providers.
    pub(super) fn write_zone(&self, path: &Path) -> io::Result<()> {
        let apex = format!(
            "$ORIGIN {AUTHORITY}.\n$TTL 86400\n@ IN SOA ns.nic.test. hostmaster.nic.test. 1 1800 900 604800 3600\n@ IN NS ns.nic.test.\n"
        );
        write_lines(path, &apex, self.count, |out, number| {
            let name = self.name(number);
            (1..=2).try_for_each(|ns| {
                writeln!(
                    out,
                    "{}. IN NS ns{ns}.provider{}.test.",
                    name.as_str(),
                    number % 1000
                )
            })
        })
    }
}

fn write_lines(
    path: &Path,
    head: &str,
    count: u64,
    mut line: impl FnMut(&mut BufWriter<File>, u64) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    out.write_all(head.as_bytes())?;
    (0..count).try_for_each(|number| line(&mut out, number))?;
    // Otherwise the system would write it back in the middle of a measurement.
    out.into_inner()?.sync_all()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn names_are_distinct_with_thirteen_letters_on_average_and_half_the_queries_hit() {
        let names = Names {
            seed: 1,
            count: 20_000,
        };
        let taken: HashSet<_> = (0..names.count)
            .map(|number| names.name(number).as_str().to_owned())
            .collect();
        assert_eq!(taken.len(), 20_000);
        let letters: usize = taken
            .iter()
            .map(|name| name.strip_suffix(".example").unwrap().len())
            .sum();
        assert!((258_000..262_000).contains(&letters), "{letters}");

        let queries: Vec<_> = (0..10_000).map(|serial| names.query(serial)).collect();
        assert!(
            queries
                .iter()
                .all(|query| query.taken == taken.contains(query.name.as_str()))
        );
        assert!((4800..5200).contains(&queries.iter().filter(|query| query.taken).count()));
    }
}
