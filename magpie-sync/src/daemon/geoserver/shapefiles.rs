//! The shapefiles in a user's datastore.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};

use crate::daemon::folder::{EXECUTE, Opened, READ, WRITE};

const REQUIRED: [&str; 4] = ["shp", "prj", "dbf", "shx"];
const OPTIONAL: [&str; 8] = ["atx", "sbx", "sbn", "qix", "aih", "ain", "shp.xml", "cpg"];
const MOST_PRJ_BYTES: u64 = 64 << 10;

/// What was seen of each shapefile, by its layer's name.
pub(super) type Sightings = BTreeMap<String, Sighting>;

/// What was seen of a shapefile or of the datastore. It keeps no file open.
#[derive(PartialEq)]
pub(super) struct Sighting {
    /// The bits for others.
    pub(super) bits: u32,
    /// The identity of each file, by its extension.
    pub(super) files: BTreeMap<String, String>,
    pub(super) stamp: Option<Stamp>,
    pub(super) is_complete: bool,
}

/// What a copy of a `.shp` in a backup has in common with it: its size and time of modification.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp {
    bytes: u64,
    seconds: i64,
    nanoseconds: i64,
}

impl Sighting {
    pub(super) fn of_folder(datastore: &Opened) -> Self {
        // Without `x`, the listing that `r` allows is of no use.
        let usable = if datastore.others() & EXECUTE == 0 {
            WRITE
        } else {
            READ | WRITE
        };
        Self {
            bits: datastore.others() & usable,
            files: BTreeMap::from([(String::new(), datastore.metadata.ino().to_string())]),
            stamp: None,
            is_complete: true,
        }
    }
}

impl Stamp {
    fn of(file: &Opened) -> Self {
        Self {
            bytes: file.metadata.len(),
            seconds: file.metadata.mtime(),
            nanoseconds: file.metadata.mtime_nsec(),
        }
    }

    pub(super) fn is_copy_of(self, original: Self) -> bool {
        // Some archives keep only whole seconds.
        let rounded = Self {
            nanoseconds: 0,
            ..original
        };
        self == original || self == rounded
    }
}

pub(super) fn sightings(datastore: &Opened) -> io::Result<Sightings> {
    let mut sightings = Sightings::new();
    for layer in layers(datastore)? {
        let files = files(datastore, &layer)?;
        let Some(shp) = files.get("shp") else {
            continue;
        };
        let mut identities = BTreeMap::new();
        for (&extension, file) in &files {
            identities.insert(extension.to_owned(), file.identity());
        }
        let sighting = Sighting {
            bits: shp.others(),
            files: identities,
            stamp: Some(Stamp::of(shp)),
            is_complete: is_complete(&files),
        };
        sightings.insert(layer, sighting);
    }
    Ok(sightings)
}

/// Whether all the required files are there and have content.
fn is_complete(files: &BTreeMap<&str, Opened>) -> bool {
    let has_content = |file: &Opened| file.metadata.len() > 0;
    REQUIRED
        .iter()
        .all(|extension| files.get(extension).is_some_and(has_content))
}

/// The layers whose `.shp` is a regular file with one name, directly in the folder.
pub(super) fn layers(datastore: &Opened) -> io::Result<Vec<String>> {
    let mut layers = Vec::new();
    for name in datastore.names()? {
        let layer = name
            .strip_suffix(".shp")
            .filter(|layer| layer.parse::<magpie_core::ResourceName>().is_ok());
        if let Some(layer) = layer
            && datastore.lone_file(&name)?.is_some()
        {
            layers.push(layer.to_owned());
        }
    }
    Ok(layers)
}

/// A layer's files, by extension.
pub(super) fn files(datastore: &Opened, layer: &str) -> io::Result<BTreeMap<&'static str, Opened>> {
    let mut files = BTreeMap::new();
    for extension in REQUIRED.into_iter().chain(OPTIONAL) {
        if let Some(file) = datastore.lone_file(&format!("{layer}.{extension}"))? {
            files.insert(extension, file);
        }
    }
    Ok(files)
}

/// The text of the layer's `.prj`, once all its required files are there and have content.
pub(super) fn projection(datastore: &Opened, layer: &str) -> io::Result<Option<String>> {
    let files = files(datastore, layer)?;
    let Some(prj) = files.get("prj").filter(|_| is_complete(&files)) else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    prj.reader()?.take(MOST_PRJ_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    // Some tools write a byte order mark, or pad the file with zeros.
    let text = text.trim_start_matches('\u{feff}').trim();
    Ok(Some(text.replace('\0', "")))
}
