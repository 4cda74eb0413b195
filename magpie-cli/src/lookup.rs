//! Finding things by the names that people type, with a suggestion when one is mistyped.

use magpie_core::network::{Network, Node};
use magpie_core::{Group, Policy, Resource, User};

use crate::report::Outcome;

pub(crate) fn user<'a>(policy: &'a Policy, name: &str) -> Outcome<&'a User> {
    let known = policy.users().map(|user| &*user.name);
    policy
        .user_named(name)
        .ok_or_else(|| not_found("user", name, known).into())
}

pub(crate) fn group<'a>(policy: &'a Policy, name: &str) -> Outcome<&'a Group> {
    let known = policy.groups().map(|group| &*group.name);
    policy
        .group_named(name)
        .ok_or_else(|| not_found("group", name, known).into())
}

pub(crate) fn node<'a>(policy: &'a Policy, name: &str) -> Outcome<&'a Node> {
    let network = Network::of(policy);
    let known = network.nodes().map(|node| &*node.name);
    network
        .node_named(name)
        .ok_or_else(|| not_found("node", name, known).into())
}

pub(crate) fn service<'a>(policy: &'a Policy, name: &str) -> Outcome<Resource<'a>> {
    let known = policy.services().map(Resource::name);
    policy
        .service_named(name)
        .ok_or_else(|| not_found("service", name, known).into())
}

/// The service or resource at `SERVICE/NAME/…`.
pub(crate) fn resource<'a>(policy: &'a Policy, path: &str) -> Outcome<Resource<'a>> {
    let path = ResourcePath::split(path);
    let mut reached = service(policy, path.service)?;
    for name in path.names {
        let Some(child) = reached.child(name) else {
            let cause = not_found("resource", name, reached.children().map(Resource::name));
            return Err(format!("in {}, {cause}", reached.path()).into());
        };
        reached = child;
    }
    Ok(reached)
}

/// The resource at `path`, or every service if there is no path.
pub(crate) fn roots<'a>(policy: &'a Policy, path: Option<&str>) -> Outcome<Vec<Resource<'a>>> {
    Ok(match path {
        Some(path) => vec![resource(policy, path)?],
        None => policy.services().collect(),
    })
}

/// The names in `SERVICE/NAME/…`.
pub(crate) struct ResourcePath<'a> {
    pub(crate) service: &'a str,
    /// Those under the service.
    pub(crate) names: Vec<&'a str>,
}

impl<'a> ResourcePath<'a> {
    pub(crate) fn split(path: &'a str) -> Self {
        let mut names = path.split('/').filter(|name| !name.is_empty());
        Self {
            service: names.next().unwrap_or_default(),
            names: names.collect(),
        }
    }
}

/// Says that `name` is unknown, and suggests a known name that is at most a slip in every three
/// letters away.
pub(crate) fn not_found<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> String {
    let typed = name.to_lowercase();
    let distance = |other: &str| strsim::osa_distance(&typed, &other.to_lowercase());
    match known.min_by_key(|other| distance(other)) {
        Some(nearest) if distance(nearest) <= (name.len() / 3).max(1) => {
            format!("there is no {what} {name:?}; did you mean {nearest:?}?")
        }
        _ => format!("there is no {what} {name:?}"),
    }
}
