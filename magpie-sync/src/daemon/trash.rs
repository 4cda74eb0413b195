//! Where things go that Cowbird would delete, and their end after some days.
//!
//! The trash holds a bin for each occasion, named `SECONDS-USER` or `SECONDS.COUNT-USER`.

use std::io;
use std::path::{Path, PathBuf};

use magpie_store::now;

use super::Outcome;
use super::folder::Opened;
use super::state::Daemon;

/// The trash's name under a workspace root, unless the settings give it another place.
pub(super) const DEFAULT_NAME: &str = ".trash";
/// Only the daemon's own user may look into the trash.
const PRIVATE: u32 = 0o700;
const SECONDS_A_DAY: u64 = 24 * 60 * 60;
/// How many things of one name a user may lose within a second.
const MOST_BINS_A_SECOND: usize = 1000;

/// The trash of one workspace root.
pub(super) struct Trash<'a> {
    daemon: &'a Daemon,
    path: PathBuf,
}

impl<'a> Trash<'a> {
    pub(super) fn of(daemon: &'a Daemon, root_path: &Path) -> Self {
        let chosen = daemon.config.trash.folder.clone();
        Self {
            daemon,
            path: chosen.unwrap_or_else(|| root_path.join(DEFAULT_NAME)),
        }
    }

    /// Moves an entry of `folder` to the trash. It is never copied, so it is always whole in one of
    /// the two places.
    pub(super) fn take(&self, folder: &Opened, name: &str, user_name: &str) -> io::Result<()> {
        let trash = Opened::private_root(&self.path, PRIVATE)?;
        let time = now();
        for count in 0..MOST_BINS_A_SECOND {
            let bin_name = match count {
                0 => format!("{time}-{user_name}"),
                _ => format!("{time}.{count}-{user_name}"),
            };
            let bin = trash.make_folder(&bin_name, PRIVATE)?;
            match folder.move_to(name, &bin) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                    let shown = self.path.display();
                    return Err(io::Error::other(format!(
                        "the trash {shown} is on another file system or mount"
                    )));
                }
                outcome => return outcome,
            }
        }
        Err(io::Error::other("the trash has too many of that name"))
    }

    /// Deletes the bins that are older than the site allows. Whatever else is there stays.
    pub(super) fn purge(&self) -> Outcome {
        if !self.path.exists() {
            return Ok(());
        }
        let trash = Opened::root(&self.path)?;
        let lifetime = self.daemon.config.trash.days.saturating_mul(SECONDS_A_DAY);
        let mut outcome = Ok(());
        for name in trash.names()? {
            if time_of(&name).is_some_and(|time| time.saturating_add(lifetime) <= now()) {
                let what = format!("purge {name} from the trash");
                let purged = self.daemon.act(&what, || trash.remove_all(&name));
                outcome = outcome.and(purged);
            }
        }
        outcome
    }
}

/// When a bin was made, if that is the name of one.
fn time_of(name: &str) -> Option<u64> {
    let (stamp, _user) = name.split_once('-')?;
    let (seconds, _count) = stamp.split_once('.').unwrap_or((stamp, ""));
    // A shorter number is more likely a year, in the name of a folder that somebody else put here.
    if seconds.len() < 10 {
        return None;
    }
    seconds.parse().ok()
}
