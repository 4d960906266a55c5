//! What people type: IRIS URIs, authorities, domain names and times.

#![no_main]

use std::fmt::{Debug, Display};
use std::str::FromStr;

use iris_fuzz::assert_printable;
use iris_message::{Authority, DateTime, DomainName, Uri};

fn read<T: Debug + Display + FromStr<Err: Debug> + PartialEq>(text: &str) -> Option<T> {
    let value: T = text.parse().ok()?;
    assert_printable(&value);
    assert_eq!(value.to_string().parse::<T>().unwrap(), value);
    Some(value)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    read::<Uri>(text);
    read::<Authority>(text);
    read::<DateTime>(text);
    // The Unicode form must lead back to the same name, or one name would be two.
    if let Some(name) = read::<DomainName>(text)
        && let Some(unicode) = name.to_unicode()
    {
        assert_eq!(DomainName::parse(&unicode), Ok(name));
    }
});
