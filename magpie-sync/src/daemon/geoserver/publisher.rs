//! What GeoServer should have for a user. Everything that needs GeoServer to be up is here.
//!
//! A call that GeoServer refuses holds up no other: all are tried, and the first failure is returned.

use std::collections::BTreeMap;

use magpie_core::UserId;

use super::claim::Claim;
use super::rest::Workspace;
use super::{retirement, services, shapefiles};
use crate::daemon::Outcome;
use crate::daemon::config::GeoServer;
use crate::daemon::homes::{self, DATASTORE};
use crate::daemon::queue::Task;
use crate::daemon::state::Daemon;

/// The text of each layer's `.prj`, by the layer's name.
type Projections = BTreeMap<String, String>;

pub(in crate::daemon) fn reconcile(daemon: &Daemon, config: &GeoServer, user: UserId) -> Outcome {
    let name = homes::workspace_name(daemon, user)?;
    let mut known = Claim::load(daemon, user)?;
    // A user who is deleted or renamed loses the workspace of their former name.
    if let Some(former) = known.take_if(|claim| Some(&claim.name) != name.as_ref()) {
        retirement::begin(daemon, user, &former)?;
    }
    let retired = retirement::finish(daemon, config, user);
    let published = publish(daemon, config, user, name, known);
    retired.and(published)
}

fn publish(
    daemon: &Daemon,
    config: &GeoServer,
    user: UserId,
    name: Option<String>,
    known: Option<Claim>,
) -> Outcome {
    // The files are read first, so that their lock is let go before GeoServer is asked anything.
    let Some(wanted) = complete_layers(daemon, config, user)? else {
        return Ok(());
    };
    let Some(name) = name else {
        return Ok(());
    };
    let Some(workspace) = Workspace::new(&daemon.client, config, &name) else {
        homes::warn_of_refusal(&name, "GeoServer keeps that name for its default workspace");
        return Claim::forget(daemon, user);
    };
    let publisher = Publisher {
        daemon,
        user,
        name: &name,
        workspace,
    };
    let Some(mut claim) = publisher.claim(known)? else {
        return Ok(());
    };
    publisher.set_up(&mut claim)?;
    let withdrawn = publisher.withdraw_stale(&mut claim, &wanted);
    let published = publisher.publish_missing(&mut claim, wanted);
    withdrawn.and(published)
}

struct Publisher<'a> {
    daemon: &'a Daemon,
    user: UserId,
    /// The name of the user, and of their workspace.
    name: &'a str,
    workspace: Workspace<'a>,
}

