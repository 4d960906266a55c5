//! A name list or a table, through the loader and through the reader of `iris check --file`.
//! The first octet picks the settings.

#![no_main]

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use iris_fuzz::{assert_printable, load};
use iris_message::DomainName;
use iris_registry::{DateOrder, FileSource, Format, NameCells, Registry};

fn settings(choice: u8, source: FileSource) -> FileSource {
    match choice % 8 {
        0 => source,
        1 => source.deleted_column(3),
        2 => source
            .skip_bad_lines(true)
            .date_order(DateOrder::MonthFirst),
        3 => source.origin("test").status("reserved"),
        4 => source
            .name_column("domain")
            .status_column(2)
            .created_column(3),
        5 => source.encoding("shift_jis"),
        6 => source.format(Format::Csv).skip_bad_lines(true),
        _ => source.format(Format::List),
    }
}

/// The same text as Windows saves it, and now and then gzipped.
fn saved_otherwise(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    if !text.len().is_multiple_of(16) {
        return bytes;
    }
    let mut gzip = GzEncoder::new(Vec::new(), Compression::none());
    gzip.write_all(&bytes).unwrap();
    gzip.finish().unwrap()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, data)) = data.split_first() else {
        return;
    };
    let cells = NameCells::new(Cursor::new(data.to_vec()), "names").bare_labels(choice % 2 == 1);
    cells
        .filter_map(Result::err)
        .for_each(|error| assert_printable(&error));

    let loaded = load(data, |source| settings(choice, source));
    let Ok(text) = str::from_utf8(data) else {
        return;
    };
    // With these, the bytes may be UTF-16, a container or another code page.
    if choice % 8 == 5 || text.contains(['\0', '\r', '\u{feff}']) || text.starts_with(['P', 'B']) {
        return;
    }
    let count = |registry: &Registry| registry.report().names();
    let otherwise = load(&saved_otherwise(text), |source| settings(choice, source));
    assert_eq!(loaded.as_ref().map(count), otherwise.as_ref().map(count));

    if let (Some(registry), 7) = (loaded, choice % 8) {
        let names = text.lines().filter_map(|line| DomainName::parse(line).ok());
        for name in names.filter(|name| name.parent().is_some()) {
            assert!(registry.contains(&name), "{name} was lost");
        }
    }
});
