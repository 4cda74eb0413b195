//! Permissions that follow each other between services, as Cowbird's `sync_permissions` describes them.

mod grammar;
mod key;

use std::collections::{BTreeSet, VecDeque};

use magpie_core::{Grant, Holder, PermissionSet, Policy, Resource, ResourceId, ResourceType};
use magpie_services::{Draft, RuleError};
use magpie_store::Step;
use serde::Deserialize;
use serde_json::Value;

use self::key::{Fit, Key};

/// The synchronisation points of a site.
#[derive(Debug, Default)]
pub struct Mapping {
    points: Vec<Point>,
    warnings: Vec<String>,
}

#[derive(Debug)]
struct Point {
    name: String,
    keys: Vec<Key>,
    rules: Vec<Rule>,
}

/// Holding `when` on the key `source` implies holding `then` on the key `target`.
#[derive(Debug)]
struct Rule {
    source: usize,
    when: PermissionSet,
    target: usize,
    then: PermissionSet,
}

type Path = Vec<(String, Option<ResourceType>)>;

impl Point {
    fn best_key(&self, resource: Resource<'_>) -> Option<(usize, Fit)> {
        let (service_type, path) = (
            &resource.root().service()?.service_type,
            Step::down_to(resource),
        );
        let keys = self
            .keys
            .iter()
            .enumerate()
            .filter(|(_, key)| key.service_type == *service_type);
        let mut fits: Vec<_> = keys
            .filter_map(|(at, key)| Some((at, key.fit(&path)?)))
            .collect();
        fits.sort_by_key(|(_, fit)| fit.score);
        let best = fits.pop()?;
        if fits
            .last()
            .is_some_and(|(_, second)| second.score == best.1.score)
        {
            tracing::warn!(point = self.name, resource = ?resource.path(), "two keys fit equally well, so nothing is mapped");
            return None;
        }
        Some(best)
    }

    /// What a grant implies.
    fn targets(&self, policy: &Policy, grant: Grant) -> Vec<(Path, PermissionSet)> {
        let is_source = self.rules.iter().any(|rule| rule.when == grant.permission);
        let Some((key, fit)) = policy
            .resource(grant.resource)
            .filter(|_| is_source)
            .and_then(|it| self.best_key(it))
        else {
            return Vec::new();
        };
        let target = |rule: &Rule| {
            Some((
                self.keys
                    .get(rule.target)?
                    .fill(&fit)?
                    .into_iter()
                    .map(|(name, kind)| (name.to_owned(), kind))
                    .collect(),
                rule.then,
            ))
        };
        self.rules
            .iter()
            .filter(|rule| rule.source == key && rule.when == grant.permission)
            .filter_map(target)
            .collect()
    }
}

fn find(policy: &Policy, path: &Path) -> Option<ResourceId> {
    let ((service, _), below) = path.split_first()?;
    below
        .iter()
        .try_fold(policy.service_named(service)?, |at, (name, _)| {
            at.child(name)
        })
        .map(Resource::id)
}

impl Mapping {
    /// Checks the value of `sync_permissions`. The error names the point and the cause.
    pub fn read(section: &Value) -> Result<Self, String> {
        let mut mapping = Self::default();
        for (name, entry) in section
            .as_object()
            .ok_or("sync_permissions must be a map of points")?
        {
            let point = grammar::PointEntry::deserialize(entry)
                .map_err(|error| error.to_string())
                .and_then(|it| it.read(name, &mut mapping.warnings));
            mapping
                .points
                .push(point.map_err(|cause| format!("sync_permissions: {name}: {cause}"))?);
        }
        Ok(mapping)
    }

    /// The keys that are well formed, but can never match.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Gives the holder of a new grant all that it implies, and all that those imply. A grant that is gone again implies
    /// nothing, so a late event cannot undo a revocation.
    pub fn granted(&self, draft: &mut Draft, grant: Grant) {
        // Each place is set once, so that rules which contradict each other still settle.
        let mut settled = BTreeSet::from([(grant.resource, grant.permission.name)]);
        let mut pending: VecDeque<_> = is_held(draft.policy(), grant)
            .then_some(grant)
            .into_iter()
            .collect();
        while let Some(source) = pending.pop_front() {
            for (path, set) in self
                .points
                .iter()
                .flat_map(|point| point.targets(draft.policy(), source))
                .collect::<Vec<_>>()
            {
                if find(draft.policy(), &path).is_some_and(|id| settled.contains(&(id, set.name))) {
                    continue;
                }
                match give(draft, grant.holder, &path, set) {
                    Ok((target, is_new)) => pending.extend(
                        (settled.insert((target.resource, set.name)) && is_new).then_some(target),
                    ),
                    Err(error) => {
                        tracing::warn!(cause = ?error.to_string(), "a permission cannot be mapped")
                    }
                }
            }
        }
    }

    /// Takes away what a revoked grant implied, unless another grant of its holder implies it too. It creates nothing.
    pub fn revoked(&self, draft: &mut Draft, grant: Grant) -> Result<(), RuleError> {
        let mut pending: VecDeque<_> = (!is_held(draft.policy(), grant))
            .then_some(grant)
            .into_iter()
            .collect();
        while let Some(source) = pending.pop_front() {
            for point in &self.points {
                for (path, set) in point.targets(draft.policy(), source) {
                    let policy = draft.policy();
                    let Some(target) = find(policy, &path)
                        .map(|id| Grant::new(grant.holder, id, set))
                        .filter(|it| is_held(policy, *it))
                    else {
                        continue;
                    };
                    let implies = |other: Grant| {
                        point.targets(policy, other).iter().any(|(path, then)| {
                            *then == set && find(policy, path) == Some(target.resource)
                        })
                    };
                    if !policy
                        .grants_of(grant.holder)
                        .any(|other| other != target && implies(other))
                    {
                        draft.revoke(grant.holder, target.resource, set.name)?;
                        pending.push_back(target);
                    }
                }
            }
        }
        Ok(())
    }
}

fn is_held(policy: &Policy, grant: Grant) -> bool {
    policy
        .resource(grant.resource)
        .and_then(|it| it.grant(grant.holder, grant.permission.name))
        == Some(grant)
}

/// Returns the grant, and whether it is new.
fn give(
    draft: &mut Draft,
    holder: Holder,
    path: &Path,
    set: PermissionSet,
) -> Result<(Grant, bool), RuleError> {
    let steps: Vec<_> = path
        .iter()
        .map(|(name, kind)| (name.as_str(), *kind))
        .collect();
    let ((name, _), below) = steps.split_first().unwrap_or((&("", None), &[]));
    let service = draft
        .policy()
        .service_named(name)
        .ok_or_else(|| RuleError::Missing(magpie_services::Kind::Service, (*name).to_owned()))?
        .id();
    let grant = Grant::new(holder, draft.ensure_path(service, below)?, set);
    Ok((grant, draft.set_grant(grant)? != Some(grant)))
}
