//! Finds, in the first rows of a list or table, its header and the column of names.
//!
//! Where that is in doubt the answer is an error, because the wrong column frees every name.

use std::collections::HashSet;

use super::date::read_date;
use super::error::quote;
use super::header::{Rank, fold, is_of_other_names, is_title, name_rank, role_of};
use super::name::{is_label, looks_like_name, normalize_name};
use super::rows::{Row, Shape, sample_rows};
use super::status::is_known_status;
use super::{Column, Format, LoadError, LoadErrorKind};

/// A header stands below at most this many rows of title.
const MOST_TITLES: usize = 20;

/// What the reader is after.
pub(super) struct Goal<'a> {
    /// The column of names, if the user gave it.
    pub(super) column: Option<&'a Column>,
    /// Headers of other columns that the user gave.
    pub(super) headers: Vec<&'a str>,
    pub(super) format: Option<Format>,
    /// Names may lack a dot, so that `domain` is one.
    pub(super) bare_labels: bool,
    /// The names are questions: a URL is one, and a bad one gets its own verdict later.
    pub(super) questions: bool,
}

pub(super) struct Layout {
    pub(super) shape: Shape,
    pub(super) name: usize,
    pub(super) header: Option<Row>,
    /// Rows up to this line are titles or the header.
    pub(super) preamble: u64,
    /// The first line of each title.
    pub(super) titles: Vec<u64>,
    /// The sample's rows of data.
    pub(super) body: Vec<Row>,
}

impl Layout {
    pub(super) fn find(sample: &[u8], goal: &Goal<'_>) -> Result<Self, LoadError> {
        let shape = goal.shape(sample)?;
        let (comments, rows): (Vec<_>, Vec<_>) = sample_rows(sample, shape)
            .into_iter()
            .partition(|row| row.commented);
        let survey = Survey::new(goal, &rows, matches!(shape, Shape::List));

        let header = survey
            .header()
            .or_else(|| survey.commented_header(&comments));
        let titles = survey.titles(header);
        let preamble = titles
            .iter()
            .copied()
            .chain(header.map(|row| row.line))
            .max()
            .unwrap_or(0);
        let mut body: Vec<Row> = rows
            .iter()
            .filter(|row| row.line > preamble)
            .cloned()
            .collect();
        // The rule that psql and Markdown draw under a header.
        let is_rule =
            |row: &Row| row.bytes.len() > 3 && row.bytes.iter().all(|b| b"-=+: ".contains(b));
        let ruled = header.is_some() && body.first().is_some_and(is_rule);
        let preamble = if ruled { body.remove(0).line } else { preamble };

        let name = match goal.column {
            Some(column) => locate(column, header, &body, goal.setting())?,
            None if survey.is_list => 0,
            None => survey.name_column(header, &body)?,
        };
        let shape = match shape {
            Shape::List => shape,
            #[cfg(feature = "csv")]
            Shape::Delimited(dialect) => {
                let least = body.iter().chain(header).map(Row::len).min().unwrap_or(0);
                Shape::Delimited(dialect.expecting(name, least))
            }
        };
        let header = header.cloned();
        Ok(Self {
            shape,
            name,
            header,
            preamble,
            titles,
            body,
        })
    }

    /// Whether a row is data: no title, no comment, and not the header again, as in joined files.
    #[inline]
    pub(super) fn is_data(&self, row: &Row) -> bool {
        if row.commented {
            return self.name > 0
                && row.line > self.preamble
                && looks_like_name(&row.text(self.name));
        }
        let repeats = |header: &Row| header.bytes == row.bytes && header.ends == row.ends;
        row.line > self.preamble && !self.header.as_ref().is_some_and(repeats)
    }
}

