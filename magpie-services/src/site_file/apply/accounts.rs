//! Creating the users and groups that a file names. Those that exist are left as they are, but for
//! the dates of their memberships.

use magpie_core::{GroupId, UserId};

use super::Applied;
use crate::draft::default_email;
use crate::site_file::accounts::UserEntry;
use crate::{Draft, RuleError, SiteFile};

impl Draft {
    /// The group of that name, which is created, as the file describes it, if it is missing.
    pub(super) fn group_from_file(
        &mut self,
        name: &str,
        file: &SiteFile,
    ) -> Result<GroupId, RuleError> {
        if let Some(group) = self.policy().group_like(name) {
            return Ok(group.id);
        }
        self.create_any_group(&name.parse()?, |group| {
            if let Some(entry) = file.groups.get(name) {
                group.description = entry.description.clone();
                group.terms = entry.terms.clone();
                group.discoverable = entry.discoverable;
            }
        })
    }

    pub(super) fn user_from_file(
        &mut self,
        entry: &UserEntry,
        file: &SiteFile,
        applied: &mut Applied,
    ) -> Result<(), RuleError> {
        if let Some(user) = self.policy().user_named(&entry.name) {
            return self.date_memberships(user.id, entry);
        }
        let user = self.ensure_user(&entry.name, entry.email.as_deref())?;
        self.set_disabled(user, entry.disabled)?;
        if let Some(password) = &entry.password {
            self.rules().check_password(password)?;
            applied.passwords.push((user, password.clone()));
        }
        for name in entry.group.iter().chain(&entry.groups) {
            let group = self.group_from_file(name, file)?;
            let period = entry.periods.get(name).copied().unwrap_or_default();
            let has_accepted_terms = entry.groups.contains(name);
            if self.has_terms(group) && !has_accepted_terms {
                let cause = format!(
                    "{} is not added to {name}, whose terms they have not accepted",
                    entry.name
                );
                applied.warnings.push(entry.place.problem(cause));
            } else if !self.policy().is_member(user, group) && !self.has_passed(period) {
                self.add_member(user, group)?;
                self.date_member(user, group, period)?;
            }
        }
        Ok(())
    }

    /// Dates that were ignored would leave a membership counting for longer than the file says.
    fn date_memberships(&mut self, user: UserId, entry: &UserEntry) -> Result<(), RuleError> {
        for (name, period) in &entry.periods {
            let group = self.policy().group_like(name).map(|group| group.id);
            match group.and_then(|group| Some((group, self.policy().membership(user, group)?))) {
                Some((group, _)) if !self.has_passed(*period) => {
                    self.date_member(user, group, *period)?
                }
                Some((group, held)) if !self.has_passed(held) => self.remove_member(user, group)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// The user of that name, who is created if they are missing.
    pub(super) fn ensure_user(
        &mut self,
        name: &str,
        email: Option<&str>,
    ) -> Result<UserId, RuleError> {
        if let Some(user) = self.policy().user_named(name) {
            return Ok(user.id);
        }
        let email = email.map_or_else(|| default_email(name), str::to_owned);
        self.create_user(&name.parse()?, &email.parse()?)
    }

    fn has_terms(&self, group: GroupId) -> bool {
        self.policy()
            .group(group)
            .is_some_and(|group| group.terms.is_some())
    }
}
