//! Where things go that Cowbird would delete, and their end after some days.
//!
//! The trash holds a bin for each occasion, named `SECONDS-USER` or `SECONDS.COUNT-USER`.

use std::io;
use std::path::{Path, PathBuf};

use magpie_store::now;

use super::Outcome;
use super::folder::Opened;
use super::state::Daemon;

/// What follows the name of a workspace root in that of its trash; or the trash's whole name, in a root
/// that is a mount of its own.
pub(super) const NAME: &str = ".trash";
/// Only the daemon's own user may look into the trash.
const PRIVATE: u32 = 0o700;
const SECONDS_A_DAY: u64 = 24 * 60 * 60;
/// How many things of one name a user may lose within a second.
const MOST_BINS_A_SECOND: usize = 1000;

/// The trash of one workspace root.
pub(super) struct Trash<'a> {
    daemon: &'a Daemon,
    /// The places where it may be, the best first.
    places: Vec<PathBuf>,
}

impl<'a> Trash<'a> {
    pub(super) fn of(daemon: &'a Daemon, root_path: &Path) -> Self {
        let mut places = Vec::from_iter(daemon.config.trash.folder.clone());
        if places.is_empty() {
            // GeoServer mounts the whole root, so the trash is beside it wherever a rename gets there.
            if let Some(root_name) = root_path.file_name() {
                let mut name = root_name.to_owned();
                name.push(NAME);
                places.push(root_path.with_file_name(name));
            }
            places.push(root_path.join(NAME));
        }
        Self { daemon, places }
    }

    /// Moves an entry of `folder` to the trash. It is never copied, so it is always whole in one of
    /// the two places.
    pub(super) fn take(&self, folder: &Opened, name: &str, user_name: &str) -> Result<(), String> {
        let mut failures = Vec::new();
        for place in &self.places {
            match move_into(place, folder, name, user_name) {
                Ok(()) => return Ok(()),
                Err(error) => failures.push(format!("{}: {error}", place.display())),
            }
        }
        Err(failures.join("; "))
    }

    /// Deletes the bins that are older than the site allows. Whatever else is there stays.
    pub(super) fn purge(&self) -> Outcome {
        let lifetime = self.daemon.config.trash.days.saturating_mul(SECONDS_A_DAY);
        let mut outcome = Ok(());
        for place in self.places.iter().filter(|place| place.is_dir()) {
            let trash = Opened::root(place)?;
            for name in trash.names()? {
                if time_of(&name).is_some_and(|time| time.saturating_add(lifetime) <= now()) {
                    let what = format!("purge {name} from the trash");
                    let purged = self.daemon.act(&what, || trash.remove_all(&name));
                    outcome = outcome.and(purged);
                }
            }
        }
        outcome
    }
}

fn move_into(place: &Path, folder: &Opened, name: &str, user_name: &str) -> io::Result<()> {
    let trash = Opened::private_root(place, PRIVATE)?;
    let time = now();
    for count in 0..MOST_BINS_A_SECOND {
        let bin_name = match count {
            0 => format!("{time}-{user_name}"),
            _ => format!("{time}.{count}-{user_name}"),
        };
        let bin = trash.make_folder(&bin_name, PRIVATE)?;
        match folder.move_to(name, &bin) {
            Ok(()) => return Ok(()),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            Err(error) => {
                // This fails, as it should, if the bin holds something.
                _ = trash.unlink(&bin_name, &bin);
                return Err(error);
            }
        }
    }
    Err(io::Error::other("it has too many of that name"))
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
