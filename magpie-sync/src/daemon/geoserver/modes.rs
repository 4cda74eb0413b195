//! A user's workspace and layers in Magpie, in step with their datastore.
//!
//! Nothing here reacts to an event: an event only says when to compare both sides with their last agreed state. So our
//! own writes do not echo, and a late event cannot undo a revocation.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::{MetadataExt, fchown};

use magpie_core::{Policy, Resource, ResourceId, ResourceType, Scope, UserId};
use magpie_store::Transaction;
use serde::{Deserialize, Serialize};

use super::bits::{Agreed, Place};
use super::{publisher, shapefiles};
use crate::daemon::config::GeoServer;
use crate::daemon::folder::Opened;
use crate::daemon::homes::DATASTORE;
use crate::daemon::{Daemon, Outcome};

/// The name under which the datastore itself is remembered; no layer can have it.
const FOLDER: &str = "/";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Known {
    resource: ResourceId,
    agreed: Agreed,
    /// The identity of each file, by its extension.
    files: BTreeMap<String, String>,
    /// Whether the resource goes with the user: we made both it and the workspace in GeoServer.
    is_ours: bool,
}

pub(super) fn services(policy: &Policy) -> impl Iterator<Item = Resource<'_>> {
    policy.services().filter(|service| {
        service
            .service()
            .is_some_and(|it| it.service_type == "geoserver")
    })
}

pub(in crate::daemon) fn reconcile(daemon: &Daemon, config: &GeoServer, user: UserId) -> Outcome {
    let (entered, claim) = (
        daemon.enter_home(&config.workspaces, user)?,
        publisher::claim(daemon, user)?,
    );
    let datastore = entered
        .as_ref()
        .map(|it| it.home.folder(DATASTORE))
        .transpose()?
        .flatten();
    daemon.write(|transaction| {
        let scope = format!("modes {user}");
        let before: BTreeMap<String, Known> = transaction.memos(&scope)?;
        let name = transaction
            .policy()
            .user(user)
            .map(|user| user.name.clone());
        let after = match (name, claim, datastore) {
            (None, ..) => {
                for known in before.values().filter(|known| known.is_ours) {
                    if transaction.policy().resource(known.resource).is_some() {
                        transaction.delete_resource(known.resource)?;
                    }
                }
                BTreeMap::new()
            }
            (Some(name), Some(claim), Some(mut datastore)) if claim.name == name => {
                let mut pass = Pass {
                    daemon,
                    transaction,
                    user,
                    name: &name,
                    known: before.clone(),
                };
                pass.run(&mut datastore, claim.is_ours)
                    .map(|()| pass.known)?
            }
            _ => return Ok(()),
        };
        for name in before
            .keys()
            .chain(after.keys())
            .filter(|name| before.get(*name) != after.get(*name))
        {
            transaction.set_memo(&scope, name, after.get(name))?;
        }
        Ok(())
    })
}

struct Pass<'a, 'b> {
    daemon: &'a Daemon,
    transaction: &'a mut Transaction<'b>,
    user: UserId,
    name: &'a str,
    known: BTreeMap<String, Known>,
}

impl Pass<'_, '_> {
    fn run(&mut self, datastore: &mut Opened, is_claim_ours: bool) -> Outcome {
        let identity = BTreeMap::from([(String::new(), datastore.metadata.ino().to_string())]);
        let first_new = self.transaction.policy().next_ids().resource;
        let made: BTreeSet<_> = self
            .known
            .values()
            .filter(|it| it.is_ours)
            .map(|it| it.resource)
            .collect();
        let is_ours =
            |resource| is_claim_ours && (resource >= first_new || made.contains(&resource));
        let Some(workspace) = self.workspace()? else {
            return Ok(());
        };
        // In a folder that was replaced, a missing file was not deleted by its user.
        if self
            .known
            .get(FOLDER)
            .is_some_and(|known| known.files != identity)
        {
            self.known.clear();
        }
        // Without `x`, the listing that `r` allows is of no use.
        let on_folder = datastore.others()
            & if datastore.others() & 0o1 == 0 {
                0o2
            } else {
                0o6
            };
        let agreed = self.settle(FOLDER, workspace, Scope::Recursive, on_folder)?;
        self.adjust(datastore, agreed.bits | 0o1, DATASTORE)?;
        self.known.insert(
            FOLDER.to_owned(),
            Known {
                resource: workspace,
                agreed,
                files: identity,
                is_ours: is_ours(workspace),
            },
        );

        let layers = shapefiles::layers(datastore)?;
        for gone in self
            .known
            .keys()
            .filter(|name| *name != FOLDER && !layers.contains(name))
            .cloned()
            .collect::<Vec<_>>()
        {
            self.follow_missing(datastore, &gone, &layers)?;
        }
        for layer in layers {
            let mut files = shapefiles::files(datastore, &layer)?;
            let Some(on_file) = files.get("shp").map(Opened::others) else {
                continue;
            };
            let resource = self
                .transaction
                .ensure_path(workspace, &[(&layer, Some(ResourceType::Layer))])?;
            if self.transaction.resource(resource)?.resource_type() != ResourceType::Layer {
                continue;
            }
            let agreed = self.settle(&layer, resource, Scope::Match, on_file)?;
            files.iter_mut().try_for_each(|(extension, file)| {
                self.adjust(file, agreed.bits, &format!("{layer}.{extension}"))
            })?;
            let files = files
                .iter()
                .map(|(extension, file)| ((*extension).to_owned(), file.identity()))
                .collect();
            self.known.insert(
                layer,
                Known {
                    resource,
                    agreed,
                    files,
                    is_ours: is_ours(resource),
                },
            );
        }
        Ok(())
    }

