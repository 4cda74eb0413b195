//! The `FileSystem` handler: the notebooks link, and hard links to WPS outputs.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

use magpie_core::{Permission, Policy, UserId};

use super::config::FileSystem;
use super::folder::{MOST_LEVELS, Opened};
use super::made::Made;
use super::{Daemon, Outcome, Task};

pub(super) struct Outputs<'a> {
    daemon: &'a Daemon,
    config: &'a FileSystem,
    source: Opened,
    policy: Policy,
}

/// The segment that names the owner, if the path is in the private area `BIRD/users/ID`.
fn owner_in(path: &[String]) -> Option<&str> {
    path.get(2)
        .filter(|_| path.get(1).is_some_and(|name| name == "users"))
        .map(String::as_str)
}

fn with(path: &[String], name: &str) -> Vec<String> {
    path.iter().cloned().chain([name.to_owned()]).collect()
}

impl<'a> Outputs<'a> {
    pub(super) fn run(daemon: &'a Daemon, config: &'a FileSystem, task: &Task) -> Outcome {
        if daemon.is_dry && !config.outputs.exists() {
            daemon.report(&format!("create {}", config.outputs.display()));
            let Task::User(id) = task else { return Ok(()) };
            return daemon.enter_home(&config.workspaces, *id).map(drop);
        }
        let outputs = Self {
            daemon,
            config,
            source: Opened::root(&config.outputs)?,
            policy: daemon.store.refresh()?.policy().clone(),
        };
        match task {
            Task::User(id) => outputs.user(*id, None),
            Task::Output(path) => match owner_in(path) {
                Some(id) => id
                    .parse()
                    .map_or(Ok(()), |id| outputs.user(UserId::new(id), Some(path))),
                None => outputs.public(path),
            },
        }
    }

    fn public(&self, path: &[String]) -> Outcome {
        if self.daemon.is_dry && !self.config.workspaces.exists() {
            return Ok(());
        }
        let root = Opened::root(&self.config.workspaces)?;
        self.mirror(&root, &self.config.public_path, &[], path, None)?;
        // A folder that holds private areas has come or gone.
        let has_private = path.len() < 2 || path.get(1).is_some_and(|name| name == "users");
        let users = if has_private && !path.is_empty() {
            self.daemon.tenants(&self.config.workspaces)?
        } else {
            Vec::new()
        };
        users.into_iter().try_for_each(|id| self.user(id, None))
    }

    fn user(&self, id: UserId, only: Option<&[String]>) -> Outcome {
        let Some(entered) = self.daemon.enter_home(&self.config.workspaces, id)? else {
            return if self.policy.user(id).is_none() {
                Made::new(self.daemon, Some(id)).forget_all()
            } else {
                Ok(())
            };
        };
        let (home, outputs_name) = (&entered.home, &self.config.outputs_name);
        let birds: BTreeSet<_> = match only {
            Some(path) => path.first().cloned().into_iter().collect(),
            None => self
                .source
                .names()?
                .into_iter()
                .chain(
                    home.folder(outputs_name)?
                        .map(|it| it.names())
                        .transpose()?
                        .unwrap_or_default(),
                )
                .collect(),
        };
        for bird in birds {
            let base = [bird.clone(), "users".to_owned(), id.to_string()];
            self.mirror(
                home,
                &[outputs_name.clone(), bird],
                &base,
                only.and_then(|path| path.get(3..)).unwrap_or_default(),
                Some(id),
            )?;
        }
        let (Some(user), link) = (self.policy.user(id), &self.config.notebooks_name) else {
            return Ok(());
        };
        let target = self.config.user_data.join(&user.name);
        match home.link_target(link)? {
            Some(current) if current == target => {}
            None if home.has(link)? => {
                tracing::warn!(
                    "the {link} of {} is not a link, and is left as it is",
                    user.name
                )
            }
            _ => {
                _ = self
                    .daemon
                    .act(format!("link the {link} of {}", user.name), || {
                        Ok(home
                            .remove(link)
                            .and_then(|()| home.symlink(&target, link))?)
                    })?
            }
        }
        Ok(())
    }

    /// Makes `top/into/rest` hold the links that `base/rest` among the outputs should have. Stale links go first, so
    /// that a file which was moved has only one name again.
    fn mirror(
        &self,
        top: &Opened,
        into: &[String],
        base: &[String],
        rest: &[String],
        user: Option<UserId>,
    ) -> Outcome {
        let (link_path, source_path) = ([into, rest].concat(), [base, rest].concat());
        if let Some((name, above)) = link_path.split_last()
            && let Some(folder) = top.at(above)?
        {
            // The public folder is mounted elsewhere, so it stays even when it is empty.
            self.prune(&folder, name, &source_path, user, rest.is_empty())?;
        }
        self.link(top, &link_path, &source_path, user)
    }

