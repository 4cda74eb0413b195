//! Bringing a user's workspace and layers in Magpie into step with what was seen in their datastore.
//!
//! This runs while the site's write lock is held, so it touches no file.

use magpie_core::{Access, Grant, ResourceId, ResourceType, Scope, UserId};
use magpie_services::Draft;

use super::bits::OwnAccess;
use super::claim::Claim;
use super::departures::Departure;
use super::record::{FOLDER, Record, Records, Updates};
use super::services;
use super::shapefiles::Sighting;
use crate::daemon::Outcome;
use crate::daemon::folder::{READ, WRITE};
use crate::daemon::homes;

/// One thing to bring into step.
pub(super) enum Step<'a> {
    Folder(&'a Sighting),
    Departure(&'a str, &'a Departure),
    Layer(&'a str, &'a Sighting),
}

pub(super) struct Pass<'a> {
    draft: &'a mut Draft,
    user: UserId,
    claim: &'a Claim,
    records: &'a Records,
    updates: Updates,
    /// The resources from this id on are made by this pass.
    first_new: ResourceId,
}

impl<'a> Pass<'a> {
    pub(super) fn new(
        draft: &'a mut Draft,
        user: UserId,
        claim: &'a Claim,
        records: &'a Records,
    ) -> Self {
        Self {
            first_new: draft.policy().next_ids().resource,
            draft,
            user,
            claim,
            records,
            updates: Updates::new(),
        }
    }

    /// Takes the steps, and returns the records that have changed.
    pub(super) fn run(mut self, steps: &[Step<'_>]) -> Outcome<Updates> {
        // The user may have been renamed or deleted since their files were looked at.
        let user = self.draft.policy().user(self.user);
        if user.is_none_or(|user| user.name != self.claim.name) {
            return Ok(Updates::new());
        }
        let Some(workspace) = self.workspace()? else {
            return Ok(Updates::new());
        };
        for step in steps {
            match *step {
                Step::Folder(sighting) => self.settle_folder(workspace, sighting)?,
                Step::Departure(name, departure) => self.follow(name, departure)?,
                Step::Layer(name, sighting) => self.settle_layer(workspace, name, sighting)?,
            }
        }
        let records = self.records;
        self.updates
            .retain(|name, record| records.get(name) != record.as_ref());
        Ok(self.updates)
    }

    fn record(&self, name: &str) -> Option<Record> {
        match self.updates.get(name) {
            Some(updated) => updated.clone(),
            None => self.records.get(name).cloned(),
        }
    }

    /// The user's workspace in Magpie, created in the first `geoserver` service if none has it.
    fn workspace(&mut self) -> Outcome<Option<ResourceId>> {
        let name = self.claim.name.as_str();
        if let Some(record) = self.records.get(FOLDER)
            && self.draft.policy().resource(record.resource).is_some()
        {
            // The user may have been renamed.
            self.draft.rename_resource(record.resource, name)?;
            return Ok(Some(record.resource));
        }
        let Some(service) = services::service_for(self.draft.policy(), name) else {
            return Ok(None);
        };
        let workspace = self.ensure_child(service, name, ResourceType::Workspace)?;
        if workspace.is_none() {
            homes::warn_of_refusal(name, "a route has that name");
        }
        Ok(workspace)
    }

    /// The child of that name, created if it is missing. `None` if it is of another type.
    fn ensure_child(
        &mut self,
        parent: ResourceId,
        name: &str,
        wanted: ResourceType,
    ) -> Outcome<Option<ResourceId>> {
        let child = self.draft.ensure_path(parent, &[(name, Some(wanted))])?;
        let found = self.draft.resource(child)?.resource_type();
        Ok((found == wanted).then_some(child))
    }

    fn settle_folder(&mut self, workspace: ResourceId, sighting: &Sighting) -> Outcome {
        // What was agreed with one folder says nothing of another in its place.
        let last = self
            .record(FOLDER)
            .filter(|record| record.files == sighting.files);
        self.settle(FOLDER, workspace, Scope::Recursive, sighting, last)
    }

    fn settle_layer(&mut self, workspace: ResourceId, name: &str, sighting: &Sighting) -> Outcome {
        let mut last = self.record(name);
        // A new file must not inherit the sharing of an earlier one of its name.
        if let Some(earlier) = last.take_if(|record| !record.is_about(sighting)) {
            self.delete(name, &earlier)?;
        }
        // Files that GeoServer cannot serve make no layer.
        if last.is_none() && !sighting.is_complete {
            return Ok(());
        }
        let Some(layer) = self.ensure_child(workspace, name, ResourceType::Layer)? else {
            return Ok(());
        };
        for grant in last.iter().flat_map(|record| &record.suspended) {
            // This fails, as it should, if the holder or the layer has since been deleted, or if
            // they have been given another grant of that name.
            _ = self.draft.grant(*grant);
        }
        self.settle(name, layer, Scope::Match, sighting, last)
    }

    fn settle(
        &mut self,
        name: &str,
        resource: ResourceId,
        scope: Scope,
        sighting: &Sighting,
        last: Option<Record>,
    ) -> Outcome {
        let access = OwnAccess {
            user: self.user,
            resource,
            scope,
        };
        let file_bits = match &last {
            Some(last) => last.once_applied(sighting.bits),
            None => sighting.bits,
        };
        let last_agreed = last.as_ref().map(|last| &last.agreed);
        let agreed = access.settle(self.draft, file_bits, last_agreed)?;
        let was_ours = self
            .record(name)
            .is_some_and(|record| record.is_ours && record.resource == resource);
        let record = Record {
            resource,
            unapplied: (sighting.bits ^ agreed.bits) & (READ | WRITE),
            agreed,
            files: sighting.files.clone(),
            is_ours: self.claim.is_ours && (was_ours || resource >= self.first_new),
            stamp: sighting.stamp,
            is_away: false,
            suspended: Vec::new(),
        };
        self.updates.insert(name.to_owned(), Some(record));
        Ok(())
    }

    /// A `.shp` that was renamed takes its layer along, and one that is gone takes it away.
    fn follow(&mut self, name: &str, departure: &Departure) -> Outcome {
        let Some(mut record) = self.record(name) else {
            return Ok(());
        };
        match departure {
            Departure::Away => {
                if !record.is_away {
                    record.suspended = self.take_allows(record.resource)?;
                }
                record.is_away = true;
                self.updates.insert(name.to_owned(), Some(record));
            }
            Departure::Renamed(new_name) => {
                let renamed = self.draft.rename_resource(record.resource, new_name);
                if renamed.is_err() {
                    return self.delete(name, &record);
                }
                self.updates.insert(name.to_owned(), None);
                self.updates.insert(new_name.clone(), Some(record));
            }
            Departure::Gone => self.delete(name, &record)?,
        }
        Ok(())
    }

    /// Revokes the allows on a layer, and returns them.
    fn take_allows(&mut self, layer: ResourceId) -> Outcome<Vec<Grant>> {
        let Some(resource) = self.draft.policy().resource(layer) else {
            return Ok(Vec::new());
        };
        let is_allow = |grant: &Grant| grant.permission.access == Access::Allow;
        let allows: Vec<_> = resource.grants().filter(is_allow).collect();
        for grant in &allows {
            self.draft
                .revoke(grant.holder, layer, grant.permission.name)?;
        }
        Ok(allows)
    }

    fn delete(&mut self, name: &str, record: &Record) -> Outcome {
        if self.draft.policy().resource(record.resource).is_some() {
            self.draft.delete_resource(record.resource)?;
        }
        self.updates.insert(name.to_owned(), None);
        Ok(())
    }
}
