//! The .fi dialect.

use iris_message::das::{Availability, Reply};

fn reply(status: &str) -> Result<Reply, String> {
    let xml = format!(
        "<?xml version='1.0'?>\n<domain authority='fi' entityName='x'>\n\
         <domainName> ää.fi </domainName>{status}</domain>"
    );
    Reply::parse(xml.as_bytes()).map_err(|error| error.to_string())
}

#[test]
fn each_status_is_read_and_written() {
    for &availability in Availability::ALL {
        let expected = Reply::new("fi", "ää.fi", availability);
        assert_eq!(
            reply(&format!("<status> <{availability}/> </status>")),
            Ok(expected.clone())
        );
        assert_eq!(Reply::parse(&expected.to_vec()), Ok(expected));
    }
}

#[test]
fn a_status_that_is_missing_unknown_or_double_is_an_error() {
    for (status, cause) in [
        ("", "lacks <status>"),
        ("<status/>", "exactly one"),
        (
            "<status><available>false</available></status>",
            "<available> is not empty",
        ),
        ("<status><free/></status>", "<free> is no status"),
        ("<status><available/><active/></status>", "exactly one"),
        (
            "<status><available/></status><status><active/></status>",
            "more than one",
        ),
    ] {
        assert!(reply(status).unwrap_err().contains(cause), "{status}");
    }
}