/// The index of a column that the user gave with `setting`.
pub(super) fn locate(
    column: &Column,
    header: Option<&Row>,
    body: &[Row],
    setting: &str,
) -> Result<usize, LoadError> {
    let width = body
        .iter()
        .chain(header)
        .map(Row::len)
        .max()
        .unwrap_or(usize::MAX);
    let reason = match (column, header) {
        (Column::Number(number), _) if (1..=width).contains(number) => return Ok(number - 1),
        (Column::Number(0), _) => "0, but columns count from 1".to_owned(),
        (Column::Number(number), _) => format!("{number}, but the last column is {width}"),
        (Column::Header(wanted), None) => {
            format!(
                "{}, but no header row has that; give the column's number",
                quote(wanted)
            )
        }
        (Column::Header(wanted), Some(header)) => {
            let having = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
                (0..header.len())
                    .filter(|&index| same(&header.text(index)))
                    .collect()
            };
            let exact = having(&|text| text == wanted);
            let alike = having(&|text| !text.is_empty() && fold(text) == fold(wanted));
            match (exact.as_slice(), alike.as_slice()) {
                ([index], _) | (_, [index]) => return Ok(*index),
                (_, []) => format!(
                    "{}, but the header has {}",
                    quote(wanted),
                    list(header, 0..header.len())
                ),
                _ => format!(
                    "{}, which several columns have; give the number",
                    quote(wanted)
                ),
            }
        }
    };
    Err(LoadErrorKind::Setting.because(format!("{setting} is {reason}")))
}

fn list(row: &Row, columns: impl Iterator<Item = usize>) -> String {
    let shown = columns
        .take(24)
        .map(|index| format!("{} ({})", quote(row.cell(index)), index + 1));
    shown.collect::<Vec<_>>().join(", ")
}

impl Goal<'_> {
    fn setting(&self) -> &'static str {
        if self.questions {
            "--column"
        } else {
            "`name_column`"
        }
    }

    pub(super) fn is_name(&self, text: &str) -> bool {
        looks_like_name(text) || self.questions && text.contains("://")
    }

    #[cfg(feature = "csv")]
    fn shape(&self, sample: &[u8]) -> Result<Shape, LoadError> {
        use super::delimited::Dialect;

        let detected = || Dialect::detect(sample, |text| self.is_name(text));
        Ok(match self.format {
            Some(Format::List) => Shape::List,
            Some(_) => Shape::Delimited(detected().unwrap_or(Dialect::COMMA)),
            None => detected().map_or(Shape::List, Shape::Delimited),
        })
    }

    /// Read as a list, a table fails at its first row.
    #[cfg(not(feature = "csv"))]
    fn shape(&self, _: &[u8]) -> Result<Shape, LoadError> {
        match self.format {
            Some(Format::Csv) => Err(super::needs_feature("csv")),
            _ => Ok(Shape::List),
        }
    }
}

struct Survey<'a> {
    goal: &'a Goal<'a>,
    rows: &'a [Row],
    /// The rows above the first that has a name in a column of names.
    lead: &'a [Row],
    is_list: bool,
}

impl<'a> Survey<'a> {
    fn new(goal: &'a Goal<'a>, rows: &'a [Row], is_list: bool) -> Self {
        let mut survey = Self {
            goal,
            rows,
            lead: rows,
            is_list,
        };
        let is_data = |&index: &usize| {
            let row: &Row = &rows[index];
            let named =
                |column| goal.is_name(&row.text(column)) && !survey.is_given(&row.text(column));
            (0..row.len()).any(|column| {
                named(column) && (is_list || survey.holds_names(column, &rows[index..]))
            })
        };
        let most = rows.len().min(MOST_TITLES + 1);
        survey.lead = &rows[..(0..most).find(is_data).unwrap_or(most)];
        survey
    }

    /// Whether at least half of a column's values are names.
    fn holds_names(&self, column: usize, rows: &[Row]) -> bool {
        let values = rows
            .iter()
            .map(|row| row.text(column))
            .filter(|text| !text.is_empty());
        let (names, all) = values.fold((0, 0), |(names, all), text| {
            (names + usize::from(self.goal.is_name(&text)), all + 1)
        });
        names > 0 && names * 2 >= all
    }

