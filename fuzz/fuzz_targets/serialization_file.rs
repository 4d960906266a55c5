//! A serialization. The streaming reader must keep every domain that a parser of whole documents
//! sees, and every entity must give a readable answer.

#![no_main]

use iris_fuzz::{PEER, load};
use iris_message::xml::{self, Limits};
use iris_message::{DomainName, Entity, EntityId, Error, IRIS_NAMESPACE, Request, Response};
use iris_registry::{Context, Format, Service, ServiceConfig, Transport};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(registry) = load(data, |source| source.format(Format::Serialization)) else {
        return;
    };
    let mut ids = Vec::new();
    let _ = xml::parse(data, &Limits::default(), |root| {
        for child in root.children() {
            ids.extend(EntityId::read(
                child.child(IRIS_NAMESPACE, "source").unwrap_or(child),
            ));
            // Only the loader obeys a declared code page.
            if let Ok(Entity::Domain(domain)) = Entity::read(child)
                && data.is_ascii()
            {
                let name = DomainName::parse(&domain.name).unwrap();
                assert!(
                    name.parent().is_none() || registry.contains(&name),
                    "{name} was lost"
                );
            }
        }
        Ok(())
    });

    let service = Service::new(registry, ServiceConfig::new());
    for id in ids {
        let authority = if id.authority.is_empty() {
            "127.0.0.1"
        } else {
            &id.authority
        };
        let (context, mut out) = (
            Context::new(authority, PEER.ip(), Transport::Xpc),
            Vec::new(),
        );
        if service
            .answer(&context, &Request::from(id.lookup).to_vec(), &mut out)
            .is_ok()
        {
            let read = Response::parse(&out);
            let text = String::from_utf8_lossy(&out);
            assert!(
                matches!(read, Ok(_) | Err(Error::Limit { .. })),
                "{read:?}: {text}"
            );
        }
    }
});
