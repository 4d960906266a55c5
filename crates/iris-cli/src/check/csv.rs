//! Results as CSV that a spreadsheet can open safely.

use std::borrow::Cow;

use iris_lookup::Check;

use crate::printable::printable;

const HEADER: [&str; 6] = ["input", "name", "verdict", "statuses", "reason", "code"];

pub(super) fn write(checks: &[Check], with_header: bool, out: &mut Vec<u8>) -> csv::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    if with_header {
        writer.write_record(HEADER)?;
    }
    let mut statuses = String::new();
    for check in checks {
        statuses.clear();
        statuses.extend(check.statuses().flat_map(|status| [" ", status]).skip(1));
        let reason = check.reason().map(ToString::to_string).unwrap_or_default();
        for cell in [
            check.input(),
            check.name().unwrap_or_default(),
            check.verdict().as_str(),
            &statuses,
            &reason,
            check.reason().map_or("", |reason| reason.code()),
        ] {
            writer.write_field(without_formula(&printable(cell)).as_bytes())?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    Ok(writer.flush()?)
}

/// Puts an apostrophe before whatever a spreadsheet would run. That includes what follows a
/// semicolon, at which the spreadsheets of many countries split cells.
fn without_formula(cell: &str) -> Cow<'_, str> {
    if !cell.split(';').any(starts_formula) {
        return Cow::Borrowed(cell);
    }
    let guard = |part| if starts_formula(part) { "'" } else { "" };
    Cow::Owned(
        cell.split_inclusive(';')
            .flat_map(|part| [guard(part), part])
            .collect(),
    )
}

fn starts_formula(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '"')
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_starts_a_formula() {
        for (cell, safe) in [
            ("=1+1", "'=1+1"),
            ("+1", "'+1"),
            ("-a.example", "'-a.example"),
            ("@SUM(A1)", "'@SUM(A1)"),
            ("  ＝1", "'  ＝1"),
            ("a;=1;b;\"+2", "a;'=1;b;'\"+2"),
            ("a-b=c; d", "a-b=c; d"),
        ] {
            assert_eq!(without_formula(cell), safe);
        }
    }
}
