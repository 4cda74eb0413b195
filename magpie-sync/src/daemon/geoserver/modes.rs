//! A user's workspace and layers in Magpie, in step with their datastore.
//!
//! Nothing here reacts to an event: an event only says when to compare both sides with their last
//! agreed state. So our own writes do not echo, and a late event cannot undo a revocation.
//!
//! The files are looked at first, then the database is written in small batches, and then the files
//! are changed. So no administrator waits for a file, or for all of a user's layers.

use std::os::unix::fs::MetadataExt;

use magpie_core::UserId;
use magpie_services::Draft;
use magpie_store::Transaction;

use super::claim::Claim;
use super::departures::Departures;
use super::pass::{Pass, Step};
use super::record::{FOLDER, Record, Records, Updates};
use super::shapefiles::{self, Sighting, Sightings};
use crate::daemon::Outcome;
use crate::daemon::config::{GeoServer, Owner};
use crate::daemon::folder::{EXECUTE, Opened};
use crate::daemon::homes::{self, DATASTORE};
use crate::daemon::state::{ACTOR, BATCH, Daemon};
use crate::daemon::trash::Trash;

/// How the names of the memos' scopes start. A user's id follows.
pub(in crate::daemon) const SCOPE_PREFIX: &str = "modes ";

pub(in crate::daemon) fn reconcile(daemon: &Daemon, config: &GeoServer, user: UserId) -> Outcome {
    let scope = format!("{SCOPE_PREFIX}{user}");
    let snapshot = daemon.store.refresh()?;
    let Some(account) = snapshot.policy().user(user) else {
        // The layers go first, so that nothing is served even if the folder cannot be moved.
        delete_resources(daemon, &scope)?;
        return homes::enter(daemon, &config.workspaces, user).map(drop);
    };
    let Some(home) = homes::enter(daemon, &config.workspaces, user)? else {
        return Ok(());
    };
    // The workspace of the user's name may not be theirs, or not yet.
    let claim = Claim::load(daemon, user)?.filter(|claim| claim.name == account.name);
    let (Some(claim), Some(datastore)) = (claim, home.folder.folder(DATASTORE)?) else {
        return Ok(());
    };
    let mut modes = Modes {
        daemon,
        user,
        claim: &claim,
        records: daemon.store.memos(&scope)?,
        scope,
    };

    let folder = Sighting::of_folder(&datastore);
    let mut layers = shapefiles::sightings(&datastore)?;
    let recorded_folder = modes.records.get(FOLDER);
    let departures = Departures {
        daemon,
        trash: Trash::of(daemon, &config.workspaces),
        user_name: &claim.name,
        home: &home.folder,
        datastore: &datastore,
        is_replaced: recorded_folder.is_some_and(|record| record.files != folder.files),
    };
    let departures = departures.follow(&modes.records, &layers)?;
    if !departures.is_empty() {
        // Files may have followed a `.shp` to its new name.
        layers = shapefiles::sightings(&datastore)?;
    }

    // Departures come first: once the folder is recorded, nothing tells that it was replaced.
    let mut steps = Vec::new();
    for (name, departure) in &departures {
        steps.push(Step::Departure(name, departure));
    }
    steps.push(Step::Folder(&folder));
    for (name, sighting) in &layers {
        steps.push(Step::Layer(name, sighting));
    }
    for batch in steps.chunks(BATCH) {
        modes.settle(batch)?;
    }
    modes.apply(&datastore, &folder, &layers)
}

struct Modes<'a> {
    daemon: &'a Daemon,
    user: UserId,
    claim: &'a Claim,
    scope: String,
    /// The lock on the user's folder keeps others from writing these meanwhile.
    records: Records,
}

