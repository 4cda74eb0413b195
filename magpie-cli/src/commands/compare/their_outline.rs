//! The outline of the Python site, from its REST API.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::difference::Subject;
use super::outline::{Grants, Holder, Node, NodeFacts, Outline};
use super::session::{CallError, Session};
use super::workers::Workers;

/// Services by type and by name, each with its tree.
type Forest = BTreeMap<String, BTreeMap<String, View>>;

/// A service or a resource in a tree.
#[derive(Deserialize)]
struct View {
    resource_id: u32,
    #[serde(alias = "service_name")]
    resource_name: String,
    #[serde(default)]
    resource_type: String,
    resource_display_name: Option<String>,
    #[serde(default)]
    permissions: Vec<PermissionView>,
    #[serde(default, alias = "resources")]
    children: BTreeMap<String, View>,
}

#[derive(Deserialize)]
struct PermissionView {
    name: String,
    access: String,
    scope: String,
}

pub(super) fn read(session: &Session, workers: &Workers<'_>) -> Result<Outline, CallError> {
    let mut outline = Outline::default();
    let names: Vec<String> = session.get(&["users"], "", "user_names")?;
    let users = workers.map("reading users", &names, |name| {
        unless_unreadable(holder(session, "users", name, "user"))
    })?;
    for (name, user) in names.into_iter().zip(users) {
        match user {
            Ok(user) => _ = outline.users.insert(name, user),
            Err(cause) => _ = outline.unread.insert(Subject::User { user: name }, cause),
        }
    }
    let names: Vec<String> = session.get(&["groups"], "", "group_names")?;
    let groups = workers.map("reading groups", &names, |name| {
        unless_unreadable(holder(session, "groups", name, "group"))
    })?;
    for (name, group) in names.into_iter().zip(groups) {
        match group {
            Ok(group) => _ = outline.groups.insert(name, group),
            Err(cause) => _ = outline.unread.insert(Subject::Group { group: name }, cause),
        }
    }
    read_trees(session, workers, &mut outline)?;
    Ok(outline)
}

fn read_trees(
    session: &Session,
    workers: &Workers<'_>,
    outline: &mut Outline,
) -> Result<(), CallError> {
    let forest: Forest = session.get(&["resources"], "", "resources")?;
    let services: Vec<_> = services_in(&forest).collect();
    let facts = workers.map("reading services", &services, |service| {
        unless_unreadable(session.get(&["services", &service.resource_name], "", "service"))
    })?;
    for (service, facts) in services.into_iter().zip(facts) {
        let path = service.resource_name.clone();
        match facts {
            Ok(facts) => {
                _ = outline
                    .resources
                    .insert(path, service.node(NodeFacts::Service(facts)))
            }
            Err(cause) => _ = outline.unread.insert(Subject::Resource { path }, cause),
        }
        for (path, view) in service.subtree().into_iter().skip(1) {
            outline
                .resources
                .insert(path, view.node(view.resource_facts()));
        }
    }
    Ok(())
}

/// A user or a group, with its own grants.
fn holder<F: DeserializeOwned>(
    session: &Session,
    collection: &str,
    name: &str,
    key: &str,
) -> Result<Holder<F>, CallError> {
    let facts = session.get(&[collection, name], "", key)?;
    let forest: Forest = session.get(&[collection, name, "resources"], "", "resources")?;
    let mut grants = Grants::new();
    for (path, view) in services_in(&forest).flat_map(View::subtree) {
        for PermissionView {
            name,
            access,
            scope,
        } in &view.permissions
        {
            let held = grants.entry(path.clone()).or_default();
            held.insert(format!("{name}-{access}-{scope}"));
        }
    }
    Ok(Holder { facts, grants })
}

/// Sets apart the failure that concerns one item, after which the comparison can go on.
fn unless_unreadable<T>(result: Result<T, CallError>) -> Result<Result<T, String>, CallError> {
    match result {
        Err(error @ CallError::Unreadable { .. }) => Ok(Err(error.to_string())),
        other => other.map(Ok),
    }
}

fn services_in(forest: &Forest) -> impl Iterator<Item = &View> {
    forest.values().flat_map(BTreeMap::values)
}

impl View {
    /// This service first, then all that is under it, each with its path.
    fn subtree(&self) -> Vec<(String, &Self)> {
        let mut found = Vec::new();
        let mut waiting = vec![(self.resource_name.clone(), self)];
        while let Some((path, view)) = waiting.pop() {
            for child in view.children.values() {
                waiting.push((format!("{path}/{}", child.resource_name), child));
            }
            found.push((path, view));
        }
        found
    }

    fn node(&self, facts: NodeFacts) -> Node {
        Node {
            id: self.resource_id,
            facts,
        }
    }

    fn resource_facts(&self) -> NodeFacts {
        let display_name = self
            .resource_display_name
            .as_ref()
            .filter(|it| !it.is_empty());
        NodeFacts::Resource {
            resource_type: self.resource_type.clone(),
            resource_display_name: display_name.unwrap_or(&self.resource_name).clone(),
        }
    }
}
