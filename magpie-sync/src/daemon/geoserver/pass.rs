//! One comparison of a user's datastore with their workspace and layers in Magpie.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::{MetadataExt, fchown};

use magpie_core::{ResourceId, ResourceType, Scope, UserId};
use magpie_store::Transaction;
use serde::{Deserialize, Serialize};

use super::bits::{Agreed, OwnAccess};
use super::claim::Claim;
use super::{services, shapefiles};
use crate::daemon::Outcome;
use crate::daemon::config::Owner;
use crate::daemon::folder::{EXECUTE, Opened, READ, WRITE};
use crate::daemon::homes::{self, DATASTORE};
use crate::daemon::state::Daemon;

/// The name under which the datastore itself is recorded; no layer can have it.
const FOLDER: &str = "/";

pub(super) struct Pass<'a, 'b> {
    daemon: &'a Daemon,
    transaction: &'a mut Transaction<'b>,
    user: UserId,
    claim: &'a Claim,
    records: Records,
    /// The resources that earlier passes made.
    made_earlier: BTreeSet<ResourceId>,
    /// The resources from this id on are made by this pass.
    first_new: ResourceId,
}

/// A user's records, by the name of the layer, or by [`FOLDER`].
pub(super) type Records = BTreeMap<String, Record>;

/// The memo about a layer or the datastore, as the last pass left it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) resource: ResourceId,
    agreed: Agreed,
    /// The identity of each file, by its extension.
    files: BTreeMap<String, String>,
    /// Whether the resource goes with the user: we made both it and the workspace in GeoServer.
    pub(super) is_ours: bool,
}

impl Record {
    /// Whether this is the very file that was recorded for that extension.
    fn has_file(&self, extension: &str, file: &Opened) -> bool {
        self.files.get(extension) == Some(&file.identity())
    }
}

impl<'a, 'b> Pass<'a, 'b> {
    pub(super) fn new(
        daemon: &'a Daemon,
        transaction: &'a mut Transaction<'b>,
        user: UserId,
        claim: &'a Claim,
        records: Records,
    ) -> Self {
        let ours = records.values().filter(|record| record.is_ours);
        Self {
            made_earlier: ours.map(|record| record.resource).collect(),
            first_new: transaction.policy().next_ids().resource,
            daemon,
            transaction,
            user,
            claim,
            records,
        }
    }

    /// Brings both sides into step, and returns the new records.
    pub(super) fn run(mut self, datastore: &mut Opened) -> Outcome<Records> {
        let Some(workspace) = self.workspace()? else {
            return Ok(self.records);
        };
        self.settle_folder(datastore, workspace)?;
        let layers = shapefiles::layers(datastore)?;
        let recorded: Vec<_> = self.records.keys().cloned().collect();
        for name in recorded {
            if name != FOLDER && !layers.contains(&name) {
                self.follow_missing(datastore, &name, &layers)?;
            }
        }
        for layer in layers {
            self.settle_layer(datastore, workspace, layer)?;
        }
        Ok(self.records)
    }