impl Modes<'_> {
    fn settle(&mut self, steps: &[Step<'_>]) -> Outcome {
        // Most passes change nothing, and a rehearsal spares them the write lock.
        let mut rehearsal = Draft::new(self.daemon.store.snapshot().site().clone());
        let mut updates = self.pass(&mut rehearsal).run(steps)?;
        if updates.is_empty() && rehearsal.changes().is_empty() {
            return Ok(());
        }
        self.daemon.write(ACTOR, |transaction| {
            updates = self.pass(transaction).run(steps)?;
            save(transaction, &self.scope, &updates)
        })?;
        for (name, record) in updates {
            match record {
                Some(record) => self.records.insert(name, record),
                None => self.records.remove(&name),
            };
        }
        self.daemon.give_way(steps.len());
        Ok(())
    }

    fn pass<'p>(&'p self, draft: &'p mut Draft) -> Pass<'p> {
        Pass::new(draft, self.user, self.claim, &self.records)
    }

    /// Gives the files their agreed bits. One that has changed since it was seen is left for the
    /// pass that its event brings.
    fn apply(&self, datastore: &Opened, folder: &Sighting, layers: &Sightings) -> Outcome {
        let mut applied = Vec::new();
        let mut present = datastore.try_clone()?;
        if let Some(record) = self.records.get(FOLDER)
            && Sighting::of_folder(&present) == *folder
        {
            self.set_owner_and_bits(&mut present, record.agreed.bits | EXECUTE, DATASTORE)?;
            applied.push((FOLDER, record));
        }
        for (layer, sighting) in layers {
            let Some(record) = self.records.get(layer) else {
                continue;
            };
            let files = shapefiles::files(datastore, layer)?;
            let is_unchanged = files.get("shp").is_some_and(|shp| {
                shp.others() == sighting.bits && record.has_file("shp", &shp.identity())
            });
            if !is_unchanged {
                continue;
            }
            for (extension, mut file) in files {
                let shown = format!("{layer}.{extension}");
                self.set_owner_and_bits(&mut file, record.agreed.bits, &shown)?;
            }
            applied.push((layer.as_str(), record));
        }
        applied.retain(|(_, record)| record.unapplied != 0);
        self.note_applied(&applied)
    }

    fn note_applied(&self, applied: &[(&str, &Record)]) -> Outcome {
        for batch in applied.chunks(BATCH) {
            let mut updates = Updates::new();
            for &(name, record) in batch {
                let mut record = record.clone();
                record.unapplied = 0;
                updates.insert(name.to_owned(), Some(record));
            }
            self.daemon.write(ACTOR, |transaction| {
                save(transaction, &self.scope, &updates)
            })?;
            self.daemon.give_way(batch.len());
        }
        Ok(())
    }

    fn set_owner_and_bits(&self, file: &mut Opened, bits: u32, shown: &str) -> Outcome {
        let Owner { uid, gid } = self.daemon.config.owner;
        let user = &self.claim.name;
        let is_owned = file.metadata.uid() == uid && file.metadata.gid() == gid;
        // Only root can give a file away.
        if !is_owned && rustix::process::geteuid().is_root() {
            let what = format!("give {shown} of {user} to {uid}:{gid}");
            self.daemon.act(&what, || file.set_owner(uid, gid))?;
        }
        if file.others() != bits {
            let what = format!("set the bits for others of {shown} of {user} to {bits}");
            self.daemon.act(&what, || file.set_others(bits))?;
        }
        Ok(())
    }
}

fn save(transaction: &mut Transaction<'_>, scope: &str, updates: &Updates) -> Outcome {
    for (name, record) in updates {
        transaction.set_memo(scope, name, record.as_ref())?;
    }
    Ok(())
}

/// Deletes the layers of a user who is gone, with their grants, and the workspace if we made it.
fn delete_resources(daemon: &Daemon, scope: &str) -> Outcome {
    let mut records = Vec::from_iter(daemon.store.memos::<Record>(scope)?);
    // The workspace is last, so that no single write has to delete all of its layers.
    records.sort_by_key(|(name, _)| name == FOLDER);
    for batch in records.chunks(BATCH) {
        daemon.write(ACTOR, |transaction| {
            for (name, record) in batch {
                let must_go = record.is_ours || name != FOLDER;
                if must_go && transaction.policy().resource(record.resource).is_some() {
                    transaction.delete_resource(record.resource)?;
                }
                transaction.set_memo(scope, name, None::<&Record>)?;
            }
            Ok(())
        })?;
        daemon.give_way(batch.len());
    }
    Ok(())
}
