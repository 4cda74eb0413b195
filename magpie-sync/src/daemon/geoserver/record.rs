//! What is remembered of a user's datastore and layers from one pass to the next.

use std::collections::BTreeMap;

use magpie_core::{Grant, ResourceId};
use serde::{Deserialize, Serialize};

use super::bits::Agreed;
use super::shapefiles::{Sighting, Stamp};

/// The name under which the datastore itself is recorded; no layer can have it.
pub(super) const FOLDER: &str = "/";

/// A user's records, by the name of the layer, or by [`FOLDER`].
pub(super) type Records = BTreeMap<String, Record>;
/// Records to write, or with `None` to delete.
pub(super) type Updates = BTreeMap<String, Option<Record>>;

/// The memo about a layer or the datastore, as the last pass left it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) resource: ResourceId,
    pub(super) agreed: Agreed,
    /// The identity of each file, by its extension.
    pub(super) files: BTreeMap<String, String>,
    /// Whether we made both the resource and the workspace in GeoServer.
    pub(super) is_ours: bool,
    /// The agreed bits that the file may not have been given yet. After a crash, they must not be
    /// taken for a `chmod` that undoes a revocation.
    #[serde(default)]
    pub(super) unapplied: u32,
    #[serde(default)]
    pub(super) stamp: Option<Stamp>,
    /// Whether the files went away with their whole folder, as with a disk that is not mounted.
    #[serde(default)]
    pub(super) is_away: bool,
    /// The allows that were taken off the layer then, to be given back if the same files return.
    /// Left in force, they would open a new file of that name until it was noticed.
    #[serde(default)]
    pub(super) suspended: Vec<Grant>,
}

impl Record {
    /// Whether this is the very file that was recorded for that extension.
    pub(super) fn has_file(&self, extension: &str, identity: &str) -> bool {
        self.files
            .get(extension)
            .is_some_and(|recorded| recorded == identity)
    }

    /// Whether a shapefile is the recorded one. An edit may write most of its files anew, and a
    /// restore from a backup all of them.
    pub(super) fn is_about(&self, sighting: &Sighting) -> bool {
        let mut files = sighting.files.iter();
        let shares_a_file = files.any(|(extension, identity)| self.has_file(extension, identity));
        let is_copy = self
            .stamp
            .zip(sighting.stamp)
            .is_some_and(|(recorded, present)| present.is_copy_of(recorded));
        shares_a_file || is_copy
    }

    /// The bits that a file will have once the agreed ones are applied.
    pub(super) fn once_applied(&self, file_bits: u32) -> u32 {
        (file_bits & !self.unapplied) | (self.agreed.bits & self.unapplied)
    }
}
