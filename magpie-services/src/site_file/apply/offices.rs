//! Naming the stewards and managers of a file. Those whom it does not mention stay.

use magpie_core::Holder;
use magpie_core::stewardship::{Charge, Office};

use crate::draft::offices::appoint;
use crate::site_file::problem::Problem;
use crate::site_file::terms::Officer;
use crate::{Draft, Kind, RuleError, SiteFile};

impl Draft {
    pub(super) fn apply_offices(&mut self, file: &SiteFile) -> Result<(), Problem> {
        for entry in file
            .resources
            .iter()
            .filter(|entry| !entry.stewards.is_empty())
        {
            self.resource_from_file(entry)
                .and_then(|id| self.appoint_all(&entry.stewards, Charge::Resource(id)))
                .map_err(|error| entry.place.problem(error))?;
        }
        for (name, entry) in &file.groups {
            self.group_from_file(name, file)
                .and_then(|id| self.appoint_all(&entry.managers, Charge::Group(id)))
                .map_err(|error| entry.place.problem(error))?;
        }
        Ok(())
    }

    fn appoint_all(&mut self, officers: &[Officer], charge: Charge) -> Result<(), RuleError> {
        for officer in officers {
            let holder = self.holder_named(officer)?;
            let office = Office { holder, charge };
            if !office.is_held(self.policy()) {
                appoint(self, office)?;
            }
        }
        Ok(())
    }

    /// A mistyped name must not make an account that is in charge of something.
    fn holder_named(&self, officer: &Officer) -> Result<Holder, RuleError> {
        let policy = self.policy();
        let (found, kind, name) = match officer {
            Officer::User(name) => (
                policy.user_named(name).map(|it| Holder::User(it.id)),
                Kind::User,
                name,
            ),
            Officer::Group(name) => (
                policy.group_like(name).map(|it| Holder::Group(it.id)),
                Kind::Group,
                name,
            ),
        };
        found.ok_or_else(|| RuleError::Missing(kind, name.clone()))
    }
}
