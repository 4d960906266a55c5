//! The most CPU that one datagram can cost: each of these fills a packet, or all that a packet may
//! inflate to, with what one part of the server is slowest at.

use anyhow::{Result, ensure};
use iris_lwz::Other;
use miniz_oxide::deflate::compress_to_vec;

use crate::bench::answers::write_request;
use crate::bench::load::udp::{LWZ_DEFLATED, Protocol, UdpLoad, ask_lwz, lwz_descriptor};
use crate::bench::names::{AUTHORITY, Names};
use crate::bench::report::{Report, Series, Target, table};
use crate::bench::rig::Rig;
use crate::bench::turns::Contender;

/// The server's default bound on an inflated request.
const INFLATED: usize = 16 * 1024;

/// What 4000 octets leave for the payload.
const PAYLOAD: usize = 4000 - 6 - AUTHORITY.len();

/// Four DEFLATE blocks that hold nothing, and for each of which a decoder builds its tables.
const FOUR_EMPTY_BLOCKS: &[u8] = b"\x02\x08\x20\x80\x00";

/// The largest `make(n)` that the server inflates and that fits a packet, deflated.
///
/// It is put behind nearly as many empty blocks as the server takes, since the costs add up.
fn largest<T: AsRef<[u8]>>(make: impl Fn(usize) -> T) -> Vec<u8> {
    let deflated = |n| {
        [
            FOUR_EMPTY_BLOCKS.repeat(7),
            compress_to_vec(make(n).as_ref(), 9),
        ]
        .concat()
    };
    let sizes: Vec<usize> = (1..=INFLATED).collect();
    let fits = |&n: &usize| make(n).as_ref().len() <= INFLATED && deflated(n).len() <= PAYLOAD;
    deflated(sizes.partition_point(fits))
}

