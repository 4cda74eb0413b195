//! Bringing a site into line with its files.
//!
//! Only the net effect of the entries is applied, so a second load changes nothing. Entries that wait for a resource
//! which a later one creates are tried again, so the order of files does not matter.

use std::collections::BTreeMap;

use magpie_core::{Grant, GroupId, Holder, Permission, PermissionSet, ResourceId, Secret, UserId};

use super::permissions::{PermissionEntry, ResourceEntry, Rule, Target};
use super::{Place, Problem, SiteFile, UserEntry};
use crate::draft::default_email;
use crate::{BuiltIns, Draft, Kind, RuleError, ServiceTypes, Site};

/// What is left for the caller to do after [`Draft::apply_file`].
///
/// ```
/// # use magpie_services::*;
/// let file = SiteFile::parse("site.yml", b"permissions: [{service: gone, permission: read, group: anonymous}]")?;
/// let mut draft = Draft::new(Site::default());
/// draft.ensure_built_ins(&BuiltIns::default())?;
///
/// let applied = draft.apply_file(&file)?;
/// assert!(applied.warnings[0].to_string().starts_with("site.yml: permissions, entry 1: "));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The entries that were skipped, and why.
    pub warnings: Vec<Problem>,
    /// The passwords of the users that were created. A policy does not hold them.
    pub passwords: Vec<(UserId, Secret)>,
}

impl Site {
    /// The site that the file describes, with the built-in groups and no database, and warnings of skipped entries.
    pub fn from_file(
        file: &SiteFile,
        types: ServiceTypes,
    ) -> Result<(Self, Vec<Problem>), Problem> {
        let mut draft = Draft::new(Self::new(types));
        draft
            .ensure_built_ins(&BuiltIns::default())
            .map_err(|error| Place::file("built-in accounts").problem(error))?;
        let applied = draft.apply_file(file)?;
        Ok((draft.finish().0, applied.warnings))
    }
}

type Outcome = BTreeMap<(ResourceId, Holder, Permission), Option<PermissionSet>>;

impl Draft {
    /// Creates or overwrites the file's services, creates its missing accounts and resources, and sets its grants.
    /// Whatever the file does not mention stays.
    ///
    /// A bad `permissions` entry is skipped with a warning, unless it would have taken access away from a service that
    /// exists. That, and any other bad entry, is an error.
    pub fn apply_file(&mut self, file: &SiteFile) -> Result<Applied, Problem> {
        let mut applied = Applied {
            warnings: file.warnings.clone(),
            passwords: Vec::new(),
        };
        for (name, entry) in &file.providers {
            let outcome = match self
                .policy()
                .service_named(name)
                .map(|service| service.id())
            {
                Some(id) => self
                    .update_service(id, |service| *service = entry.service.clone())
                    .map(drop),
                None => self
                    .create_service_named(name, entry.service.clone())
                    .map(drop),
            };
            outcome.map_err(|error| entry.place.problem(format!("{name:?}: {error}")))?;
        }
        for (name, entry) in &file.groups {
            self.group_from_file(name, file)
                .map_err(|error| entry.place.problem(error))?;
        }
        for entry in file.users.values() {
            self.user_from_file(entry, file, &mut applied)
                .map_err(|error| entry.place.problem(error))?;
        }
        self.apply_resources(&file.resources)?;
        self.apply_permissions(file, &mut applied.warnings)?;
        Ok(applied)
    }

    fn group_from_file(&mut self, name: &str, file: &SiteFile) -> Result<GroupId, RuleError> {
        if let Some(group) = self.policy().group_like(name) {
            return Ok(group.id);
        }
        self.create_group(&name.parse()?, |group| {
            if let Some(entry) = file.groups.get(name) {
                (group.description, group.terms) = (entry.description.clone(), entry.terms.clone());
                group.discoverable = entry.discoverable;
            }
        })
    }

    fn user_from_file(
        &mut self,
        entry: &UserEntry,
        file: &SiteFile,
        applied: &mut Applied,
    ) -> Result<(), RuleError> {
        if self.policy().user_named(&entry.name).is_some() {
            return Ok(());
        }
        let user = self.named_user(&entry.name, entry.email.as_deref())?;
        self.set_disabled(user, entry.disabled)?;
        if let Some(password) = &entry.password {
            self.rules().check_password(password)?;
            applied.passwords.push((user, password.clone()));
        }
        for name in entry.group.iter().chain(&entry.groups) {
            let group = self.group_from_file(name, file)?;
            if self
                .policy()
                .group(group)
                .is_some_and(|it| it.terms.is_some())
                && !entry.groups.contains(name)
            {
                let cause = format!(
                    "{} is not added to {name}, whose terms they have not accepted",
                    entry.name
                );
                applied.warnings.push(entry.place.problem(cause));
            } else if !self.policy().is_member(user, group) {
                self.add_member(user, group)?;
            }
        }
        Ok(())
    }

    fn named_user(&mut self, name: &str, email: Option<&str>) -> Result<UserId, RuleError> {
        match self.policy().user_named(name) {
            Some(user) => Ok(user.id),
            None => self.create_user(
                &name.parse()?,
                &email
                    .map_or_else(|| default_email(name), str::to_owned)
                    .parse()?,
            ),
        }
    }

