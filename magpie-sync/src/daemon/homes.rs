//! Each user's folder under the workspace root.

use std::path::Path;

use magpie_core::UserId;
use magpie_core::network::Network;
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::folder::Opened;
use super::state::{Daemon, user_ids};
use super::trash::{self, Trash};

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
}

/// Makes, renames or throws away a user's folder as the policy says. `None` if they have none.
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
        trash: Trash::of(daemon, root_path),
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

/// The name of a user who is to have a workspace. The built-in accounts and nodes have none, but a user who
/// had a folder before becoming the built-in administrator keeps it.
pub(super) fn workspace_name(daemon: &Daemon, user: UserId) -> Outcome<Option<String>> {
    let snapshot = daemon.store.refresh()?;
    let roles = snapshot.policy().roles();
    if roles.anonymous_user == Some(user) || Network::of(snapshot.policy()).node(user).is_some() {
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
    trash: Trash<'a>,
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
        let known: Option<Home> = self.daemon.store.memo(self.scope, &self.user.to_string())?;
        let Some(name) = workspace_name(self.daemon, self.user)? else {
            if let Some(home) = known {
                self.end(self.user, &home)?;
            }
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

    /// Moves the folder of a user who is gone to the trash.
    fn end(&self, user: UserId, home: &Home) -> Outcome {
        self.throw_away(&home.name)?;
        self.daemon
            .remember(self.scope, &user.to_string(), None::<&Home>)
    }

    fn throw_away(&self, name: &str) -> Outcome {
        if !self.root.has(name)? {
            return Ok(());
        }
        let what = format!("move the folder of {name} to the trash");
        self.daemon
            .act(&what, || self.trash.take(self.root, name, name))
    }

    /// Clears away what a deleted user of that name has left, before a namesake can see it.
    fn evict_former_user(&self, name: &str) -> Outcome {
        let store = &self.daemon.store;
        if store.memo::<UserId>(&self.left_scope(), name)?.is_some() {
            self.throw_away(name)?;
            self.daemon
                .remember(&self.left_scope(), name, None::<&UserId>)?;
        }
        for (id, home) in store.memos::<Home>(self.scope)? {
            if home.name == name
                && let Ok(former) = id.parse().map(UserId::new)
                && store.snapshot().policy().user(former).is_none()
            {
                self.end(former, &home)?;
            }
        }
        Ok(())
    }

    fn assign(&self, known: Option<Home>, name: &str) -> Outcome<Assignment> {
        if known.as_ref().is_some_and(|home| home.name == name) {
            return Ok(Assignment::Granted);
        }
        if name == trash::NAME {
            return Ok(Assignment::Refused("that is the name of the trash"));
        }
        if name == public_name(self.daemon) {
            return Ok(Assignment::Refused("that is the name of the public folder"));
        }
        if self.root.has(name)? {
            self.evict_former_user(name)?;
        }
        let is_taken = self.root.has(name)?;
        if let Some(former) = known {
            return self.follow_rename(&former, name, is_taken);
        }
        if is_taken && !self.is_adoptable(name)? {
            return Ok(Assignment::Refused("a folder of that name is not theirs"));
        }
        // The memo comes first, so that a crash cannot leave a folder that we made and do not know.
        self.remember(name)?;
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
        self.remember(name)?;
        Ok(assignment)
    }

    /// Whether a folder is empty or was made by Cowbird, and no other user has had it.
    fn is_adoptable(&self, name: &str) -> Outcome<bool> {
        let Some(folder) = self.root.folder(name)? else {
            return Ok(false);
        };
        let entries = folder.names()?;
        let store = &self.daemon.store;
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

    fn remember(&self, name: &str) -> Outcome {
        let home = Home {
            name: name.to_owned(),
        };
        self.daemon
            .remember(self.scope, &self.user.to_string(), Some(&home))
    }

    /// The scope of the memos about folders that outlived their users, which format 1 has.
    fn left_scope(&self) -> String {
        format!("left {}", self.scope)
    }
}
