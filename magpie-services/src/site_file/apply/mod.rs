//! Bringing a site into line with its files.
//!
//! Only the net effect of the entries is applied, so a second load changes nothing. Entries that
//! wait for a resource which a later one creates are tried again, so the order of files does not
//! matter.

mod accounts;
mod doubts;
mod offices;
mod permissions;
mod twins;

use magpie_core::{ResourceId, Secret, Service, UserId};

use super::permissions::{ResourceEntry, Target};
use super::problem::{Place, Problem};
use super::{SiteFile, configuration};
use crate::draft::{PathPlan, TypeGuess};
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
    /// The entries that were skipped or that look like slips, and why.
    pub warnings: Vec<Problem>,
    /// The passwords of the users that were created. A policy does not hold them.
    pub passwords: Vec<(UserId, Secret)>,
}

impl Site {
    /// The site that the file describes, with the built-in groups and no database, and warnings of
    /// skipped entries.
    pub fn from_file(
        file: &SiteFile,
        types: ServiceTypes,
    ) -> Result<(Self, Vec<Problem>), Problem> {
        let mut draft = Draft::new(Self::new(types));
        draft
            .ensure_built_ins(&BuiltIns::default())
            .map_err(|error| Place::file("built-in accounts").problem(error))?;
        let applied = draft.apply_file(file)?;
        let (site, _changes) = draft.finish();
        Ok((site, applied.warnings))
    }
}

impl Draft {
    /// Creates or overwrites the file's services, creates its missing accounts and resources, and
    /// sets its grants. Whatever the file does not mention stays.
    ///
    /// A bad `permissions` entry is skipped with a warning, unless it would have taken access away
    /// from a service that exists. That, and any other bad entry, is an error.
    pub fn apply_file(&mut self, file: &SiteFile) -> Result<Applied, Problem> {
        let mut applied = Applied {
            warnings: file.warnings.clone(),
            passwords: Vec::new(),
        };
        for (name, entry) in &file.providers {
            self.service_from_file(name, &entry.service)
                .map_err(|error| entry.place.problem(format!("{name:?}: {error}")))?;
            for slip in configuration::slips(&entry.service) {
                let cause = format!("{name:?}: configuration: {slip}");
                applied.warnings.push(entry.place.problem(cause));
            }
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
        self.apply_offices(file)?;
        Ok(applied)
    }

    fn service_from_file(&mut self, name: &str, wanted: &Service) -> Result<(), RuleError> {
        if let Some(existing) = self.policy().service_named(name) {
            self.update_service(existing.id(), |service| *service = wanted.clone())?;
        } else {
            self.create_service_named(name, wanted.clone())?;
        }
        Ok(())
    }

    fn apply_resources(&mut self, entries: &[ResourceEntry]) -> Result<(), Problem> {
        // A parent that its child's entry created would not get its own type and display name.
        let mut parents_first: Vec<_> = entries.iter().collect();
        parents_first.sort_by_cached_key(|entry| entry.target.steps().len());
        for entry in parents_first {
            self.resource_from_file(entry)
                .map_err(|error| entry.place.problem(error))?;
        }
        Ok(())
    }

    fn resource_from_file(&mut self, entry: &ResourceEntry) -> Result<ResourceId, RuleError> {
        let plan = self.plan_target(&entry.target)?;
        self.create_planned(&plan, entry.display_name.as_deref())
    }

    fn plan_target(&self, target: &Target) -> Result<PathPlan, RuleError> {
        self.plan_path(self.service_of(target)?, &target.steps(), TypeGuess::Never)
    }

    fn service_of(&self, target: &Target) -> Result<ResourceId, RuleError> {
        match self.policy().service_named(&target.service) {
            Some(service) => Ok(service.id()),
            None => Err(RuleError::Missing(Kind::Service, target.service.clone())),
        }
    }
}
