//! Asking for access, and answering. Nothing that the one who asks is told depends on what exists.

mod answering;
mod asking;

use magpie_core::{Policy, Resource};

pub(crate) use self::answering::{Approval, approve, decline, to_answer};
pub(crate) use self::asking::{ask, own, wish_for_address, withdraw};
use super::resources::nearest;

fn names_in(path: &str) -> Vec<&str> {
    path.split('/').filter(|name| !name.is_empty()).collect()
}

/// The last registered resource on the way down a path that starts with a service's name.
fn nearest_on<'a>(policy: &'a Policy, path: &str) -> Option<Resource<'a>> {
    let names = names_in(path);
    let (service, names) = names.split_first()?;
    Some(nearest(policy.service_named(service)?, names).0)
}
