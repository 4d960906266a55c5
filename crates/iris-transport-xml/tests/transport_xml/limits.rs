//! Bounds on a document's shape.

use iris_transport_xml::Error;
use iris_transport_xml::xml::{self, Limit, Limits};

fn exceeded(document: &str, limits: &Limits) -> Option<Limit> {
    match xml::parse(document.as_bytes(), limits, |_| Ok(())) {
        Ok(()) => None,
        Err(Error::Limit { limit, .. }) => Some(limit),
        Err(other) => panic!("{other}: {document}"),
    }
}

fn numbered(count: usize, pattern: &str) -> String {
    (0..count)
        .map(|n| pattern.replace('#', &n.to_string()))
        .collect()
}

#[test]
fn each_limit_admits_its_value_and_refuses_one_more() {
    type Shape = fn(usize) -> String;
    let shapes: [(Limit, Shape); 6] = [
        (Limit::Depth, |n| "<a>".repeat(n) + &"</a>".repeat(n)),
        (Limit::Attributes, |n| {
            format!("<a xmlns='u'{}/>", numbered(n, " b# = '>'"))
        }),
        (Limit::Namespaces, |n| {
            format!(
                "<a xmlns='u'><b{}/></a>",
                numbered(n - 1, "\nxmlns:p#=\"u\"")
            )
        }),
        (Limit::NamespaceLength, |n| {
            format!("<a xmlns='{}'/>", "u".repeat(n))
        }),
        (Limit::NamespaceBytes, |n| {
            let outer = numbered(4, &format!(" xmlns:p#='{}'", "u".repeat(242)));
            format!("<a{outer}><b xmlns='{}'/></a>", "u".repeat(n - 1005))
        }),
        (Limit::Nodes, |n| {
            format!(
                "<a b='c'><!----><?p?><![CDATA[]]>{}</a>",
                "<d/>".repeat(n - 5)
            )
        }),
    ];
    let limits = Limits::default()
        .depth(5)
        .attributes(6)
        .namespaces(7)
        .nodes(20);
    for (limit, shape) in shapes {
        assert_eq!(
            exceeded(&shape(limits.get(limit)), &limits),
            None,
            "{limit}"
        );
        assert_eq!(
            exceeded(&shape(limits.get(limit) + 1), &limits),
            Some(limit)
        );
    }
}

#[test]
fn the_two_costly_inputs_are_refused_by_default() {
    let namespaces = format!(
        "<a{}>{}</a>",
        numbered(1500, " xmlns:p#='u'"),
        "<b/>".repeat(1500)
    );
    assert_eq!(
        exceeded(&namespaces, &Limits::default()),
        Some(Limit::Namespaces)
    );
    let attributes = format!("<a{}/>", numbered(6000, " b#=''"));
    assert_eq!(
        exceeded(&attributes, &Limits::default()),
        Some(Limit::Attributes)
    );
}

#[test]
fn namespaces_of_siblings_do_not_add_up() {
    let document = format!("<a>{}</a>", "<b xmlns='u'></b><c xmlns='u'/>".repeat(100));
    assert_eq!(
        exceeded(&document, &Limits::default().namespaces(1).depth(2)),
        None
    );
}

#[test]
fn tags_inside_comments_and_the_like_neither_count_nor_hide_any() {
    let limits = Limits::default().depth(2);
    for (start, end) in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?p ", "?>")] {
        assert_eq!(
            exceeded(&format!("<a>{start}<b><c><d x='{end}</a>"), &limits),
            None
        );
        let hidden = format!("<a><b>{start}</b></a>{end}<c/></b></a>");
        assert_eq!(exceeded(&hidden, &limits), Some(Limit::Depth));
    }
}

#[test]
fn a_dtd_is_refused() {
    let document = b"<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>";
    assert_eq!(
        xml::parse(document, &Limits::default(), |_| Ok(())),
        Err(Error::Dtd)
    );
}

#[test]
fn a_prefixed_attribute_called_xmlns_sets_no_namespace() {
    let result = xml::parse(b"<a xmlns:p='u' p:xmlns='v'/>", &Limits::default(), |_| {
        Ok(())
    });
    assert!(matches!(result, Err(Error::Malformed(_))));
}
