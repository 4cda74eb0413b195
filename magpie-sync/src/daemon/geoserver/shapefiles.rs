//! The shapefiles in a user's datastore.

use std::collections::BTreeMap;
use std::io::{self, Read};

use crate::daemon::folder::Opened;

const REQUIRED: [&str; 4] = ["shp", "prj", "dbf", "shx"];
const OPTIONAL: [&str; 8] = ["atx", "sbx", "sbn", "qix", "aih", "ain", "shp.xml", "cpg"];
const MOST_PRJ_BYTES: u64 = 64 << 10;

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
    let mut files = files(datastore, layer)?;
    files.retain(|_, file| file.metadata.len() > 0);
    if !REQUIRED
        .iter()
        .all(|extension| files.contains_key(extension))
    {
        return Ok(None);
    }
    let Some(prj) = files.get("prj") else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    (&prj.file).take(MOST_PRJ_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    // Some tools write a byte order mark, or pad the file with zeros.
    let text = text.trim_start_matches('\u{feff}').trim();
    Ok(Some(text.replace('\0', "")))
}
