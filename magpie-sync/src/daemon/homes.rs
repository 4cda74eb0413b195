//! Each user's folder under the workspace root, and whether we made it.

use std::path::Path;

use magpie_core::UserId;
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::folder::Opened;
use super::state::{Daemon, user_ids};

/// The folder in which a user puts shapefiles.
pub(super) const DATASTORE: &str = "shapefile_datastore";
/// The scope of the memos about folders.
const SCOPE: &str = "home";
/// The scope for GeoServer's root, where that is not the `FileSystem` handler's too.
const GEOSERVER_SCOPE: &str = "geoserver home";

/// A user's folder, with the lock on its root. So one thread or process at a time works on the
/// folders under a root.
pub(super) struct LockedHome {
    pub(super) folder: Opened,
    _root: Opened,
}

/// The memo about a user's folder.
#[derive(Serialize, Deserialize)]
struct Home {
    name: String,
    /// Whether we made the folder. One that was there before us outlives its user.
    is_ours: bool,
}

/// Makes, renames or removes a user's folder as the policy says. `None` if they have none.
pub(super) fn enter(
    daemon: &Daemon,
    root_path: &Path,
    user: UserId,
) -> Outcome<Option<LockedHome>> {
    if daemon.is_dry && !root_path.exists() {
        // Opening the root would create it.
        daemon.report(&format!("create {}", root_path.display()));
        if let Some(name) = workspace_name(daemon, user)?
            && name != public_name(daemon)
        {
            daemon.report(&format!("create the folder of {name}"));
            daemon.plan.lock().homes.insert(user);
        }
        return Ok(None);
    }
    let root = Opened::root(root_path)?;
    root.file.lock()?;
    let tenancy = Tenancy {
        daemon,
        root: &root,
        scope: scope_of(daemon, root_path),
        user,
    };
    let folder = tenancy.reconcile()?;
    Ok(folder.map(|folder| LockedHome {
        folder,
        _root: root,
    }))
}

/// The users who have, or had, a folder under a root.
pub(super) fn tenants(daemon: &Daemon, root_path: &Path) -> Outcome<Vec<UserId>> {
    let homes = daemon.store.memos::<Home>(scope_of(daemon, root_path))?;
    Ok(user_ids(homes.into_keys()))
}

/// The name of a user who is to have a workspace. The built-in accounts have none, but a user who
/// had a folder before becoming the built-in administrator keeps it.
pub(super) fn workspace_name(daemon: &Daemon, user: UserId) -> Outcome<Option<String>> {
    let snapshot = daemon.store.refresh()?;
    let roles = snapshot.policy().roles();
    if roles.anonymous_user == Some(user) {
        return Ok(None);
    }
    if roles.administrator == Some(user) {
        let home = daemon
            .store
            .memo::<serde_json::Value>(SCOPE, &user.to_string())?;
        if home.is_none() {
            return Ok(None);
        }
    }
    Ok(snapshot.policy().user(user).map(|user| user.name.clone()))
}

pub(super) fn warn_of_refusal(user_name: &str, cause: &str) {
    tracing::warn!("user {user_name} gets no workspace: {cause}");
}

fn scope_of(daemon: &Daemon, root_path: &Path) -> &'static str {
    match &daemon.config.file_system {
        Some(config) if config.workspaces != root_path => GEOSERVER_SCOPE,
        _ => SCOPE,
    }
}

/// The name under the root that holds the public outputs, and that no user can have.
fn public_name(daemon: &Daemon) -> &str {
    let config = daemon.config.file_system.as_ref();
    let name = config.and_then(|config| config.public_path.first());
    name.map_or("public", String::as_str)
}

/// One user's place under a root that is locked.
struct Tenancy<'a> {
    daemon: &'a Daemon,
    root: &'a Opened,
    scope: &'static str,
    user: UserId,
}