impl Publisher<'_> {
    /// The user's claim, which is made anew unless its workspace exists. `None` if the name is
    /// another's.
    fn claim(&self, known: Option<Claim>) -> Outcome<Option<Claim>> {
        let exists = self.workspace.exists()?;
        if known.is_some() && exists {
            return Ok(known);
        }
        if known.is_none() {
            if exists && retirement::is_pending(self.daemon, self.name)? {
                let name = self.name;
                return Err(format!("the workspace {name} is still an earlier user's").into());
            }
            // A workspace that Cowbird made for this user is told by its datastore.
            if exists && !self.workspace.has_store()? {
                homes::warn_of_refusal(self.name, "GeoServer has another workspace of that name");
                return Ok(None);
            }
            let snapshot = self.daemon.store.snapshot();
            if !exists && services::is_anothers_workspace(snapshot.policy(), self.name, self.user) {
                homes::warn_of_refusal(self.name, "Magpie has another workspace of that name");
                return Ok(None);
            }
        }
        let claim = Claim {
            name: self.name.to_owned(),
            is_ours: !exists,
            is_set_up: false,
            layers: BTreeMap::new(),
        };
        self.save(&claim)?;
        Ok(Some(claim))
    }

    fn set_up(&self, claim: &mut Claim) -> Outcome {
        if claim.is_set_up && self.workspace.has_store()? {
            return Ok(());
        }
        // The claim is saved first: a store that is there after a crash may still lack its
        // parameters.
        claim.is_set_up = false;
        self.save(claim)?;
        let what = format!(
            "create the GeoServer workspace {} and its datastore",
            self.name
        );
        self.daemon.act(&what, || self.workspace.create())?;
        claim.is_set_up = true;
        self.save(claim)?;
        // The modes of a user are left alone until they have a claim.
        self.daemon.queues.modes.add([Task::User(self.user)]);
        Ok(())
    }

    /// Withdraws the layers whose files are gone, or whose projection has changed.
    fn withdraw_stale(&self, claim: &mut Claim, wanted: &Projections) -> Outcome {
        let count_before = claim.layers.len();
        let mut outcome = Ok(());
        for (layer, projection) in claim.layers.clone() {
            if wanted.get(&layer) == Some(&projection) {
                continue;
            }
            let what = format!("withdraw the layer {}:{layer}", self.name);
            match self.daemon.act(&what, || self.workspace.withdraw(&layer)) {
                Ok(()) => _ = claim.layers.remove(&layer),
                failure => outcome = outcome.and(failure),
            }
        }
        if claim.layers.len() != count_before {
            self.save(claim)?;
        }
        outcome
    }

    fn publish_missing(&self, claim: &mut Claim, wanted: Projections) -> Outcome {
        let mut outcome = Ok(());
        let mut missing = Projections::new();
        for (layer, projection) in wanted {
            match self.is_missing(claim, &layer, &projection) {
                Ok(true) => _ = missing.insert(layer, projection),
                Ok(false) => {}
                Err(error) => outcome = outcome.and(Err(error)),
            }
        }
        if missing.is_empty() {
            return outcome;
        }
        // The layers are saved first with no projection, so that after a crash they are withdrawn
        // if their files have gone.
        for layer in missing.keys() {
            claim.layers.insert(layer.clone(), String::new());
        }
        self.save(claim)?;
        for (layer, projection) in missing {
            let what = format!("publish the layer {}:{layer}", self.name);
            let step = || self.workspace.publish(&layer, &projection);
            match self.daemon.act(&what, step) {
                Ok(()) => _ = claim.layers.insert(layer, projection),
                failure => outcome = outcome.and(failure),
            }
        }
        self.save(claim)?;
        outcome
    }

    fn is_missing(&self, claim: &Claim, layer: &str, projection: &str) -> Outcome<bool> {
        match claim.layers.get(layer) {
            None => Ok(true),
            // A layer that we published may have been deleted in GeoServer since.
            Some(published) if published == projection => Ok(!self.workspace.has_layer(layer)?),
            // It could not be withdrawn, and must be before it gets its new projection.
            Some(_) => Ok(false),
        }
    }

    fn save(&self, claim: &Claim) -> Outcome {
        claim.save(self.daemon, self.user)
    }
}

/// The layers that have all their files, in a datastore that is created if it is missing. `None` if
/// the user can have no datastore.
fn complete_layers(
    daemon: &Daemon,
    config: &GeoServer,
    user: UserId,
) -> Outcome<Option<Projections>> {
    // To a dry run, a folder that it has only promised counts as an empty one.
    let Some(home) = homes::enter(daemon, &config.workspaces, user)? else {
        let is_promised = daemon.plan.lock().homes.contains(&user);
        return Ok(is_promised.then(Projections::new));
    };
    if !home.folder.has(DATASTORE)? {
        let name = homes::workspace_name(daemon, user)?.unwrap_or_default();
        let what = format!("create the {DATASTORE} of {name}");
        daemon.act(&what, || home.folder.make_folder(DATASTORE, 0o777))?;
    }
    let Some(datastore) = home.folder.folder(DATASTORE)? else {
        return Ok(daemon.is_dry.then(Projections::new));
    };
    if let Some(watcher) = &daemon.watcher {
        watcher.watch(&datastore, Task::User(user))?;
    }
    let mut projections = Projections::new();
    for layer in shapefiles::layers(&datastore)? {
        if let Some(projection) = shapefiles::projection(&datastore, &layer)? {
            projections.insert(layer, projection);
        }
    }
    Ok(Some(projections))
}
