//! The `FileSystem` handler: the notebooks link, and which WPS outputs are linked where.

use std::collections::BTreeSet;

use magpie_core::{Policy, UserId};

use super::config::FileSystem;
use super::folder::Opened;
use super::ledger::Ledger;
use super::mirror::{Mirror, USERS, owner_in};
use super::queue::Task;
use super::state::Daemon;
use super::trash::Trash;
use super::{Outcome, homes};

pub(super) fn reconcile(daemon: &Daemon, config: &FileSystem, task: &Task) -> Outcome {
    if daemon.is_dry && !config.outputs.exists() {
        // Opening the folder of the outputs would create it.
        daemon.report(&format!("create {}", config.outputs.display()));
        if let Task::User(user) = task {
            homes::enter(daemon, &config.workspaces, *user)?;
        }
        return Ok(());
    }
    let outputs = Outputs {
        daemon,
        config,
        root: Opened::root(&config.outputs)?,
        policy: daemon.store.refresh()?.policy().clone(),
    };
    match task {
        Task::User(user) => outputs.reconcile_user(*user, None),
        Task::Output(path) => match owner_in(path).map(str::parse) {
            None => outputs.reconcile_public(path),
            Some(Ok(number)) => outputs.reconcile_user(UserId::new(number), Some(path)),
            // A private area that is not named by a number is nobody's.
            Some(Err(_)) => Ok(()),
        },
        Task::Trash => Trash::of(daemon, &config.workspaces).purge(),
    }
}

struct Outputs<'a> {
    daemon: &'a Daemon,
    config: &'a FileSystem,
    /// The folder of all outputs. Each name in it is a bird, which is a WPS server.
    root: Opened,
    policy: Policy,
}

impl Outputs<'_> {
    fn reconcile_public(&self, path: &[String]) -> Outcome {
        let workspaces = &self.config.workspaces;
        if self.daemon.is_dry && !workspaces.exists() {
            return Ok(());
        }
        let top = Opened::root(workspaces)?;
        self.mirror(&top, None)
            .reconcile(&self.config.public_path, &[], path)?;

        // Private areas come and go with the folders above them.
        let holds_private_areas = match path {
            [] => false,
            [_bird] => true,
            [_bird, name, ..] => name == USERS,
        };
        if holds_private_areas {
            for user in homes::tenants(self.daemon, workspaces)? {
                self.reconcile_user(user, None)?;
            }
        }
        Ok(())
    }

    /// Looks at all of a user's outputs, or `only` at one path among the outputs.
    fn reconcile_user(&self, user: UserId, only: Option<&[String]>) -> Outcome {
        let Some(home) = homes::enter(self.daemon, &self.config.workspaces, user)? else {
            if self.policy.user(user).is_none() {
                Ledger::new(self.daemon, Some(user)).forget_all()?;
            }
            return Ok(());
        };
        let birds = match only {
            Some(path) => path.iter().take(1).cloned().collect(),
            None => self.birds(&home.folder)?,
        };
        let mirror = self.mirror(&home.folder, Some(user));
        for bird in birds {
            let links = [self.config.outputs_name.clone(), bird.clone()];
            let area = [bird, USERS.to_owned(), user.to_string()];
            let below = only.and_then(|path| path.get(area.len()..));
            mirror.reconcile(&links, &area, below.unwrap_or_default())?;
        }
        if let Some(user) = self.policy.user(user) {
            self.link_notebooks(&home.folder, &user.name)?;
        }
        Ok(())
    }

    /// The birds that have outputs, and those that may have left links in a user's folder.
    fn birds(&self, home: &Opened) -> Outcome<BTreeSet<String>> {
        let mut birds = BTreeSet::from_iter(self.root.names()?);
        if let Some(links) = home.folder(&self.config.outputs_name)? {
            birds.extend(links.names()?);
        }
        Ok(birds)
    }

    fn link_notebooks(&self, home: &Opened, user_name: &str) -> Outcome {
        let link = &self.config.notebooks_name;
        let Some(user_data) = &self.config.user_data else {
            return Ok(());
        };
        let target = user_data.join(user_name);
        match home.link_target(link)? {
            Some(current) if current == target => Ok(()),
            None if home.has(link)? => {
                tracing::warn!("the {link} of {user_name} is not a link, and is left as it is");
                Ok(())
            }
            _ => self
                .daemon
                .act(&format!("link the {link} of {user_name}"), || {
                    home.remove_symlink(link)?;
                    home.symlink(&target, link)
                }),
        }
    }

    fn mirror<'a>(&'a self, top: &'a Opened, user: Option<UserId>) -> Mirror<'a> {
        Mirror {
            daemon: self.daemon,
            config: self.config,
            policy: &self.policy,
            outputs: &self.root,
            top,
            user,
            ledger: Ledger::new(self.daemon, user),
        }
    }
}