    fn service_of(&self, target: &Target) -> Result<ResourceId, RuleError> {
        let service = self
            .policy()
            .service_named(&target.service)
            .map(|service| service.id());
        service.ok_or_else(|| RuleError::Missing(Kind::Service, target.service.clone()))
    }

    fn apply_resources(&mut self, entries: &[ResourceEntry]) -> Result<(), Problem> {
        let mut parents_first: Vec<_> = entries.iter().collect();
        parents_first.sort_by_cached_key(|entry| entry.target.steps().len());
        parents_first.into_iter().try_for_each(|entry| {
            self.apply_resource(entry)
                .map_err(|it| entry.place.problem(it))
        })
    }

    fn apply_resource(&mut self, entry: &ResourceEntry) -> Result<(), RuleError> {
        let (mut at, missing) =
            self.plan_path(self.service_of(&entry.target)?, &entry.target.steps())?;
        for (number, (name, resource_type)) in (1..).zip(&missing) {
            let display_name = entry
                .display_name
                .as_deref()
                .filter(|_| number == missing.len());
            at = self.create_resource(at, name, *resource_type, display_name)?;
        }
        Ok(())
    }

    fn apply_permissions(
        &mut self,
        file: &SiteFile,
        warnings: &mut Vec<Problem>,
    ) -> Result<(), Problem> {
        let mut waiting: Vec<&Rule> = file
            .permissions
            .iter()
            .filter_map(|it| it.rule.as_ref().ok())
            .collect();
        waiting.retain(|rule| !rule.removes);
        loop {
            let before = (waiting.len(), self.changes().len());
            waiting.retain(|rule| self.prepare(rule, file).is_err());
            if waiting.is_empty() || before == (waiting.len(), self.changes().len()) {
                break;
            }
        }
        let mut outcome = Outcome::new();
        for entry in &file.permissions {
            if let Err(cause) = self.note(entry, file, &mut outcome) {
                let service = entry
                    .rule
                    .as_ref()
                    .map_or_else(|it| it.service.as_ref(), |it| Some(&it.target.service));
                if entry.restricts
                    && service.is_none_or(|name| self.policy().service_named(name).is_some())
                {
                    return Err(entry.place.problem(format!(
                        "{cause}; it would take access away, so it cannot be skipped"
                    )));
                }
                warnings.push(
                    entry
                        .place
                        .problem(format!("{cause}; the entry is skipped")),
                );
            }
        }
        for ((resource, holder, name), set) in outcome {
            let done = match set {
                Some(set) => self.set_grant(Grant::new(holder, resource, set)),
                None => self.revoke(holder, resource, name),
            };
            done.map_err(|error| Place::file("permissions").problem(error))?;
        }
        Ok(())
    }

    /// Creates the resource and the holders that a `create` rule needs, or nothing if the rule is bad.
    fn prepare(&mut self, rule: &Rule, file: &SiteFile) -> Result<ResourceId, RuleError> {
        let (service, steps) = (self.service_of(&rule.target)?, rule.target.steps());
        let (reached, missing) = self.plan_path(service, &steps)?;
        let near = self.resource(reached)?;
        self.check_permission(
            near,
            missing.last().map_or(near.resource_type(), |last| last.1),
            rule.permission.name,
        )?;
        if let Some(name) = &rule.user {
            match self.policy().user_named(name) {
                Some(user) => self.check_holder(Holder::User(user.id))?,
                None => self.check_new_user(&name.parse()?, &default_email(name).parse()?)?,
            }
        }
        rule.group
            .as_ref()
            .map(|name| self.group_from_file(name, file))
            .transpose()?;
        rule.user
            .as_ref()
            .map(|name| self.named_user(name, None))
            .transpose()?;
        if missing.is_empty() {
            Ok(reached)
        } else {
            self.ensure_path(service, &steps)
        }
    }

    /// The resource of a `remove` rule, if it exists.
    fn locate(&self, rule: &Rule) -> Result<Option<ResourceId>, RuleError> {
        let service = self.resource(self.service_of(&rule.target)?)?;
        let found = rule
            .target
            .steps()
            .iter()
            .try_fold(service, |at, (name, _)| at.child(name));
        let checked = found.unwrap_or(service);
        self.check_permission(checked, checked.resource_type(), rule.permission.name)?;
        if let Some(user) = rule
            .user
            .as_ref()
            .and_then(|name| self.policy().user_named(name))
        {
            self.check_holder(Holder::User(user.id))?;
        }
        Ok(found.map(|resource| resource.id()))
    }

    fn note(
        &mut self,
        entry: &PermissionEntry,
        file: &SiteFile,
        outcome: &mut Outcome,
    ) -> Result<(), String> {
        let rule = entry
            .rule
            .as_ref()
            .map_err(|unreadable| unreadable.cause.clone())?;
        let resource = if rule.removes {
            self.locate(rule)
        } else {
            self.prepare(rule, file).map(Some)
        };
        let Some(resource) = resource.map_err(|error| error.to_string())? else {
            return Ok(());
        };
        let user = rule
            .user
            .as_ref()
            .and_then(|name| self.policy().user_named(name))
            .map(|it| Holder::User(it.id));
        let group = rule
            .group
            .as_ref()
            .and_then(|name| self.policy().group_like(name))
            .map(|it| Holder::Group(it.id));
        for holder in user.into_iter().chain(group) {
            outcome.insert(
                (resource, holder, rule.permission.name),
                (!rule.removes).then_some(rule.permission),
            );
        }
        Ok(())
    }
}