    /// Whether the user gave this as a header.
    fn is_given(&self, text: &str) -> bool {
        let name = match self.goal.column {
            Some(Column::Header(header)) => Some(header.as_str()),
            _ => None,
        };
        let mut given = self.goal.headers.iter().copied().chain(name);
        !text.is_empty() && given.any(|header| fold(header) == fold(text))
    }

    /// How much a row looks like a header: 3 if the user gave one of its cells, 2 if one means
    /// the names, 1 if all are words, 0 if it may be data.
    fn likeness(&self, row: &Row) -> u8 {
        let is_value = |text: &str| {
            let is_date = !matches!(read_date(text, None), Ok(None) | Err(_));
            is_date
                || is_known_status(text) && role_of(text).is_none()
                || text.parse::<f64>().is_ok()
        };
        let has_value = || row.texts().any(|text| is_value(&text));
        if row.texts().any(|text| self.is_given(&text)) {
            3
        } else if self.goal.bare_labels
            && (self.is_list || has_value())
            && row.texts().any(|text| is_label(&text))
        {
            0
        } else if row.texts().any(|text| name_rank(&text).is_some()) {
            2
        } else {
            let is_word = |text: &str| !text.trim_end_matches('.').contains('.');
            let words = row.filled() > 1 && row.texts().all(|text| is_word(&text)) && !has_value();
            // With no name in sight, words are as likely to be data.
            u8::from(words && self.lead.len() < self.rows.len() && !self.goal.bare_labels)
        }
    }

    fn header(&self) -> Option<&'a Row> {
        let fits = |&(index, row): &(usize, &Row)| {
            self.likeness(row) > 0
                && self.lead[..index]
                    .iter()
                    .all(|above| self.may_be_title(above, row))
        };
        let candidates = self
            .lead
            .iter()
            .enumerate()
            .filter(fits)
            .map(|(_, row)| row);
        // "Domains" above "Verkkonimi;Tila" is the title. Of two equal rows of words the second is
        // data, and of two that mean the names the first is a title.
        candidates.max_by_key(|row| {
            let likeness = self.likeness(row);
            let place = if likeness > 1 {
                row.line
            } else {
                u64::MAX - row.line
            };
            (
                likeness == 3,
                row.filled() > 1,
                likeness,
                row.filled(),
                place,
            )
        })
    }

    /// Whether skipping `row`, which stands above `header`, can lose no name.
    fn may_be_title(&self, row: &Row, header: &Row) -> bool {
        let is_prose = |text: &str| {
            text.contains(char::is_whitespace)
                && !text.split_whitespace().all(|word| word.contains('.'))
        };
        if self.is_list {
            return is_prose(&row.text(0)) || name_rank(&row.text(0)).is_some();
        }
        let is_attempt =
            |text: &str| (self.goal.bare_labels || text.contains('.')) && !is_prose(text);
        let mut names =
            (0..header.len()).filter(|&column| name_rank(&header.text(column)).is_some());
        row.filled() < header.filled() || !names.any(|column| is_attempt(&row.text(column)))
    }

    /// `# domain,status`, as the last line before the data.
    fn commented_header(&self, comments: &'a [Row]) -> Option<&'a Row> {
        let first = self.rows.first().filter(|_| !self.is_list)?;
        let row = comments.iter().rfind(|row| row.line < first.line)?;
        (row.len() == first.len() && self.likeness(row) > 1).then_some(row)
    }

    fn titles(&self, header: Option<&Row>) -> Vec<u64> {
        let is_skipped = |row: &&Row| match header {
            Some(header) => row.line < header.line,
            None => {
                let text = row.text(0);
                let announces = text.len() == 5 && text.starts_with("sep=") || text == "sep=";
                let names_none = !text.split_whitespace().any(looks_like_name);
                announces
                    || !self.goal.questions && row.filled() == 1 && is_title(&text) && names_none
            }
        };
        self.lead
            .iter()
            .take_while(is_skipped)
            .map(|row| row.line)
            .collect()
    }

    fn name_column(&self, header: Option<&Row>, body: &[Row]) -> Result<usize, LoadError> {
        let width = header.map_or_else(|| body.iter().map(Row::len).max().unwrap_or(1), Row::len);
        let title = |column| header.map(|row| row.text(column)).unwrap_or_default();
        let ranked =
            |rank| (0..width).filter(move |&column| name_rank(&title(column)) == Some(rank));
        let holds_names = |&column: &usize| self.holds_names(column, body);

        let mut found: Vec<usize> = ranked(Rank::Sure).filter(holds_names).collect();
        if found.is_empty() {
            let bare = ranked(Rank::Perhaps).filter(|_| self.goal.bare_labels);
            if let Some(column) = ranked(Rank::Sure).chain(bare).next() {
                return Ok(column);
            }
            let is_ours = |&column: &usize| {
                let is_other = is_of_other_names(&title(column)) || are_hosts(column, body);
                !is_other && (name_rank(&title(column)).is_some() || !mostly_repeat(column, body))
            };
            // Labels without a dot cannot be told from other words, nor by their neighbours.
            let by_content = self.goal.questions || !self.goal.bare_labels;
            let named: Vec<usize> = (0..width)
                .filter(holds_names)
                .filter(|_| by_content)
                .collect();
            found = named.iter().copied().filter(is_ours).collect();
            if found.is_empty() && self.goal.questions {
                found = named;
            }
        }

        // The A-label and the U-label may stand side by side, the latter only where it differs.
        let fullest = found
            .iter()
            .copied()
            .rev()
            .max_by_key(|&column| names(column, body).flatten().count());
        let setting = self.goal.setting();
        let shown = header.or(body.first());
        let reason = match (fullest, shown) {
            (Some(best), _) if found.iter().all(|&other| agree(best, other, body)) => {
                return Ok(best);
            }
            (Some(_), Some(row)) => format!(
                "several columns hold domain names: {}",
                list(row, found.into_iter())
            ),
            (None, Some(row)) => match ranked(Rank::Perhaps).next() {
                Some(column) => return Ok(column),
                None if self.goal.questions && header.is_none() => return Ok(0),
                None => format!(
                    "it is not clear which column holds the names: {}",
                    list(row, 0..row.len())
                ),
            },
            (_, None) => return Ok(0),
        };
        let reason = format!("{reason}; set {setting} to a header or a number");
        Err(LoadErrorKind::Ambiguous.because(reason))
    }
}

