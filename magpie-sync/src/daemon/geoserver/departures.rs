//! What becomes of a shapefile's other files when its `.shp` is no longer there.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::record::{FOLDER, Record, Records};
use super::shapefiles::{self, Sightings};
use crate::daemon::Outcome;
use crate::daemon::folder::{MOST_LEVELS, Opened};
use crate::daemon::state::Daemon;
use crate::daemon::trash::Trash;

/// How many names of a user's folder are searched for a `.shp` that may have been moved.
const MOST_SEARCHED: usize = 200_000;

/// Where the `.shp` of a recorded layer went.
pub(super) enum Departure {
    /// It is the `.shp` of this layer, which has no record yet.
    Renamed(String),
    /// It was deleted, or it is no longer a layer's.
    Gone,
    /// The whole datastore is another folder.
    Away,
}

pub(super) struct Departures<'a> {
    pub(super) daemon: &'a Daemon,
    pub(super) trash: Trash<'a>,
    pub(super) user_name: &'a str,
    pub(super) home: &'a Opened,
    pub(super) datastore: &'a Opened,
    pub(super) is_replaced: bool,
}

impl Departures<'_> {
    /// Moves the files that each missing `.shp` has left behind. Returns the layers whose record
    /// must change.
    pub(super) fn follow(
        &self,
        records: &Records,
        sightings: &Sightings,
    ) -> Outcome<Vec<(String, Departure)>> {
        let mut arrivals = BTreeMap::new();
        for (name, sighting) in sightings {
            if !records.contains_key(name) {
                arrivals.extend(sighting.files.get("shp").map(|shp| (shp, name)));
            }
        }
        let mut departures = Vec::new();
        let mut gone = Vec::new();
        for (name, record) in records {
            // A `.shp` that we must not touch, such as one with a second name, is not missing.
            if name == FOLDER || self.datastore.has(&format!("{name}.shp"))? {
                continue;
            }
            let new_name = record.files.get("shp").and_then(|shp| arrivals.remove(shp));
            let departure = if let Some(new_name) = new_name {
                self.rename_siblings(name, record, new_name)?;
                Departure::Renamed(new_name.clone())
            } else if self.is_replaced || record.is_away {
                Departure::Away
            } else {
                gone.push((name.as_str(), record));
                Departure::Gone
            };
            departures.push((name.clone(), departure));
        }
        self.trash_siblings_of_deleted(&gone)?;
        Ok(departures)
    }

    fn rename_siblings(&self, old: &str, record: &Record, new: &str) -> Outcome {
        for extension in self.siblings(old, record)? {
            let from = format!("{old}.{extension}");
            let to = format!("{new}.{extension}");
            if !self.datastore.has(&to)? {
                let what = format!("rename {from} of {} to {to}", self.user_name);
                self.daemon
                    .act(&what, || self.datastore.rename(&from, &to))?;
            }
        }
        Ok(())
    }

    /// The siblings of a `.shp` that is still somewhere in the user's folder stay where they are.
    fn trash_siblings_of_deleted(&self, gone: &[(&str, &Record)]) -> Outcome {
        let shps = gone
            .iter()
            .filter_map(|(_, record)| record.files.get("shp"));
        let mut search = Search {
            unfound: shps.map(String::as_str).collect(),
            names_left: MOST_SEARCHED,
        };
        // A search that cannot be finished shows nothing to be deleted.
        if search.through(self.home, 0).is_err() {
            return Ok(());
        }
        for (layer, record) in gone {
            let shp = record.files.get("shp");
            if !shp.is_some_and(|shp| search.unfound.contains(shp.as_str())) {
                continue;
            }
            for extension in self.siblings(layer, record)? {
                let name = format!("{layer}.{extension}");
                let what = format!("move {name} of {} to the trash", self.user_name);
                let step = || self.trash.take(self.datastore, &name, self.user_name);
                self.daemon.act(&what, step)?;
            }
        }
        Ok(())
    }

    /// The extensions of the recorded files that are still there. One that has been written anew
    /// belongs to a shapefile that is on its way.
    fn siblings(&self, layer: &str, record: &Record) -> io::Result<Vec<&'static str>> {
        let mut files = shapefiles::files(self.datastore, layer)?;
        // The `.shp` may have been moved back a moment ago.
        if files.contains_key("shp") {
            return Ok(Vec::new());
        }
        files.retain(|extension, file| record.has_file(extension, &file.identity()));
        Ok(files.into_keys().collect())
    }
}

/// A search for files by their identities.
struct Search<'a> {
    unfound: BTreeSet<&'a str>,
    names_left: usize,
}

impl Search<'_> {
    fn through(&mut self, folder: &Opened, depth: usize) -> io::Result<()> {
        if self.unfound.is_empty() {
            return Ok(());
        }
        for name in folder.names()? {
            if self.names_left == 0 || depth == MOST_LEVELS {
                return Err(io::Error::other("the folder is too large to search"));
            }
            self.names_left -= 1;
            let Some(entry) = folder.entry(&name)? else {
                continue;
            };
            if entry.metadata.is_dir() {
                self.through(&entry, depth + 1)?;
            } else {
                self.unfound.remove(entry.identity().as_str());
            }
        }
        Ok(())
    }
}
