//! Elements that are kept whole.

use iris_transport_xml::xml::{self, Fragment, Limits, Writer};

fn first_child(document: &[u8]) -> Fragment {
    xml::parse(document, &Limits::default(), |root| {
        Ok(root.children().next().unwrap().to_fragment())
    })
    .unwrap()
}

#[test]
fn a_fragment_declares_the_namespaces_that_its_names_and_values_use() {
    let document = b"<r xmlns='d' xmlns:p='a&amp;b' xmlns:v='v' xmlns:unused='u' xmlns:o='old'>\
                     <p:e xmlns:o='new' t='v:x' xml:lang='en'><o:f/>&lt;<!-- c --></p:e></r>";
    let fragment = first_child(document);
    assert_eq!((fragment.namespace(), fragment.name()), ("a&b", "e"));
    assert_eq!(
        fragment.as_str(),
        "<p:e xmlns=\"d\" xmlns:p=\"a&amp;b\" xmlns:v=\"v\" xmlns:o='new' t='v:x' xml:lang='en'>\
         <o:f/>&lt;<!-- c --></p:e>"
    );
    assert_eq!(Fragment::parse(fragment.as_str().as_bytes()), Ok(fragment));
}

#[test]
fn a_fragment_in_no_namespace_stays_there_inside_another_document() {
    let fragment = Fragment::parse(b"<e/>").unwrap();
    let mut out = Vec::new();
    Writer::new(&mut out)
        .element("r")
        .attribute("xmlns", "d")
        .children(|w| w.fragment(&fragment));
    assert_eq!(first_child(&out), fragment);
    assert_eq!(
        fragment.read(|element| Ok(element.namespace().len())),
        Ok(0)
    );
}
