//! A few names to try a server with.

use iris_message::{DomainName, StatusKind};

use crate::{Builder, Registration, Registry};

const NAMES: [(&str, &[StatusKind]); 5] = [
    ("milo.example", &[]),
    ("felix.example", &[]),
    ("täst.example", &[]),
    (
        "hobbes.example",
        &[StatusKind::Inactive, StatusKind::RedemptionPeriod],
    ),
    ("nic.example", &[StatusKind::Reserved]),
];

impl Registry {
    /// A small registry for the authority `example`.
    ///
    /// `milo.example`, `felix.example` and `täst.example` are active, `hobbes.example` is in its
    /// redemption period, and `nic.example` is reserved. Every other name under it is free.
    pub fn sample() -> Self {
        let parse = |name| DomainName::parse(name).expect("the sample's names are valid");
        let mut builder = Builder::labelled("the built-in sample");
        builder.authority(parse("example"));
        for (name, statuses) in NAMES {
            let registration = statuses
                .iter()
                .copied()
                .fold(Registration::new(), Registration::status);
            builder.add_with(&parse(name), &registration);
        }
        builder.build()
    }
}
