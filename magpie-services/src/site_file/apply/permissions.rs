//! Applying the net effect of a file's `permissions`.

use std::collections::BTreeMap;

use magpie_core::{Grant, Holder, Period, Permission, PermissionSet, ResourceId};

use super::doubts::Declared;
use super::twins::twins_of;
use crate::draft::default_email;
use crate::site_file::permissions::{PermissionEntry, Rule};
use crate::site_file::problem::{Place, Problem};
use crate::site_file::resemblance::{is_one_slip_apart, looks_like_deny};
use crate::{Draft, RuleError, SiteFile};

/// What the last entry about each slot wants there. `None` is no grant.
type NetEffect = BTreeMap<Slot, Option<(PermissionSet, Period)>>;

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
        let mut restrictions = Vec::new();
        for entry in &file.permissions {
            let rule = match &entry.rule {
                Ok(rule) => rule,
                Err(unreadable) => {
                    warnings.push(self.skip(entry, &unreadable.cause, entry.restricts)?);
                    continue;
                }
            };
            if let Err(error) = self.add_effect(rule, file, &mut effect) {
                let restricts = entry.restricts || is_misspelt_deny(&error);
                warnings.push(self.skip(entry, &error.to_string(), restricts)?);
                continue;
            }
            warnings.extend(entry.doubts.iter().map(|doubt| entry.place.problem(doubt)));
            if entry.restricts {
                restrictions.push((&entry.place, rule));
            }
        }
        let declared = Declared::in_file(file);
        for (place, rule) in restrictions {
            let mut doubts = declared.doubts_of_holders(rule, self.policy());
            if !declared.has_path(&rule.target) {
                doubts.extend(declared.doubts_of_path(&rule.target));
                let of_twins = self.cover_twins(rule, &mut effect);
                doubts.extend(of_twins.map_err(|error| place.problem(error))?);
            }
            warnings.extend(doubts.iter().map(|doubt| place.problem(doubt)));
        }
        for (slot, wanted) in effect {
            let outcome = match wanted {
                // Its removal is left to whatever announces ends.
                Some((_, period)) if self.has_passed(period) && self.has_ended(&slot) => Ok(None),
                Some((permission, period)) if !self.has_passed(period) => self
                    .set_grant(Grant::new(slot.holder, slot.resource, permission).during(period)),
                _ => self.revoke(slot.holder, slot.resource, slot.name),
            };
            outcome.map_err(|error| Place::file("permissions").problem(error))?;
        }
        Ok(())
    }

    fn has_ended(&self, slot: &Slot) -> bool {
        let resource = self.policy().resource(slot.resource);
        let held = resource.and_then(|resource| resource.grant(slot.holder, slot.name));
        held.is_some_and(|held| self.has_passed(held.period))
    }

    /// The warning for a bad entry, if skipping it leaves nothing open: it only gives access, or its
    /// service is known not to exist.
    fn skip(
        &self,
        entry: &PermissionEntry,
        cause: &str,
        restricts: bool,
    ) -> Result<Problem, Problem> {
        if restricts && !entry.service().is_some_and(|name| self.surely_lacks(name)) {
            let reason = "it would take access away, so it cannot be skipped";
            return Err(entry.place.problem(cause).fatal_because(reason));
        }
        Ok(entry
            .place
            .problem(format!("{cause}; the entry is skipped")))
    }

    /// Whether there is no service of that name, and none that the name could be a slip for.
    fn surely_lacks(&self, name: &str) -> bool {
        if name.trim().is_empty() || name.contains('$') {
            return false;
        }
        // Services are often named after their types, and `wfs` is no slip for `wps`.
        if self.site().types().names().any(|known| known == name) {
            return self
                .policy()
                .services()
                .all(|service| !service.name().eq_ignore_ascii_case(name));
        }
        self.policy()
            .services()
            .all(|service| !is_one_slip_apart(name, service.name()))
    }

    /// Extends a deny to the twins of its path, where no entry says otherwise. Returns a warning for
    /// each twin.
    fn cover_twins(
        &mut self,
        rule: &Rule,
        effect: &mut NetEffect,
    ) -> Result<Vec<String>, RuleError> {
        let holders: Vec<_> = self
            .user_of(rule)
            .into_iter()
            .chain(self.group_of(rule))
            .collect();
        let Some(own) = self.locate(rule)? else {
            return Ok(Vec::new());
        };
        let name = rule.permission.name;
        let mut doubts = Vec::new();
        for twin in twins_of(self.resource(own)?) {
            let mut doubt = format!(
                "{:?} differs from the path only in case or accents",
                twin.path
            );
            for &holder in &holders {
                let is_in_force = effect.get(&Slot {
                    resource: own,
                    holder,
                    name,
                }) == Some(&Some((rule.permission, rule.period)));
                if rule.removes || !is_in_force || !twin.is_surely_meant {
                    continue;
                }
                let steps: Vec<_> = twin
                    .rest
                    .iter()
                    .map(|step| (step.name.as_str(), Some(step.resource_type)))
                    .collect();
                // A twin of another type may be unable to hold the rest of the path, or the grant.
                if let Ok(resource) = self.ensure_path(twin.reached, &steps)
                    && self.resource(resource)?.resource_type()
                        == self.resource(own)?.resource_type()
                {
                    effect
                        .entry(Slot {
                            resource,
                            holder,
                            name,
                        })
                        .or_insert(Some((rule.permission, rule.period)));
                } else {
                    doubt.push_str(", and cannot be denied with it");
                    break;
                }
            }
            doubts.push(doubt);
        }
        Ok(doubts)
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
        let wanted = (!rule.removes).then_some((rule.permission, rule.period));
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

/// `read_deny` has the form of a permission's name, so it is read as an allow of an unknown one.
fn is_misspelt_deny(error: &RuleError) -> bool {
    matches!(error, RuleError::Permission { name, .. } if looks_like_deny(name.as_str()))
}
