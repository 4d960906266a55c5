//! UTF-8 and UTF-16, and nothing else.

use iris_transport_xml::Error;
use iris_transport_xml::xml::{self, Limits};

fn text(bytes: &[u8]) -> Result<String, Error> {
    xml::parse(bytes, &Limits::default(), |root| {
        Ok(root.text().into_owned())
    })
}

#[test]
fn utf8_and_utf16_in_both_byte_orders_give_the_same_text() {
    for start in [
        "",
        "\u{FEFF}",
        "\n",
        "\u{FEFF}<?xml version='1.0' encoding='utf-16'?>",
    ] {
        let document = format!("{start}<a>ä€𝄞</a>");
        let utf16 = |order: fn(u16) -> [u8; 2]| document.encode_utf16().flat_map(order).collect();
        for bytes in [
            document.clone().into_bytes(),
            utf16(u16::to_be_bytes),
            utf16(u16::to_le_bytes),
        ] {
            assert_eq!(text(&bytes).as_deref(), Ok("ä€𝄞"), "{bytes:02x?}");
        }
    }
}

#[test]
fn bad_bytes_are_reported_with_their_offset() {
    let cases: [(&[u8], usize); 3] = [
        (b"<a>\xE4</a>", 3),
        (b"\xFF\xFE<\0\0\xD8a\0", 4),
        (b"\xFE\xFF\0<\0", 4),
    ];
    for (bytes, expected) in cases {
        assert!(matches!(text(bytes), Err(Error::Encoding { offset, .. }) if offset == expected));
    }
}

#[test]
fn another_declared_encoding_is_refused() {
    let result = text(b"<?xml version=\"1.0\" encoding = \"ISO-8859-1\"?><a/>");
    assert_eq!(result, Err(Error::DeclaredEncoding("ISO-8859-1".into())));
}
