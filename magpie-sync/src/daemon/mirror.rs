//! A tree of hard links that follows a tree of WPS outputs.

use std::os::unix::fs::MetadataExt;

use magpie_core::{Permission, Policy, UserId};

use super::Outcome;
use super::config::FileSystem;
use super::folder::{MOST_LEVELS, Opened, READ};
use super::ledger::Ledger;
use super::queue::Task;
use super::state::Daemon;

/// The folder of a bird that holds its private areas.
pub(super) const USERS: &str = "users";

/// The links of one user, or of the public.
pub(super) struct Mirror<'a> {
    pub(super) daemon: &'a Daemon,
    pub(super) config: &'a FileSystem,
    pub(super) policy: &'a Policy,
    /// The folder from which the paths of outputs start.
    pub(super) outputs: &'a Opened,
    /// The folder from which the paths of links start.
    pub(super) top: &'a Opened,
    /// `None` stands for the public.
    pub(super) user: Option<UserId>,
    pub(super) ledger: Ledger<'a>,
}

/// What becomes of a folder of ours once it is empty and has no counterpart among the outputs.
#[derive(PartialEq)]
enum WhenEmpty {
    Keep,
    Remove,
}

impl Mirror<'_> {
    /// Makes `links/below` hold the links that the outputs in `area/below` should have.
    pub(super) fn reconcile(&self, links: &[String], area: &[String], below: &[String]) -> Outcome {
        let link_path = [links, below].concat();
        let output_path = [area, below].concat();
        // Stale links go first, so that a file which was moved has only one name again.
        if let Some((name, above)) = link_path.split_last()
            && let Some(folder) = self.top.at(above)?
        {
            // The public folder is mounted elsewhere, so it stays even when it is empty.
            let when_empty = if below.is_empty() {
                WhenEmpty::Keep
            } else {
                WhenEmpty::Remove
            };
            self.prune(&folder, name, &output_path, when_empty)?;
        }
        self.link(&link_path, &output_path)
    }

    /// Removes what is ours and no longer wanted, at and under one name in a folder of links.
    fn prune(
        &self,
        folder: &Opened,
        name: &str,
        output_path: &[String],
        when_empty: WhenEmpty,
    ) -> Outcome {
        let Some(entry) = folder.entry(name)? else {
            return Ok(());
        };
        if output_path.len() >= MOST_LEVELS {
            return Ok(());
        }
        let output = self
            .outputs
            .at(output_path)?
            .filter(|_| !self.is_hidden(output_path));
        // A second name of the output itself is ours even if Cowbird made it: a revocation must
        // take it away.
        let is_link = entry.metadata.is_file()
            && output.as_ref().is_some_and(|output| output.is_same(&entry));
        let is_wanted = if entry.metadata.is_dir() {
            for child in entry.names()? {
                self.prune(
                    &entry,
                    &child,
                    &joined(output_path, &child),
                    WhenEmpty::Remove,
                )?;
            }
            when_empty == WhenEmpty::Keep
                || output.is_some_and(|output| output.metadata.is_dir())
                || !entry.is_empty()?
        } else {
            is_link && self.may_read(output_path)
        };
        if is_wanted || !(is_link || self.ledger.has(name, &entry)?) {
            return Ok(());
        }
        let what = format!("unlink the output {}", output_path.join("/"));
        self.daemon.act(&what, || {
            folder.unlink(name, &entry)?;
            self.ledger.forget(name, &entry)
        })?;
        if !is_link && entry.metadata.is_file() && entry.metadata.nlink() > 1 {
            // The output was moved, perhaps into a folder that was too new to be watched and has
            // been looked at since.
            let tasks = self.user.map(Task::User).into_iter();
            self.daemon
                .queues
                .files
                .add(tasks.chain([Task::ALL_OUTPUTS]));
        }
        Ok(())
    }

    /// Makes the missing links to the outputs at and under a path.
    fn link(&self, link_path: &[String], output_path: &[String]) -> Outcome {
        let Some(output) = self.outputs.at(output_path)? else {
            return Ok(());
        };
        if output_path.len() >= MOST_LEVELS {
            return Ok(());
        }
        if !output.metadata.is_dir() {
            return self.link_file(link_path, output_path, output);
        }
        if let Some(watcher) = &self.daemon.watcher {
            watcher.watch(&output, Task::Output(output_path.to_vec()))?;
        }
        if !self.is_hidden(output_path) {
            for name in output.names()? {
                self.link(&joined(link_path, &name), &joined(output_path, &name))?;
            }
        }
        Ok(())
    }

    fn link_file(
        &self,
        link_path: &[String],
        output_path: &[String],
        mut output: Opened,
    ) -> Outcome {
        let is_linked = self
            .top
            .at(link_path)?
            .is_some_and(|link| link.is_same(&output));
        if self.is_hidden(output_path) {
            return Ok(());
        }
        let is_allowed = self.may_read(output_path);
        let shown = output_path.join("/");
        let bits = if is_allowed { READ } else { 0 };
        // A file with a name that we do not know could be any file on the file system. But if we
        // have linked it, that name is our link, which the user has moved.
        let has_foreign_name = output.metadata.nlink() > 1 + u64::from(is_linked);
        if self.user.is_some()
            && output.others() != bits
            && (!has_foreign_name || self.ledger.has_linked(&output)?)
        {
            let what = format!("set the bits for others of the output {shown} to {bits}");
            self.daemon.act(&what, || output.set_others(bits))?;
        }
        if !is_allowed || has_foreign_name {
            return Ok(());
        }
        let Some((name, above)) = link_path.split_last() else {
            return Ok(());
        };
        if is_linked {
            return self.ledger.note(name, &output);
        }
        if self.is_in_the_way(self.top, link_path)? {
            tracing::warn!(
                output = ?shown,
                "an output is not linked: something else has its place"
            );
            return Ok(());
        }
        let what = format!("link the output {shown}");
        self.daemon
            .act(&what, || self.make_link(above, name, &output))
    }

    fn make_link(&self, above: &[String], name: &str, output: &Opened) -> Outcome {
        let mut folder = self.top.try_clone()?;
        for folder_name in above {
            let is_new = !folder.has(folder_name)?;
            folder = folder.make_folder(folder_name, 0o755)?;
            if is_new {
                self.ledger.note(folder_name, &folder)?;
            }
        }
        // The note comes first, so that a crash cannot leave a link that we made and do not know.
        self.ledger.note(name, output)?;
        Ok(folder.link(output, name)?)
    }

    /// Whether something has the place of a link, or of a folder above it.
    fn is_in_the_way(&self, folder: &Opened, path: &[String]) -> Outcome<bool> {
        let Some((name, below)) = path.split_first() else {
            return Ok(false);
        };
        match folder.entry(name)? {
            Some(entry) if entry.metadata.is_dir() && !below.is_empty() => {
                self.is_in_the_way(&entry, below)
            }
            // A real run would have removed a stale link before it came here.
            Some(entry) => Ok(!(self.daemon.is_dry && self.ledger.has(name, &entry)?)),
            None => Ok(folder.has(name)?),
        }
    }

    /// Whether these are the public's links, and the path is in a private area.
    fn is_hidden(&self, output_path: &[String]) -> bool {
        self.user.is_none() && owner_in(output_path).is_some()
    }

    /// Public outputs are open to all. On a site with no proxy, users may read all of their own.
    fn may_read(&self, output_path: &[String]) -> bool {
        let Some(user) = self.user else {
            return true;
        };
        let Some(proxy) = self.policy.service_named(&self.config.proxy_service) else {
            return true;
        };
        if proxy
            .service()
            .is_none_or(|service| service.service_type != "api")
        {
            return true;
        }
        let Some(principal) = self.policy.principal(user) else {
            return false;
        };
        let Some(mut deepest) = proxy.child(&self.config.proxy_route) else {
            return false;
        };
        for name in output_path {
            let Some(child) = deepest.child(name) else {
                break;
            };
            deepest = child;
        }
        principal
            .at(magpie_store::now())
            .effective(deepest, Permission::READ)
            .is_allowed()
    }
}

/// The segment that names the owner, if the path is in the private area `BIRD/users/ID`.
pub(super) fn owner_in(path: &[String]) -> Option<&str> {
    match path {
        [_bird, folder, owner, ..] if folder == USERS => Some(owner),
        _ => None,
    }
}

fn joined(path: &[String], name: &str) -> Vec<String> {
    [path, &[name.to_owned()]].concat()
}
