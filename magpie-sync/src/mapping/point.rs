//! A synchronisation point: keys, and the rules that lead from one to another.

use magpie_core::{Grant, Holder, PermissionSet, Policy, Resource, ResourceId};
use magpie_services::{Draft, Kind, RuleError};
use magpie_store::Step;

use super::key::{Fit, Key, Node};
use crate::held::held_at_any_dates;

#[derive(Debug)]
pub(super) struct Point {
    pub(super) name: String,
    pub(super) keys: Vec<Key>,
    pub(super) rules: Vec<Rule>,
}

/// Holding `when` on the key `source` implies holding `then` on the key `target`. Keys are given by
/// their position in the point.
#[derive(Debug)]
pub(super) struct Rule {
    pub(super) source: usize,
    pub(super) when: PermissionSet,
    pub(super) target: usize,
    pub(super) then: PermissionSet,
}

/// A permission that a grant implies, on a resource that may not exist yet.
pub(super) struct Target {
    /// The path from the service down.
    path: Vec<Node>,
    pub(super) permission: PermissionSet,
}

/// A key that fits a resource.
struct Candidate {
    key: usize,
    fit: Fit,
}

/// What a grant implies directly, by any of the points.
pub(super) fn targets(points: &[Point], policy: &Policy, grant: Grant) -> Vec<Target> {
    let points = points.iter();
    points
        .flat_map(|point| point.targets(policy, grant))
        .collect()
}

/// Those of a grant's [`targets`] that its holder has.
pub(super) fn held_targets(points: &[Point], policy: &Policy, grant: Grant) -> Vec<Grant> {
    targets(points, policy, grant)
        .iter()
        .filter_map(|target| target.grant_to(policy, grant.holder))
        .filter_map(|implied| held_at_any_dates(policy, implied))
        .filter(|held| *held != grant)
        .collect()
}

impl Point {
    fn targets(&self, policy: &Policy, grant: Grant) -> Vec<Target> {
        // Fitting the keys costs more than this, and may warn.
        if !self.rules.iter().any(|rule| rule.when == grant.permission) {
            return Vec::new();
        }
        let resource = policy.resource(grant.resource);
        let Some(source) = resource.and_then(|resource| self.best_key(resource)) else {
            return Vec::new();
        };
        self.rules
            .iter()
            .filter(|rule| rule.source == source.key && rule.when == grant.permission)
            .filter_map(|rule| self.target_of(rule, &source.fit))
            .collect()
    }

    fn target_of(&self, rule: &Rule, fit: &Fit) -> Option<Target> {
        Some(Target {
            path: self.keys.get(rule.target)?.fill(fit)?,
            permission: rule.then,
        })
    }

    fn best_key(&self, resource: Resource<'_>) -> Option<Candidate> {
        let service_type = &resource.root().service()?.service_type;
        let path = Step::down_to(resource);
        let mut candidates = Vec::new();
        for (index, key) in self.keys.iter().enumerate() {
            if key.service_type == *service_type
                && let Some(fit) = key.fit(&path)
            {
                candidates.push(Candidate { key: index, fit });
            }
        }
        candidates.sort_by_key(|candidate| candidate.fit.score);
        let best = candidates.pop()?;
        if candidates
            .last()
            .is_some_and(|second| second.fit.score == best.fit.score)
        {
            tracing::warn!(
                point = self.name,
                resource = ?resource.path(),
                "two keys fit equally well, so nothing is mapped"
            );
            return None;
        }
        Some(best)
    }
}

impl Target {
    /// The resource, if it exists.
    pub(super) fn find(&self, policy: &Policy) -> Option<ResourceId> {
        let (service, below) = self.path.split_first()?;
        let mut resource = policy.service_named(&service.name)?;
        for node in below {
            resource = resource.child(&node.name)?;
        }
        Some(resource.id())
    }

    /// The grant that gives this to a holder, if the resource exists.
    fn grant_to(&self, policy: &Policy, holder: Holder) -> Option<Grant> {
        Some(Grant::new(holder, self.find(policy)?, self.permission))
    }

    /// The resource, created if it is missing. A service is never created.
    pub(super) fn ensure(&self, draft: &mut Draft) -> Result<ResourceId, RuleError> {
        let mut nodes = self.path.iter();
        let name = nodes.next().map_or("", |service| &service.name);
        let Some(service) = draft.policy().service_named(name).map(Resource::id) else {
            return Err(RuleError::Missing(Kind::Service, name.to_owned()));
        };
        let below: Vec<_> = nodes
            .map(|node| (node.name.as_str(), Some(node.resource_type)))
            .collect();
        draft.ensure_path(service, &below)
    }
}