    fn prune(
        &self,
        folder: &Opened,
        name: &str,
        source_path: &[String],
        user: Option<UserId>,
        is_kept: bool,
    ) -> Outcome {
        let Some(entry) = folder
            .entry(name)?
            .filter(|_| source_path.len() < MOST_LEVELS)
        else {
            return Ok(());
        };
        let source = self
            .source
            .at(source_path)?
            .filter(|_| user.is_some() || owner_in(source_path).is_none());
        // A second name of the output itself is ours even if Cowbird made it: a revocation must take it away.
        let is_link = entry.metadata.is_file()
            && source.as_ref().is_some_and(|source| source.is_same(&entry));
        let is_wanted = if entry.metadata.is_dir() {
            entry.names()?.iter().try_for_each(|child| {
                self.prune(&entry, child, &with(source_path, child), user, false)
            })?;
            is_kept || source.is_some_and(|it| it.metadata.is_dir()) || !entry.is_empty()?
        } else {
            is_link && self.may_read(user, source_path)
        };
        let made = Made::new(self.daemon, user);
        if !is_wanted && (is_link || made.has(name, &entry)?) {
            self.daemon.act(
                format!("unlink the output {}", source_path.join("/")),
                || {
                    folder.unlink(name, &entry)?;
                    made.forget(name, &entry)
                },
            )?;
            if !is_link && entry.metadata.is_file() && entry.metadata.nlink() > 1 {
                // It was moved, perhaps into a folder that was too new to be watched and has been looked at since.
                self.daemon.files.add(
                    user.map(Task::User)
                        .into_iter()
                        .chain([Task::Output(Vec::new())]),
                );
            }
        }
        Ok(())
    }

    fn link(
        &self,
        top: &Opened,
        link_path: &[String],
        path: &[String],
        user: Option<UserId>,
    ) -> Outcome {
        let Some(mut source) = self.source.at(path)?.filter(|_| path.len() < MOST_LEVELS) else {
            return Ok(());
        };
        let is_anothers = user.is_none() && owner_in(path).is_some();
        if source.metadata.is_dir() {
            self.daemon
                .watcher
                .iter()
                .try_for_each(|watcher| watcher.watch(&source, Task::Output(path.to_vec())))?;
            let names = if is_anothers {
                Vec::new()
            } else {
                source.names()?
            };
            return names.iter().try_for_each(|name| {
                self.link(top, &with(link_path, name), &with(path, name), user)
            });
        }
        let is_linked = top.at(link_path)?.is_some_and(|link| link.is_same(&source));
        if is_anothers || source.metadata.nlink() > 1 + u64::from(is_linked) {
            return Ok(());
        }
        let (is_allowed, shown) = (self.may_read(user, path), path.join("/"));
        let bits = if is_allowed { 0o4 } else { 0 };
        if user.is_some() && source.others() != bits {
            self.daemon.act(
                format!("set the bits for others of the output {shown} to {bits}"),
                || Ok(source.set_others(bits)?),
            )?;
        }
        let Some((name, above)) = link_path.split_last().filter(|_| is_allowed) else {
            return Ok(());
        };
        let made = Made::new(self.daemon, user);
        if is_linked {
            return made.note(name, &source);
        }
        if self.is_in_the_way(top, link_path, &made)? {
            tracing::warn!(output = ?shown, "an output is not linked: something else has its place");
            return Ok(());
        }
        let linking = || {
            let mut folder = top.at(&[])?.ok_or("the folder is gone")?;
            for name in above {
                let is_new = !folder.has(name)?;
                folder = folder.make_folder(name, 0o755)?;
                if is_new {
                    made.note(name, &folder)?;
                }
            }
            // Noted first, so that a crash cannot leave a link that we made and do not know.
            made.note(name, &source)?;
            Ok(folder.link(&source, name)?)
        };
        self.daemon
            .act(format!("link the output {shown}"), linking)
            .map(drop)
    }

    /// Whether something has the place of a link, or of a folder above it.
    fn is_in_the_way(&self, folder: &Opened, path: &[String], made: &Made<'_>) -> Outcome<bool> {
        let Some((name, below)) = path.split_first() else {
            return Ok(false);
        };
        match folder.entry(name)? {
            Some(entry) if entry.metadata.is_dir() && !below.is_empty() => {
                self.is_in_the_way(&entry, below, made)
            }
            // A real run would have removed a stale link by now.
            Some(entry) => Ok(!(self.daemon.is_dry && made.has(name, &entry)?)),
            None => Ok(folder.has(name)?),
        }
    }

    fn may_read(&self, user: Option<UserId>, path: &[String]) -> bool {
        let proxy = self
            .policy
            .service_named(&self.config.proxy_service)
            .filter(|it| it.service().is_some_and(|it| it.service_type == "api"));
        let (Some(user), Some(proxy)) = (user, proxy) else {
            return true;
        };
        let (Some(principal), Some(route)) = (
            self.policy.principal(user),
            proxy.child(&self.config.proxy_route),
        ) else {
            return false;
        };
        let deepest = path
            .iter()
            .try_fold(route, |at, name| at.child(name).ok_or(at))
            .unwrap_or_else(|last| last);
        principal.effective(deepest, Permission::READ).is_allowed()
    }
}
