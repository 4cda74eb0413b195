//! Permissions that follow each other between services, as Cowbird's `sync_permissions` describes
//! them.

mod grammar;
mod key;
mod point;

use std::collections::{BTreeSet, VecDeque};

use magpie_core::{Grant, Holder, Policy};
use magpie_services::{Draft, RuleError};
use serde_json::Value;

use self::point::{Point, Target};

/// The synchronisation points of a site.
#[derive(Debug, Default)]
pub struct Mapping {
    points: Vec<Point>,
    warnings: Vec<String>,
}

impl Mapping {
    /// Checks the value of `sync_permissions`. The error names the point and the cause.
    pub fn read(section: &Value) -> Result<Self, String> {
        let mut mapping = Self::default();
        let entries = section
            .as_object()
            .ok_or("sync_permissions must be a map of points")?;
        for (name, entry) in entries {
            let point = grammar::read_point(name, entry, &mut mapping.warnings)
                .map_err(|cause| format!("sync_permissions: {name}: {cause}"))?;
            mapping.points.push(point);
        }
        Ok(mapping)
    }

    /// The keys that are well formed, but can never match.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Gives the holder of a new grant all that it implies, and all that those imply. A grant that
    /// is gone again implies nothing, so a late event cannot undo a revocation.
    pub fn granted(&self, draft: &mut Draft, grant: Grant) {
        if !is_held(draft.policy(), grant) {
            return;
        }
        // Each permission of a resource is set once, so that rules which contradict each other
        // still settle.
        let mut settled = BTreeSet::from([(grant.resource, grant.permission.name)]);
        let mut pending = VecDeque::from([grant]);
        while let Some(source) = pending.pop_front() {
            for target in self.targets(draft.policy(), source) {
                let name = target.permission.name;
                if let Some(resource) = target.find(draft.policy())
                    && settled.contains(&(resource, name))
                {
                    continue;
                }
                match give(draft, grant.holder, &target) {
                    Ok(given) => {
                        let is_first = settled.insert((given.grant.resource, name));
                        if is_first && given.is_new {
                            pending.push_back(given.grant);
                        }
                    }
                    Err(error) => {
                        tracing::warn!(cause = ?error.to_string(), "a permission cannot be mapped");
                    }
                }
            }
        }
    }

    /// Takes away what a revoked grant implied, unless another grant of its holder implies it too.
    /// It creates nothing.
    pub fn revoked(&self, draft: &mut Draft, grant: Grant) -> Result<(), RuleError> {
        // A grant that is back again still implies all that it did.
        if is_held(draft.policy(), grant) {
            return Ok(());
        }
        let mut pending = VecDeque::from([grant]);
        while let Some(source) = pending.pop_front() {
            for point in &self.points {
                for target in point.targets(draft.policy(), source) {
                    let policy = draft.policy();
                    if let Some(implied) = target.grant_to(policy, grant.holder)
                        && is_held(policy, implied)
                        && !is_implied_by_another(policy, point, implied)
                    {
                        draft.revoke(implied.holder, implied.resource, implied.permission.name)?;
                        pending.push_back(implied);
                    }
                }
            }
        }
        Ok(())
    }

    fn targets(&self, policy: &Policy, grant: Grant) -> Vec<Target> {
        let points = self.points.iter();
        points
            .flat_map(|point| point.targets(policy, grant))
            .collect()
    }
}

fn is_held(policy: &Policy, grant: Grant) -> bool {
    let Some(resource) = policy.resource(grant.resource) else {
        return false;
    };
    resource.grant(grant.holder, grant.permission.name) == Some(grant)
}

fn is_implied_by_another(policy: &Policy, point: &Point, implied: Grant) -> bool {
    policy
        .grants_of(implied.holder)
        .filter(|other| *other != implied)
        .flat_map(|other| point.targets(policy, other))
        .any(|target| target.grant_to(policy, implied.holder) == Some(implied))
}

struct Given {
    grant: Grant,
    /// Whether the holder lacked it before.
    is_new: bool,
}

fn give(draft: &mut Draft, holder: Holder, target: &Target) -> Result<Given, RuleError> {
    let grant = Grant::new(holder, target.ensure(draft)?, target.permission);
    let before = draft.set_grant(grant)?;
    Ok(Given {
        grant,
        is_new: before != Some(grant),
    })
}
