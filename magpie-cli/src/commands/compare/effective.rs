//! Comparing what each user may do with what Python says they may.

use std::collections::{BTreeMap, HashSet};

use magpie_api::program::Ruling;
use magpie_core::{Access, Resource, User};
use magpie_services::Site;
use serde::Deserialize;

use super::difference::{Difference, Subject, allowed_or_refused};
use super::outline::Outline;
use super::session::{CallError, Session};
use super::workers::Workers;

/// Which resources Python is asked about, at one call for each user.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    EveryResource,
    /// The services, each resource where either site has a grant for the user or their groups, and
    /// under each of those one other resource of each type. The rest inherit just what that one does.
    EveryCase,
}

/// A user and a resource that both sites have.
pub(super) struct Probe<'a> {
    user: &'a User,
    resource: Resource<'a>,
    their_id: u32,
}

#[derive(Deserialize)]
struct EffectiveView {
    name: String,
    access: String,
    #[serde(default)]
    reason: String,
}

pub(super) fn probes<'a>(
    site: &'a Site,
    theirs: &Outline,
    ours: &Outline,
    coverage: Coverage,
) -> Vec<Probe<'a>> {
    let policy = site.policy();
    let shared: Vec<_> = policy
        .services()
        .flat_map(Resource::subtree)
        .filter_map(|resource| Some((resource, theirs.resources.get(&resource.path())?.id)))
        .collect();
    let mut probes = Vec::new();
    for user in policy.users() {
        if !theirs.users.contains_key(&user.name) {
            continue;
        }
        let granted: HashSet<_> = granted_paths(theirs, &user.name)
            .chain(granted_paths(ours, &user.name))
            .filter_map(|path| policy.resource_at(path))
            .map(Resource::id)
            .collect();
        let mut cases = HashSet::new();
        for &(resource, their_id) in &shared {
            let source = std::iter::successors(Some(resource), |it| it.parent())
                .find(|it| granted.contains(&it.id()))
                .unwrap_or(resource.root())
                .id();
            let case = (source, source == resource.id(), resource.resource_type());
            if coverage == Coverage::EveryResource || cases.insert(case) {
                probes.push(Probe {
                    user,
                    resource,
                    their_id,
                });
            }
        }
    }
    probes
}

/// Where a user or one of their groups holds a grant.
fn granted_paths<'a>(
    outline: &'a Outline,
    name: &str,
) -> impl Iterator<Item = &'a String> + use<'a> {
    outline.users.get(name).into_iter().flat_map(|user| {
        let names = user.facts.group_names.iter();
        let groups = names.filter_map(|name| outline.groups.get(name));
        user.grants
            .keys()
            .chain(groups.flat_map(|group| group.grants.keys()))
    })
}

pub(super) fn differences(
    site: &Site,
    probes: &[Probe<'_>],
    session: &Session,
    workers: &Workers<'_>,
) -> Result<Vec<Difference>, CallError> {
    let found = workers.map("comparing effective permissions", probes, |probe| {
        let id = probe.their_id.to_string();
        let path = ["users", &probe.user.name, "resources", &id, "permissions"];
        match session.get::<Vec<EffectiveView>>(&path, "?effective=true", "permissions") {
            Ok(theirs) => Ok(probe.differences(site, &theirs)),
            Err(error @ CallError::Unreadable { .. }) => Ok(vec![Difference::unread(
                probe.subject(),
                &error.to_string(),
            )]),
            Err(error) => Err(error),
        }
    })?;
    Ok(found.into_iter().flatten().collect())
}

impl Probe<'_> {
    fn subject(&self) -> Subject {
        Subject::Effective {
            user: self.user.name.clone(),
            path: self.resource.path(),
        }
    }

    fn differences(&self, site: &Site, theirs: &[EffectiveView]) -> Vec<Difference> {
        let policy = site.policy();
        let principal = policy
            .principal(self.user.id)
            .unwrap_or(policy.anonymous())
            .at(magpie_store::now());
        let mut theirs: BTreeMap<_, _> = theirs.iter().map(|view| (&*view.name, view)).collect();
        let mut found = Vec::new();
        for &permission in site.permissions_on(self.resource) {
            let decision = principal.effective(self.resource, permission);
            let their = theirs.remove(permission.as_str());
            if their.is_some_and(EffectiveView::is_allowed) != decision.is_allowed() {
                let python = their.map_or("not offered".to_owned(), EffectiveView::in_words);
                let ours = allowed_or_refused(decision.is_allowed());
                let difference =
                    Difference::new(self.subject(), permission.as_str(), &python, ours);
                found.push(difference.because([Ruling::new(policy, permission, decision).because]));
            }
        }
        for their in theirs.into_values().filter(|view| view.is_allowed()) {
            found.push(Difference::new(
                self.subject(),
                &their.name,
                &their.in_words(),
                "not offered",
            ));
        }
        found
    }
}

impl EffectiveView {
    fn is_allowed(&self) -> bool {
        self.access == Access::Allow.as_str()
    }

    fn in_words(&self) -> String {
        format!(
            "{} ({})",
            allowed_or_refused(self.is_allowed()),
            self.reason
        )
    }
}
