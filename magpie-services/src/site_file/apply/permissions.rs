//! Applying the net effect of a file's `permissions`.

use std::collections::BTreeMap;

use magpie_core::{Grant, Holder, Permission, PermissionSet, ResourceId};

use crate::draft::default_email;
use crate::site_file::permissions::{PermissionEntry, Rule};
use crate::site_file::problem::{Place, Problem};
use crate::{Draft, RuleError, SiteFile};

/// What the last entry about each slot wants there. `None` is no grant.
type NetEffect = BTreeMap<Slot, Option<PermissionSet>>;

/// The room for one grant: a holder has at most one of each name on a resource.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    resource: ResourceId,
    holder: Holder,
    name: Permission,
}

impl Draft {
    pub(super) fn apply_permissions(
        &mut self,
        file: &SiteFile,
        warnings: &mut Vec<Problem>,
    ) -> Result<(), Problem> {
        self.prepare_all(file);
        let mut effect = NetEffect::new();
        for entry in &file.permissions {
            let cause = match &entry.rule {
                Ok(rule) => match self.add_effect(rule, file, &mut effect) {
                    Ok(()) => continue,
                    Err(error) => error.to_string(),
                },
                Err(unreadable) => unreadable.cause.clone(),
            };
            if !self.may_skip(entry) {
                let reason = "it would take access away, so it cannot be skipped";
                return Err(entry.place.problem(cause).fatal_because(reason));
            }
            warnings.push(
                entry
                    .place
                    .problem(format!("{cause}; the entry is skipped")),
            );
        }
        for (slot, wanted) in effect {
            let outcome = match wanted {
                Some(permission) => {
                    self.set_grant(Grant::new(slot.holder, slot.resource, permission))
                }
                None => self.revoke(slot.holder, slot.resource, slot.name),
            };
            outcome.map_err(|error| Place::file("permissions").problem(error))?;
        }
        Ok(())
    }

    /// A bad entry may be skipped if that leaves nothing open: it only gives access, or its service
    /// is known not to exist.
    fn may_skip(&self, entry: &PermissionEntry) -> bool {
        let is_missing = |name| self.policy().service_named(name).is_none();
        !entry.restricts || entry.service().is_some_and(is_missing)
    }

    /// Prepares the `create` rules in rounds until a round gets no further, since a rule that gives
    /// no type may need a resource that a later one creates. Failures are reported afterwards.
    fn prepare_all(&mut self, file: &SiteFile) {
        let mut waiting: Vec<&Rule> = file
            .permissions
            .iter()
            .filter_map(|entry| entry.rule.as_ref().ok())
            .filter(|rule| !rule.removes)
            .collect();
        while !waiting.is_empty() {
            let changes_before = self.changes().len();
            let mut failed = Vec::new();
            for rule in &waiting {
                if self.prepare(rule, file).is_err() {
                    failed.push(*rule);
                }
            }
            if failed.len() == waiting.len() && self.changes().len() == changes_before {
                break;
            }
            waiting = failed;
        }
    }

    /// Creates the resource and the holders that a `create` rule needs, or nothing if the rule is
    /// bad.
    fn prepare(&mut self, rule: &Rule, file: &SiteFile) -> Result<ResourceId, RuleError> {
        let plan = self.plan_target(&rule.target)?;
        let reached = self.resource(plan.reached)?;
        let resource_type = match plan.missing.last() {
            Some(last) => last.resource_type,
            None => reached.resource_type(),
        };
        self.check_permission(reached, resource_type, rule.permission.name)?;
        // The user is checked before the group is created, so that a bad rule leaves no group.
        if let Some(name) = &rule.user {
            match self.policy().user_named(name) {
                Some(user) => self.check_holder(Holder::User(user.id))?,
                None => self.check_new_user(&name.parse()?, &default_email(name).parse()?)?,
            }
        }
        if let Some(name) = &rule.group {
            self.group_from_file(name, file)?;
        }
        if let Some(name) = &rule.user {
            self.ensure_user(name, None)?;
        }
        self.create_planned(&plan, None)
    }

    /// The resource of a `remove` rule, if it exists.
    fn locate(&self, rule: &Rule) -> Result<Option<ResourceId>, RuleError> {
        let service = self.resource(self.service_of(&rule.target)?)?;
        let steps = rule.target.steps();
        let found = steps
            .iter()
            .try_fold(service, |parent, (name, _)| parent.child(name));
        // A misspelt permission is an error even where there is nothing to remove.
        let checked = found.unwrap_or(service);
        self.check_permission(checked, checked.resource_type(), rule.permission.name)?;
        if let Some(user) = self.user_of(rule) {
            self.check_holder(user)?;
        }
        Ok(found.map(|resource| resource.id()))
    }

    /// Notes what the rule wants, in place of what earlier rules wanted of the same slots.
    fn add_effect(
        &mut self,
        rule: &Rule,
        file: &SiteFile,
        effect: &mut NetEffect,
    ) -> Result<(), RuleError> {
        let resource = if rule.removes {
            self.locate(rule)?
        } else {
            Some(self.prepare(rule, file)?)
        };
        let Some(resource) = resource else {
            return Ok(());
        };
        let name = rule.permission.name;
        let wanted = (!rule.removes).then_some(rule.permission);
        for holder in self.user_of(rule).into_iter().chain(self.group_of(rule)) {
            effect.insert(
                Slot {
                    resource,
                    holder,
                    name,
                },
                wanted,
            );
        }
        Ok(())
    }

    fn user_of(&self, rule: &Rule) -> Option<Holder> {
        let user = self.policy().user_named(rule.user.as_ref()?)?;
        Some(Holder::User(user.id))
    }

    fn group_of(&self, rule: &Rule) -> Option<Holder> {
        let group = self.policy().group_like(rule.group.as_ref()?)?;
        Some(Holder::Group(group.id))
    }
}