fn names(column: usize, rows: &[Row]) -> impl Iterator<Item = Option<String>> {
    rows.iter().map(move |row| {
        normalize_name(&row.text(column), &mut String::new())
            .ok()
            .map(str::to_owned)
    })
}

fn agree(best: usize, other: usize, rows: &[Row]) -> bool {
    names(best, rows)
        .zip(names(other, rows))
        .all(|(best, other)| other.is_none() || best == other)
}

/// Whether most values are like `ns1.host.example` or `kate.ns.host.example`.
fn are_hosts(column: usize, rows: &[Row]) -> bool {
    let is_host = |name: &String| {
        let stems = name
            .rsplit('.')
            .skip(2)
            .map(|label| label.split(|c: char| !c.is_ascii_alphabetic()).next());
        stems.flatten().any(|stem| {
            matches!(
                stem,
                "ns" | "dns" | "pdns" | "mx" | "mail" | "whois" | "www"
            )
        })
    };
    let all: Vec<String> = names(column, rows).flatten().collect();
    all.iter().filter(|name| is_host(name)).count() * 2 > all.len()
}

/// Whether few values come again and again, as registrars do. A name that has a row for each of
/// its name servers repeats too, but only on rows that follow each other.
fn mostly_repeat(column: usize, rows: &[Row]) -> bool {
    let mut all: Vec<String> = names(column, rows).flatten().collect();
    let count = all.len();
    all.dedup();
    let distinct = all.iter().collect::<HashSet<_>>().len();
    count > 2 && distinct == 1 || all.len() > 3 && distinct * 2 <= all.len()
}
