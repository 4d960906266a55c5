//! A zone file. Whatever stands before a delegation, a load that succeeds has not lost it.

#![no_main]

use iris_fuzz::load;
use iris_registry::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    load(data, |source| source);

    // The name depends on the input's length, so the input cannot easily make it the apex.
    let name = format!("last{}.test", data.len());
    let zone = [
        b"; a zone\n",
        data,
        format!("\n{name}. NS ns.test.\n").as_bytes(),
    ]
    .concat();
    let loaded = load(&zone, |source| {
        source
            .format(Format::Zone)
            .origin("test")
            .skip_bad_lines(true)
    });
    let is_mentioned = String::from_utf8_lossy(data)
        .to_lowercase()
        .contains("last");
    if let Some(registry) = loaded.filter(|_| !is_mentioned) {
        assert!(registry.contains(&name.parse().unwrap()));
    }
});