/// What came of giving a user the folder of their name.
enum Assignment {
    /// The name is theirs, though the folder may have to be created.
    Granted,
    /// The folder of their former name was renamed.
    Renamed,
    Refused(&'static str),
}

impl Tenancy<'_> {
    fn reconcile(&self) -> Outcome<Option<Opened>> {
        let known = self.daemon.store.memo(self.scope, &self.user.to_string())?;
        let Some(name) = workspace_name(self.daemon, self.user)? else {
            self.end(known)?;
            return Ok(None);
        };
        let assignment = self.assign(known, &name)?;
        if let Assignment::Refused(cause) = assignment {
            warn_of_refusal(&name, cause);
            return Ok(None);
        }
        if !self.root.has(&name)? {
            // After a dry run's rename the folder is still missing, but needs no creating.
            if !matches!(assignment, Assignment::Renamed) {
                let what = format!("create the folder of {name}");
                self.daemon
                    .act(&what, || self.root.make_folder(&name, 0o755))?;
            }
            if self.daemon.is_dry {
                self.daemon.plan.lock().homes.insert(self.user);
            }
        }
        Ok(self.root.folder(&name)?)
    }

    /// Removes the folder of a user who is gone, if we made it.
    fn end(&self, known: Option<Home>) -> Outcome {
        if let Some(Home { name, is_ours }) = known {
            if is_ours {
                let what = format!("remove the folder of {name}");
                self.daemon.act(&what, || self.root.remove(&name))?;
            } else {
                // The next user of that name must not inherit the folder.
                self.daemon
                    .remember(&self.left_scope(), &name, Some(&self.user))?;
            }
        }
        self.remember(None)
    }

    fn assign(&self, known: Option<Home>, name: &str) -> Outcome<Assignment> {
        let is_taken = self.root.has(name)?;
        if known.as_ref().is_some_and(|home| home.name == name) {
            return Ok(Assignment::Granted);
        }
        if name == public_name(self.daemon) {
            return Ok(Assignment::Refused("that is the name of the public folder"));
        }
        if let Some(former) = known {
            return self.follow_rename(&former, name, is_taken);
        }
        if is_taken && !self.is_adoptable(name)? {
            return Ok(Assignment::Refused("a folder of that name is not theirs"));
        }
        // The memo comes first, so that a crash cannot leave a folder that we made and do not know.
        self.remember(Some(&Home {
            name: name.to_owned(),
            is_ours: !is_taken,
        }))?;
        Ok(Assignment::Granted)
    }

    fn follow_rename(&self, former: &Home, name: &str, is_taken: bool) -> Outcome<Assignment> {
        // The former folder is missing if a crash came between its rename and the memo.
        let assignment = if !self.root.has(&former.name)? {
            Assignment::Granted
        } else if is_taken {
            return Ok(Assignment::Refused("a folder of that name is in the way"));
        } else {
            let what = format!("rename the folder of {} to {name}", former.name);
            self.daemon
                .act(&what, || self.root.rename(&former.name, name))?;
            Assignment::Renamed
        };
        self.remember(Some(&Home {
            name: name.to_owned(),
            is_ours: former.is_ours,
        }))?;
        Ok(assignment)
    }

    /// Whether a folder is empty or was made by Cowbird, and no other user has had it.
    fn is_adoptable(&self, name: &str) -> Outcome<bool> {
        let Some(folder) = self.root.folder(name)? else {
            return Ok(false);
        };
        let entries = folder.names()?;
        let store = &self.daemon.store;
        if store.memo::<UserId>(&self.left_scope(), name)?.is_some() {
            return Ok(false);
        }
        let homes = store.memos::<Home>(self.scope)?;
        if homes.values().any(|home| home.name == name) {
            return Ok(false);
        }
        let mut marks = vec![DATASTORE];
        if let Some(config) = &self.daemon.config.file_system {
            marks.extend([config.notebooks_name.as_str(), &config.outputs_name]);
        }
        Ok(entries.is_empty() || entries.iter().any(|entry| marks.contains(&entry.as_str())))
    }

    fn remember(&self, home: Option<&Home>) -> Outcome {
        self.daemon
            .remember(self.scope, &self.user.to_string(), home)
    }

    /// The scope of the memos about folders that outlived their users.
    fn left_scope(&self) -> String {
        format!("left {}", self.scope)
    }
}
