//! An immutable map from short byte strings to short byte strings, packed into cache lines.
//!
//! A key's hash picks a bucket that holds whole entries, so a lookup, hit or miss, usually
//! touches one place in memory however large the table is. What does not fit its bucket goes
//! to a next, much smaller level, and leaves a mark in the bucket that says when to look there.

use std::hash::{BuildHasher, Hasher};
use std::ops::Deref;

use foldhash::quality::RandomState;

use super::bucket::{BUCKET, Bucket, Buckets, HEADER, ROOM, unpack};

/// The most that a key and its value may take together.
pub(super) const MAX_ENTRY: usize = ROOM - HEADER;
/// How full buckets are planned to be. More would save memory and spill more.
const FILL: f64 = 0.85;
/// Buckets are fetched this many at a time while building, so that the cache misses overlap.
const BATCH: usize = 16;
/// As many keys as an LWZ server receives at once.
const PREFETCH: usize = 64;

/// Entries in the order they were given. Of two with one key, the later counts.
#[derive(Default)]
pub(super) struct Entries {
    bytes: Vec<u8>,
}

impl Entries {
    /// Adds an entry. Key and value together must not exceed [`MAX_ENTRY`].
    pub(super) fn push(&mut self, key: &[u8], value: &[u8]) {
        assert!(
            key.len() + value.len() <= MAX_ENTRY,
            "an entry fits a bucket"
        );
        self.bytes
            .extend_from_slice(&[key.len() as u8, value.len() as u8]);
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
    }
}

struct Level {
    /// Seeded at random, so that no one can register names that all share a bucket.
    hasher: RandomState,
    buckets: Buckets,
}

impl Level {
    /// Places what it can of `entries`, which is not empty, and returns the rest.
    fn build(entries: &Entries) -> (Self, Entries) {
        let mut by_length = [0_u64; ROOM + 1];
        for entry in unpack(&entries.bytes) {
            by_length[entry.0.len()] += 1;
        }
        let needed: f64 = (HEADER..=ROOM)
            .map(|length| by_length[length] as f64 / (ROOM / length) as f64)
            .sum();
        let mut level = Self {
            hasher: RandomState::default(),
            buckets: Buckets::empty((needed / FILL) as usize + 1),
        };

        let mut rest = Entries::default();
        let mut pending = unpack(&entries.bytes).peekable();
        let mut batch = Vec::with_capacity(BATCH);
        while pending.peek().is_some() {
            batch.extend(
                (&mut pending)
                    .take(BATCH)
                    .map(|entry| (entry, level.place(entry.key()))),
            );
            for (_, (index, _)) in &batch {
                level.buckets.get(*index).fetch();
            }
            for (entry, (index, mark)) in batch.drain(..) {
                if !level.buckets.get_mut(index).insert(entry, mark) {
                    rest.bytes.extend_from_slice(entry.0);
                }
            }
        }
        (level, rest)
    }

    /// The key's bucket, and its mark for [`Bucket::has_spilled`].
    fn place(&self, key: &[u8]) -> (usize, u8) {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(key);
        let hash = hasher.finish();
        let index = (u128::from(hash) * self.buckets.len() as u128) >> 64;
        (index as usize, 1 << (hash & 7))
    }
}

/// The finished map.
#[derive(Default)]
pub(super) struct Table {
    levels: Vec<Level>,
}

impl Table {
    /// Builds the table in time linear in the number of entries.
    pub(super) fn build(entries: Entries) -> Self {
        let given = entries.bytes.len();
        let table = Self::place_all(entries);
        let held: usize = table.buckets().map(|bucket| bucket.used()).sum();
        if held >= given - given / 8 {
            return table;
        }
        // Room was planned for duplicates too, as when a zone and a list hold the same names.
        let mut distinct = Entries {
            bytes: Vec::with_capacity(held),
        };
        for (key, value) in table.iter() {
            distinct.push(key, value);
        }
        drop(table);
        Self::place_all(distinct)
    }

    fn place_all(mut entries: Entries) -> Self {
        let mut levels = Vec::new();
        while !entries.bytes.is_empty() {
            let (level, rest) = Level::build(&entries);
            levels.push(level);
            entries = rest;
        }
        Self { levels }
    }