fn many(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

fn request(declarations: &str, search_sets: &str) -> String {
    format!(
        r#"<request xmlns="urn:ietf:params:xml:ns:iris1"{declarations}>{search_sets}</request>"#
    )
}

fn query(declarations: &str, content: &str) -> String {
    request(
        declarations,
        &format!("<searchSet><q>{content}</q></searchSet>"),
    )
}

fn lookups(count: usize, name: impl Fn(usize) -> String) -> Vec<u8> {
    let (names, mut xml): (Vec<_>, _) = ((0..count).map(name).collect(), Vec::new());
    write_request(names.iter().map(String::as_bytes), &mut xml);
    xml
}

/// Distinct letters, for each of which Punycode passes over the whole label.
fn unicode_label(first: char, letters: usize) -> String {
    (first..).take(letters).collect()
}

fn cases(names: Names) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let declarations = |count, length| many(count, |n| format!(r#" xmlns:p{n}="{n:x>length$}""#));
    let (most_namespaces, longest_namespaces) = (declarations(14, 1), declarations(14, 60));
    let attributes = |count, prefix: &str| many(count, |n| format!(r#" {prefix}a{n}="""#));
    let long_idn = format!("{0}.{0}.{0}.{0}.{AUTHORITY}", unicode_label('а', 32));
    let a_label =
        iris_message::DomainName::parse(&format!("{}.{AUTHORITY}", unicode_label('а', 32)))?;
    let limits = r#"<searchSet><lookupEntity registryType="dchk1" entityClass="iris" entityName="limits"/></searchSet>"#;
    let utf16 = |text: String| {
        format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    // Each prefix ends with the one before it, so the longest counts as a mention of them all.
    let nested_prefixes = many(14, |n| {
        format!(r#" xmlns:{}="{n:x>50}""#, "p".repeat(n + 1))
    });
    let queries = |count| format!("<searchSet><{}:q/></searchSet>", "p".repeat(14)).repeat(count);
    let growing = ["㌖".repeat(9).as_str(); 10].join(".");
    let growing_lookup = limits
        .replace(r#""iris""#, r#""idn""#)
        .replace("limits", &growing);
    // Fourteen use up what a datagram may bring of internationalised names, and all of them are
    // still read in a request of 8 KiB.
    let costly_names = growing_lookup.repeat(14);
    let shortest_query = "<searchSet><q>:</q></searchSet>";
    let within_8_kib = request(&most_namespaces, &costly_names).len();
    let within_8_kib = ((8 << 10) - within_8_kib) / shortest_query.len();
    let after_names = |declarations: &str, search_set: &str| {
        largest(|n| {
            request(
                declarations,
                &(costly_names.clone() + &search_set.repeat(n)),
            )
        })
    };
    Ok(vec![
        (
            "Queries that inherit every namespace",
            largest(|n| request(&nested_prefixes, &queries(n))),
        ),
        (
            "Costly names, then such queries",
            after_names(&nested_prefixes, &queries(1)),
        ),
        (
            "Costly names, then the shortest queries",
            after_names(&most_namespaces, shortest_query),
        ),
        (
            "Costly names, then the shortest queries up to 8 KiB",
            largest(|n| {
                let queries = shortest_query.repeat(n.min(within_8_kib));
                request(&most_namespaces, &(costly_names.clone() + &queries))
            }),
        ),
        (
            "Costly names, then elements",
            largest(|n| {
                let elements = format!("<searchSet><q>{}</q></searchSet>", "<a/>x".repeat(n));
                request(&most_namespaces, &(costly_names.clone() + &elements))
            }),
        ),
        ("3 MB of spaces", compress_to_vec(&vec![b' '; 3_000_000], 9)),
        (
            "Empty DEFLATE blocks",
            FOUR_EMPTY_BLOCKS.repeat(PAYLOAD / FOUR_EMPTY_BLOCKS.len()),
        ),
        (
            "As many namespaces as children",
            largest(|n| query(&declarations(n, 1), &"<a/>".repeat(n))),
        ),
        (
            "Attributes on one element",
            largest(|n| query("", &format!("<a{}/>", attributes(n, "")))),
        ),
        (
            "Nesting",
            largest(|n| query("", &("<a>".repeat(n) + &"</a>".repeat(n)))),
        ),
        (
            "Elements",
            largest(|n| query(&most_namespaces, &"<a/>".repeat(n))),
        ),
        (
            "Elements between text",
            largest(|n| query(&most_namespaces, &"<a/>x".repeat(n))),
        ),
        (
            "Elements in UTF-16",
            largest(|n| utf16(query("", &"<a/>".repeat(n)))),
        ),
        (
            "Elements that declare a namespace",
            largest(|n| query(&most_namespaces, &r#"<a xmlns="b"/>"#.repeat(n))),
        ),
        (
            "Attributes in a long namespace",
            largest(|n| {
                query(
                    &longest_namespaces,
                    &format!("<a{}/>", attributes(32, "p13:")).repeat(n),
                )
            }),
        ),
        (
            "Character references",
            largest(|n| query("", &"&#65;<![CDATA[x]]>".repeat(n))),
        ),
        (
            "Queries under long namespaces",
            largest(|n| request(&longest_namespaces, &shortest_query.repeat(n))),
        ),
        (
            "Taken names",
            largest(|n| lookups(n, |n| names.name(n as u64).as_str().into())),
        ),
        (
            "Free names as A-labels",
            largest(|n| lookups(n, |_| a_label.to_string())),
        ),
        (
            "Names of four Unicode labels",
            largest(|n| lookups(n, |_| long_idn.clone())),
        ),
        (
            "Names of one overlong Unicode label",
            largest(|n| lookups(n, |_| unicode_label('一', 189))),
        ),
        (
            "Names that grow when normalised",
            largest(|n| lookups(n, |_| growing.clone())),
        ),
        (
            "One huge Unicode name",
            largest(|n| lookups(1, |_| unicode_label('一', n))),
        ),
        (
            "Lookups of the limits",
            largest(|n| request("", &limits.repeat(n))),
        ),
    ])
}

/// Sends one datagram over and over, and demands the same reply each time.
struct Repeat {
    payload: Vec<u8>,
    reply: Vec<u8>,
}

impl Protocol for Repeat {
    type Question = ();
    const ID_AT: usize = 1;

    fn request(&self, id: u16, _: u64, out: &mut Vec<u8>) {
        lwz_descriptor(LWZ_DEFLATED, id, out);
        out.extend_from_slice(&self.payload);
    }

    fn check(&self, (): &(), reply: &[u8]) -> Result<()> {
        ensure!(
            reply[0] == self.reply[0] && reply[3..] == self.reply[3..],
            "the reply changed: {}",
            reply.escape_ascii()
        );
        Ok(())
    }
}

fn describe(reply: &[u8]) -> Result<String> {
    Ok(match reply[0] & 0x03 {
        0 => "response".into(),
        1 => "version information".into(),
        2 => "size information".into(),
        _ => Other::parse(&reply[3..])?.kind,
    })
}

pub(in crate::bench) fn worst(rig: &Rig, report: &mut Report) -> Result<()> {
    let server = rig.iris(&rig.list(rig.small)?, &[])?;
    let mut measured: Vec<(&str, String, Series)> = Vec::new();
    for (name, payload) in cases(rig.small)? {
        let reply = ask_lwz(server.lwz(), LWZ_DEFLATED, &payload)?;
        let said = describe(&reply)?;
        let mut contender = Contender::new(
            name,
            &[server.pid()],
            UdpLoad::new(server.lwz(), 1, Repeat { payload, reply })?,
        );
        (0..rig.plan.turns).try_for_each(|_| contender.take_turn(rig.plan.turn / 20))?;
        measured.push((name, said, contender.cpu));
    }
    measured.sort_by(|a, b| b.2.median().total_cmp(&a.2.median()));
    report.add(
        "The costliest datagram: CPU",
        &measured[0].2,
        "µs",
        Target::AtMost(1000.0),
    );
    let rows = measured
        .into_iter()
        .map(|(name, said, cpu)| [name.into(), said, format!("{:.0} µs", cpu.median())]);
    table(["One datagram full of", "Reply", "CPU"], rows);
    Ok(())
}
