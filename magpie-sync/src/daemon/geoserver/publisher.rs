//! What GeoServer should have for a user. Everything that needs GeoServer to be up is here.

use std::collections::BTreeMap;

use magpie_core::{Holder, UserId};
use serde::{Deserialize, Serialize};

use super::rest::Rest;
use super::shapefiles;
use crate::daemon::config::GeoServer;
use crate::daemon::homes::DATASTORE;
use crate::daemon::{Daemon, Outcome, Task};

const SCOPE: &str = "geoserver";

/// A user's hold on the GeoServer workspace of their name. Nobody is granted a workspace without one.
#[derive(Serialize, Deserialize)]
pub(super) struct Claim {
    pub(super) name: String,
    /// If not, Cowbird made it, and it outlives its user.
    pub(super) is_ours: bool,
    is_set_up: bool,
    /// Each published layer, with its projection.
    layers: BTreeMap<String, String>,
}

pub(super) fn claim(daemon: &Daemon, id: UserId) -> Outcome<Option<Claim>> {
    Ok(daemon.store.memo(SCOPE, &id.to_string())?)
}

pub(in crate::daemon) fn claimants(daemon: &Daemon) -> Outcome<Vec<UserId>> {
    Ok(daemon
        .store
        .memos::<Claim>(SCOPE)?
        .keys()
        .filter_map(|id| id.parse().ok())
        .map(UserId::new)
        .collect())
}

pub(in crate::daemon) fn reconcile(daemon: &Daemon, config: &GeoServer, id: UserId) -> Outcome {
    let remember = |claim: Option<&Claim>| {
        if daemon.is_dry {
            Ok(())
        } else {
            daemon.store.set_memo(SCOPE, &id.to_string(), claim)
        }
    };
    let (name, mut known) = (daemon.user_name(id)?, claim(daemon, id)?);
    if let Some(old) = known.take_if(|claim| Some(&claim.name) != name.as_ref()) {
        if old.is_ours {
            daemon.act(
                format!("delete the GeoServer workspace {}", old.name),
                || {
                    Ok(Rest {
                        client: &daemon.client,
                        config,
                        name: &old.name,
                    }
                    .delete()?)
                },
            )?;
        }
        remember(None)?;
    }
    // The lock on the folders is let go before GeoServer is asked anything.
    let (Some(name), Some(wanted)) = (name, complete_layers(daemon, config, id)?) else {
        return Ok(());
    };
    let rest = Rest {
        client: &daemon.client,
        config,
        name: &name,
    };
    let mut claim = match (known, rest.has_workspace()?) {
        (Some(claim), true) => claim,
        (None, true) if !rest.has_store()? => {
            daemon.refuse::<()>(&name, "GeoServer has another workspace of that name");
            return Ok(());
        }
        (None, false) if is_anothers_in_magpie(daemon, id, &name) => {
            daemon.refuse::<()>(&name, "Magpie has another workspace of that name");
            return Ok(());
        }
        (_, exists) => {
            let claim = Claim {
                name: name.clone(),
                is_ours: !exists,
                is_set_up: false,
                layers: BTreeMap::new(),
            };
            remember(Some(&claim)).map(|()| claim)?
        }
    };
    if !claim.is_set_up || !rest.has_store()? {
        // Noted first: a store that is there after a crash may still lack its parameters.
        claim.is_set_up = false;
        remember(Some(&claim))?;
        daemon.act(
            format!("create the GeoServer workspace {name} and its datastore"),
            || Ok(rest.create()?),
        )?;
        claim.is_set_up = true;
        remember(Some(&claim))?;
        daemon.modes.add([Task::User(id)]);
    }
    for (layer, _) in claim
        .layers
        .clone()
        .iter()
        .filter(|(layer, wkt)| wanted.get(*layer) != Some(wkt))
    {
        daemon.act(format!("withdraw the layer {name}:{layer}"), || {
            Ok(rest.withdraw(layer)?)
        })?;
        claim.layers.remove(layer);
        remember(Some(&claim))?;
    }
    // A shapefile that GeoServer cannot read must not keep the user's others from being published.
    let mut outcome = Ok(());
    for (layer, wkt) in wanted {
        // One that we published may have been deleted in GeoServer since.
        let is_published = if claim.layers.get(&layer) == Some(&wkt) {
            rest.has_layer(&layer)
        } else {
            Ok(false)
        };
        if let Err(cause) = is_published {
            outcome = Err(cause.into());
        } else if is_published == Ok(false) {
            // Noted first with no projection, so that after a crash it is withdrawn if its files have gone.
            claim.layers.insert(layer.clone(), String::new());
            remember(Some(&claim))?;
            match daemon.act(format!("publish the layer {name}:{layer}"), || {
                Ok(rest.publish(&layer, &wkt)?)
            }) {
                Ok(_) => {
                    claim.layers.insert(layer, wkt);
                    remember(Some(&claim))?;
                }
                Err(error) => outcome = Err(error),
            }
        }
    }
    outcome
}

/// A workspace that has grants or layers, and on which the user holds nothing of their own.
fn is_anothers_in_magpie(daemon: &Daemon, id: UserId, name: &str) -> bool {
    let snapshot = daemon.store.snapshot();
    let namesakes =
        super::modes::services(snapshot.policy()).flat_map(|service| service.children_like(name));
    namesakes.into_iter().any(|it| {
        (it.has_children() || it.grants().next().is_some())
            && !it
                .subtree()
                .flat_map(|it| it.grants())
                .any(|it| it.holder == Holder::User(id))
    })
}

fn complete_layers(
    daemon: &Daemon,
    config: &GeoServer,
    id: UserId,
) -> Outcome<Option<BTreeMap<String, String>>> {
    let Some(entered) = daemon.enter_home(&config.workspaces, id)? else {
        return Ok(daemon.plan.lock().homes.contains(&id).then(BTreeMap::new));
    };
    if !entered.home.has(DATASTORE)? {
        daemon.act(
            format!(
                "create the {DATASTORE} of {}",
                daemon.user_name(id)?.unwrap_or_default()
            ),
            || Ok(entered.home.make_folder(DATASTORE, 0o777).map(drop)?),
        )?;
    }
    let Some(datastore) = entered.home.folder(DATASTORE)? else {
        return Ok(daemon.is_dry.then(BTreeMap::new));
    };
    daemon
        .watcher
        .iter()
        .try_for_each(|watcher| watcher.watch(&datastore, Task::User(id)))?;
    let with_projection = |layer: String| {
        shapefiles::projection(&datastore, &layer)
            .map(|wkt| wkt.map(|wkt| (layer, wkt)))
            .transpose()
    };
    Ok(Some(
        shapefiles::layers(&datastore)?
            .into_iter()
            .filter_map(with_projection)
            .collect::<Result<_, _>>()?,
    ))
}
