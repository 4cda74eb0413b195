//! Finding things by the names that people type, with a suggestion when one is mistyped.

use magpie_core::{Group, Policy, Resource, User};

use crate::Outcome;

pub(crate) fn not_found<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> String {
    let distance = |other: &&str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    match known
        .min_by_key(distance)
        .filter(|nearest| distance(nearest) <= (name.len() / 3).max(1))
    {
        Some(nearest) => format!("there is no {what} {name:?}; did you mean {nearest:?}?"),
        None => format!("there is no {what} {name:?}"),
    }
}

pub(crate) fn user<'a>(policy: &'a Policy, name: &str) -> Outcome<&'a User> {
    Ok(policy
        .user_named(name)
        .ok_or_else(|| not_found("user", name, policy.users().map(|user| &*user.name)))?)
}

pub(crate) fn service<'a>(policy: &'a Policy, name: &str) -> Outcome<Resource<'a>> {
    Ok(policy
        .service_named(name)
        .ok_or_else(|| not_found("service", name, policy.services().map(|it| it.name())))?)
}

pub(crate) fn group<'a>(policy: &'a Policy, name: &str) -> Outcome<&'a Group> {
    Ok(policy
        .group_named(name)
        .ok_or_else(|| not_found("group", name, policy.groups().map(|group| &*group.name)))?)
}

/// The names in `SERVICE/NAME/…`: the service's, and those under it.
pub(crate) fn split_path(path: &str) -> (&str, Vec<&str>) {
    let mut names = path.split('/').filter(|name| !name.is_empty());
    (names.next().unwrap_or_default(), names.collect())
}

/// The service or resource at `SERVICE/NAME/…`.
pub(crate) fn resource<'a>(policy: &'a Policy, path: &str) -> Outcome<Resource<'a>> {
    let (root, names) = split_path(path);
    names
        .into_iter()
        .try_fold(service(policy, root)?, |at, name| {
            let missing = || {
                format!(
                    "in {}, {}",
                    at.path(),
                    not_found("resource", name, at.children().map(Resource::name))
                )
            };
            Ok(at.child(name).ok_or_else(missing)?)
        })
}
