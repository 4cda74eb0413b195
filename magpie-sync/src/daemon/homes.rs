//! Each user's folder under the workspace root, and whether we made it.

use std::path::Path;

use magpie_core::UserId;
use serde::{Deserialize, Serialize};

use super::folder::Opened;
use super::{Daemon, Outcome};

pub(super) const DATASTORE: &str = "shapefile_datastore";

#[derive(Serialize, Deserialize)]
struct Home {
    name: String,
    /// If not, it was there before us, and it outlives its user.
    is_ours: bool,
}

/// Holds the lock on the root, so that one thread or process at a time works on the folders under it.
pub(super) struct Entered {
    pub(super) home: Opened,
    _root: Opened,
}

impl Daemon {
    fn scope(&self, root: &Path) -> String {
        if self
            .config
            .file_system
            .as_ref()
            .is_none_or(|it| it.workspaces == root)
        {
            "home"
        } else {
            "geoserver home"
        }
        .to_owned()
    }

    /// The users who have, or had, a folder under `root`.
    pub(super) fn tenants(&self, root: &Path) -> Outcome<Vec<UserId>> {
        Ok(self
            .store
            .memos::<Home>(&self.scope(root))?
            .keys()
            .filter_map(|id| id.parse().ok())
            .map(UserId::new)
            .collect())
    }

    /// Makes, renames or removes a user's folder as the policy says. `None` if they have none.
    pub(super) fn enter_home(&self, path: &Path, id: UserId) -> Outcome<Option<Entered>> {
        let public = self
            .config
            .file_system
            .as_ref()
            .and_then(|it| it.public_path.first())
            .map_or("public", String::as_str);
        if self.is_dry && !path.exists() {
            self.report(&format!("create {}", path.display()));
            if let Some(name) = self.user_name(id)?.filter(|name| name != public) {
                self.report(&format!("create the folder of {name}"));
                self.plan.lock().homes.insert(id);
            }
            return Ok(None);
        }
        let (root, scope, key) = (Opened::root(path)?, self.scope(path), id.to_string());
        root.file.lock()?;
        let remember = |home: Option<&Home>| {
            if self.is_dry {
                Ok(())
            } else {
                Outcome::Ok(self.store.set_memo(&scope, &key, home)?)
            }
        };
        let (known, left_scope) = (
            self.store.memo::<Home>(&scope, &key)?,
            format!("left {scope}"),
        );
        let Some(name) = self.user_name(id)? else {
            match known {
                Some(Home {
                    name,
                    is_ours: true,
                }) => self
                    .act(format!("remove the folder of {name}"), || {
                        Ok(root.remove(&name)?)
                    })
                    .map(drop)?,
                // The next user of that name must not inherit it.
                Some(Home { name, .. }) if !self.is_dry => {
                    self.store.set_memo(&left_scope, &name, Some(&id))?
                }
                _ => {}
            }
            return remember(None).map(|()| None);
        };
        let (is_there, mut is_renamed) = (root.has(&name)?, false);
        match known {
            Some(home) if home.name == name => {}
            _ if name == public => {
                return Ok(self.refuse(&name, "that is the name of the public folder"));
            }
            Some(home) if is_there && root.has(&home.name)? => {
                return Ok(self.refuse(&name, "a folder of that name is in the way"));
            }
            Some(home) => {
                is_renamed = root.has(&home.name)?;
                if is_renamed {
                    self.act(
                        format!("rename the folder of {} to {name}", home.name),
                        || Ok(root.rename(&home.name, &name)?),
                    )?;
                }
                remember(Some(&Home {
                    name: name.clone(),
                    ..home
                }))?;
            }
            None if is_there && !self.is_adoptable(&root, &name, &scope, &left_scope)? => {
                return Ok(self.refuse(&name, "a folder of that name is not theirs"));
            }
            // Noted first, so that a crash cannot leave a folder that we made and do not know.
            None => remember(Some(&Home {
                name: name.clone(),
                is_ours: !is_there,
            }))?,
        }
        if !root.has(&name)? {
            if !is_renamed {
                self.act(format!("create the folder of {name}"), || {
                    Ok(root.make_folder(&name, 0o755).map(drop)?)
                })?;
            }
            if self.is_dry {
                self.plan.lock().homes.insert(id);
            }
        }
        Ok(root
            .folder(&name)?
            .map(|home| Entered { home, _root: root }))
    }

    /// A folder that is empty, or that Cowbird made, and that no other user has had.
    fn is_adoptable(
        &self,
        root: &Opened,
        name: &str,
        scope: &str,
        left_scope: &str,
    ) -> Outcome<bool> {
        let Some(names) = root
            .folder(name)?
            .map(|folder| folder.names())
            .transpose()?
        else {
            return Ok(false);
        };
        let marks = self
            .config
            .file_system
            .iter()
            .flat_map(|it| [&*it.notebooks_name, &it.outputs_name])
            .chain([DATASTORE]);
        let was_anothers = self.store.memo::<UserId>(left_scope, name)?.is_some()
            || self
                .store
                .memos::<Home>(scope)?
                .values()
                .any(|it| it.name == name);
        Ok(!was_anothers
            && (names.is_empty()
                || marks
                    .into_iter()
                    .any(|mark| names.iter().any(|name| name == mark))))
    }

    pub(super) fn refuse<T>(&self, user: &str, cause: &str) -> Option<T> {
        tracing::warn!("user {user} gets no workspace: {cause}");
        None
    }
}