    /// The user's workspace in Magpie, created in the first `geoserver` service if none has it.
    fn workspace(&mut self) -> Outcome<Option<ResourceId>> {
        let name = self.claim.name.as_str();
        if let Some(record) = self.records.get(FOLDER)
            && self
                .transaction
                .policy()
                .resource(record.resource)
                .is_some()
        {
            // The user may have been renamed.
            self.transaction.rename_resource(record.resource, name)?;
            return Ok(Some(record.resource));
        }
        let Some(service) = services::service_for(self.transaction.policy(), name) else {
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
        let child = self
            .transaction
            .ensure_path(parent, &[(name, Some(wanted))])?;
        let found = self.transaction.resource(child)?.resource_type();
        Ok((found == wanted).then_some(child))
    }

    fn settle_folder(&mut self, datastore: &mut Opened, workspace: ResourceId) -> Outcome {
        let files = BTreeMap::from([(String::new(), datastore.metadata.ino().to_string())]);
        // In a folder that was replaced, a missing file was not deleted by its user.
        if self
            .records
            .get(FOLDER)
            .is_some_and(|record| record.files != files)
        {
            self.records.clear();
        }
        // Without `x`, the listing that `r` allows is of no use.
        let usable = if datastore.others() & EXECUTE == 0 {
            WRITE
        } else {
            READ | WRITE
        };
        let agreed = self.settle(
            FOLDER,
            workspace,
            Scope::Recursive,
            datastore.others() & usable,
        )?;
        self.set_owner_and_bits(datastore, agreed.bits | EXECUTE, DATASTORE)?;
        let record = Record {
            resource: workspace,
            agreed,
            files,
            is_ours: self.is_ours(workspace),
        };
        self.records.insert(FOLDER.to_owned(), record);
        Ok(())
    }

    fn settle_layer(
        &mut self,
        datastore: &Opened,
        workspace: ResourceId,
        layer: String,
    ) -> Outcome {
        let files = shapefiles::files(datastore, &layer)?;
        let Some(file_bits) = files.get("shp").map(Opened::others) else {
            return Ok(());
        };
        let Some(resource) = self.ensure_child(workspace, &layer, ResourceType::Layer)? else {
            return Ok(());
        };
        let agreed = self.settle(&layer, resource, Scope::Match, file_bits)?;
        let mut identities = BTreeMap::new();
        for (extension, mut file) in files {
            self.set_owner_and_bits(&mut file, agreed.bits, &format!("{layer}.{extension}"))?;
            identities.insert(extension.to_owned(), file.identity());
        }
        let record = Record {
            resource,
            agreed,
            files: identities,
            is_ours: self.is_ours(resource),
        };
        self.records.insert(layer, record);
        Ok(())
    }

    fn settle(
        &mut self,
        name: &str,
        resource: ResourceId,
        scope: Scope,
        file_bits: u32,
    ) -> Outcome<Agreed> {
        let access = OwnAccess {
            user: self.user,
            resource,
            scope,
        };
        let last = self.records.get(name).map(|record| &record.agreed);
        Ok(access.settle(self.transaction, file_bits, last)?)
    }

    fn is_ours(&self, resource: ResourceId) -> bool {
        self.claim.is_ours && (resource >= self.first_new || self.made_earlier.contains(&resource))
    }

    fn set_owner_and_bits(&self, file: &mut Opened, bits: u32, shown: &str) -> Outcome {
        let Owner { uid, gid } = self.daemon.config.owner;
        let user = &self.claim.name;
        let is_owned = file.metadata.uid() == uid && file.metadata.gid() == gid;
        // Only root can give a file away.
        if !is_owned && rustix::process::geteuid().is_root() {
            let what = format!("give {shown} of {user} to {uid}:{gid}");
            self.daemon
                .act(&what, || fchown(&file.file, Some(uid), Some(gid)))?;
        }
        if file.others() != bits {
            let what = format!("set the bits for others of {shown} of {user} to {bits}");
            self.daemon.act(&what, || file.set_others(bits))?;
        }
        Ok(())
    }

    /// A `.shp` that was renamed takes its other files and its layer along. One that was deleted
    /// takes them away.
    fn follow_missing(&mut self, datastore: &Opened, old: &str, layers: &[String]) -> Outcome {
        // A `.shp` that we must not touch, such as one with a second name, is not missing.
        if datastore.has(&format!("{old}.shp"))? {
            return Ok(());
        }
        let Some(record) = self.records.remove(old) else {
            return Ok(());
        };
        let new = self.new_name(datastore, &record, layers);
        for (extension, file) in shapefiles::files(datastore, old)? {
            // A file that has been written anew belongs to a shapefile that is on its way.
            if !record.has_file(extension, &file) {
                continue;
            }
            let user = &self.claim.name;
            let from = format!("{old}.{extension}");
            if let Some(new) = new {
                let to = format!("{new}.{extension}");
                if !datastore.has(&to)? {
                    let what = format!("rename {from} of {user} to {to}");
                    self.daemon.act(&what, || datastore.rename(&from, &to))?;
                }
            } else {
                let what = format!("remove {from} of {user}");
                self.daemon.act(&what, || datastore.remove(&from))?;
            }
        }
        if let Some(new) = new
            && self
                .transaction
                .rename_resource(record.resource, new)
                .is_ok()
        {
            self.records.insert(new.clone(), record);
        } else if self
            .transaction
            .policy()
            .resource(record.resource)
            .is_some()
        {
            self.transaction.delete_resource(record.resource)?;
        }
        Ok(())
    }

    /// The layer that has no record yet, and whose `.shp` is the one in this record.
    fn new_name<'l>(
        &self,
        datastore: &Opened,
        record: &Record,
        layers: &'l [String],
    ) -> Option<&'l String> {
        let mut unrecorded = layers
            .iter()
            .filter(|layer| !self.records.contains_key(*layer));
        unrecorded.find(|layer| {
            let shp = datastore.lone_file(&format!("{layer}.shp"));
            matches!(shp, Ok(Some(file)) if record.has_file("shp", &file))
        })
    }
}
