//! A search set, from whichever reader it came.

use iris_message::{LookupRef, RegistryType, Search, SearchSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Lookup,
    /// A query that a registry type defines.
    Query,
    /// Either, with a bag.
    Bagged,
}

#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub(super) form: Form,
    /// For a query: its namespace, no class, and its name.
    pub(super) lookup: LookupRef<'a>,
}

impl Question<'_> {
    pub(super) fn is_in(&self, class: &str) -> bool {
        self.lookup.class.eq_ignore_ascii_case(class)
    }

    /// Either class finds either form of a name.
    pub(super) fn is_for_domain(&self) -> bool {
        self.is_in("domain-name") || self.is_in("idn")
    }

    pub(super) fn is_dchk(&self) -> bool {
        RegistryType::DCHK.matches(self.lookup.registry_type)
    }
}

impl<'a> From<LookupRef<'a>> for Question<'a> {
    fn from(lookup: LookupRef<'a>) -> Self {
        Self {
            form: Form::Lookup,
            lookup,
        }
    }
}

impl<'a> From<&'a SearchSet> for Question<'a> {
    fn from(set: &'a SearchSet) -> Self {
        let (form, lookup) = match &set.search {
            Search::Lookup(lookup) => (Form::Lookup, lookup.borrowed()),
            Search::Query(query) => (
                Form::Query,
                LookupRef::new(query.namespace(), "", query.name()),
            ),
        };
        Self {
            form: if set.bag.is_some() {
                Form::Bagged
            } else {
                form
            },
            lookup,
        }
    }
}