    /// The user's workspace in Magpie, created in the first `geoserver` service if none has it.
    fn workspace(&mut self) -> Outcome<Option<ResourceId>> {
        let policy = self.transaction.policy();
        if let Some(id) = self
            .known
            .get(FOLDER)
            .and_then(|known| policy.resource(known.resource))
            .map(Resource::id)
        {
            return Ok(Some(
                self.transaction
                    .rename_resource(id, self.name)
                    .map(|()| id)?,
            ));
        }
        let Some(service) = services(policy)
            .find(|it| it.child(self.name).is_some())
            .or_else(|| services(policy).min_by_key(|it| it.id()))
            .map(Resource::id)
        else {
            return Ok(None);
        };
        let id = self
            .transaction
            .ensure_path(service, &[(self.name, Some(ResourceType::Workspace))])?;
        let is_workspace =
            self.transaction.resource(id)?.resource_type() == ResourceType::Workspace;
        Ok(is_workspace
            .then_some(id)
            .or_else(|| self.daemon.refuse(self.name, "a route has that name")))
    }

    fn settle(
        &mut self,
        name: &str,
        resource: ResourceId,
        scope: Scope,
        on_file: u32,
    ) -> Outcome<Agreed> {
        Ok(Place {
            user: self.user,
            resource,
            scope,
        }
        .settle(
            self.transaction,
            on_file,
            self.known.get(name).map(|known| &known.agreed),
        )?)
    }

    fn adjust(&self, file: &mut Opened, bits: u32, shown: &str) -> Outcome {
        let ((uid, gid), user) = (self.daemon.config.owner, self.name);
        // Only root can give a file away.
        if (file.metadata.uid(), file.metadata.gid()) != (uid, gid)
            && rustix::process::geteuid().is_root()
        {
            self.daemon
                .act(format!("give {shown} of {user} to {uid}:{gid}"), || {
                    Ok(fchown(&file.file, Some(uid), Some(gid))?)
                })?;
        }
        if file.others() != bits {
            self.daemon.act(
                format!("set the bits for others of {shown} of {user} to {bits}"),
                || Ok(file.set_others(bits)?),
            )?;
        }
        Ok(())
    }

    /// A `.shp` that was renamed takes its other files and its layer along. One that was deleted takes them away.
    fn follow_missing(&mut self, datastore: &Opened, old: &str, layers: &[String]) -> Outcome {
        if datastore.has(&format!("{old}.shp"))? {
            return Ok(());
        }
        let Some(known) = self.known.remove(old) else {
            return Ok(());
        };
        let is_it = |layer: &&String| {
            datastore
                .lone_file(&format!("{layer}.shp"))
                .ok()
                .flatten()
                .is_some_and(|it| Some(&it.identity()) == known.files.get("shp"))
        };
        let new = layers
            .iter()
            .filter(|layer| !self.known.contains_key(*layer))
            .find(is_it);
        // A file that has been written anew belongs to a shapefile that is on its way.
        for (extension, _) in shapefiles::files(datastore, old)?
            .iter()
            .filter(|(extension, file)| known.files.get(**extension) == Some(&file.identity()))
        {
            let from = format!("{old}.{extension}");
            match new.map(|new| format!("{new}.{extension}")) {
                Some(to) if datastore.has(&to)? => false,
                Some(to) => self
                    .daemon
                    .act(format!("rename {from} of {} to {to}", self.name), || {
                        Ok(datastore.rename(&from, &to)?)
                    })?,
                None => self
                    .daemon
                    .act(format!("remove {from} of {}", self.name), || {
                        Ok(datastore.remove(&from)?)
                    })?,
            };
        }
        match new {
            Some(new)
                if self
                    .transaction
                    .rename_resource(known.resource, new)
                    .is_ok() =>
            {
                _ = self.known.insert(new.clone(), known)
            }
            _ if self.transaction.policy().resource(known.resource).is_some() => {
                self.transaction.delete_resource(known.resource)?
            }
            _ => {}
        }
        Ok(())
    }
}