    /// Brings the buckets of the first [`PREFETCH`] keys into the cache.
    ///
    /// The hashing comes first and the reads follow in a row, so that their waits overlap.
    pub(super) fn prefetch(&self, keys: impl Iterator<Item = impl Deref<Target = [u8]>>) {
        // Few keys lie beyond two levels, and a table with only one is small.
        let [first, second, ..] = &self.levels[..] else {
            return;
        };
        let (mut places, mut count) = ([((0, 0), 0); PREFETCH], 0);
        for (place, key) in places.iter_mut().zip(keys) {
            *place = (first.place(&key), second.place(&key).0);
            count += 1;
        }
        let (mut spilled, mut spills) = ([0; PREFETCH], 0);
        for &((index, _), _) in &places[..count] {
            first.buckets.get(index).fetch();
        }
        for &((index, mark), next) in &places[..count] {
            spilled[spills] = next;
            spills += usize::from(first.buckets.get(index).has_spilled(mark));
        }
        for &index in &spilled[..spills] {
            second.buckets.get(index).fetch();
        }
    }

    pub(super) fn get(&self, key: &[u8]) -> Option<&[u8]> {
        for level in &self.levels {
            let (index, mark) = level.place(key);
            let bucket = level.buckets.get(index);
            bucket.fetch();
            if let Some(entry) = bucket.entries().find(|entry| entry.has_key(key)) {
                return Some(entry.value());
            }
            if !bucket.has_spilled(mark) {
                break;
            }
        }
        None
    }

    /// Every key once with its value, in no particular order.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.buckets()
            .flat_map(|bucket| bucket.entries())
            .map(|entry| (entry.key(), entry.value()))
    }

    fn buckets(&self) -> impl Iterator<Item = Bucket<&[u8; BUCKET]>> {
        self.levels.iter().flat_map(|level| level.buckets.iter())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn numbered(count: u32, copies: u32) -> Table {
        let mut entries = Entries::default();
        for number in (0..copies).flat_map(|_| 0..count) {
            // One byte for the suffix and 13 letters.
            entries.push(format!("{number:014}").as_bytes(), b"");
        }
        Table::build(entries)
    }

    fn bytes(table: &Table) -> usize {
        table.buckets().count() * BUCKET
    }

    #[test]
    fn a_name_of_13_letters_takes_under_28_bytes() {
        let table = numbered(50_000, 1);
        assert_eq!(table.iter().count(), 50_000);
        assert!(bytes(&table) < 28 * 50_000, "{} bytes", bytes(&table));
    }

    #[test]
    fn duplicates_take_no_room() {
        let table = numbered(20_000, 3);
        assert_eq!(table.iter().count(), 20_000);
        assert!(bytes(&table) < 28 * 20_000, "{} bytes", bytes(&table));
    }

    #[test]
    fn most_keys_lie_in_the_first_bucket_that_is_read() {
        let table = numbered(50_000, 1);
        let first = table.levels[0]
            .buckets
            .iter()
            .flat_map(|bucket| bucket.entries())
            .count();
        assert!(first > 42_500, "{first} of 50,000");
    }

    #[test]
    fn any_number_of_keys_can_be_prefetched_from_a_table_of_any_size() {
        for table in [numbered(0, 1), numbered(1, 1), numbered(5000, 1)] {
            let keys: Vec<_> = table.iter().map(|(key, _)| key).collect();
            // Backwards come the keys of the last levels, each of which has spilled.
            table.prefetch(keys.iter().rev().copied());
            assert!(keys.iter().all(|key| table.get(key).is_some()));
        }
    }

    #[test]
    fn an_empty_table_holds_nothing() {
        assert_eq!(Table::build(Entries::default()).get(b"a"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: RngSeed::Fixed(715),
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_equals_an_ordinary_map_where_the_later_entry_wins(
            given in vec((vec(0..3_u8, 0..7), 0..=MAX_ENTRY - 6, any::<u8>()), 0..600),
            asked in vec(vec(0..3_u8, 0..8), 100),
        ) {
            let mut entries = Entries::default();
            let mut model = BTreeMap::new();
            for (key, length, byte) in given {
                // Mostly short values, so that buckets hold several entries.
                let value = vec![byte; if byte < 32 { length } else { length % 20 }];
                entries.push(&key, &value);
                model.insert(key, value);
            }
            let table = Table::build(entries);
            for key in model.keys().chain(&asked) {
                prop_assert_eq!(table.get(key), model.get(key).map(Vec::as_slice));
            }
            prop_assert_eq!(table.iter().count(), model.len());
        }
    }
}
