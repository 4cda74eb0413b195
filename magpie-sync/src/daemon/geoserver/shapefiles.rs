//! The shapefiles in a user's datastore.

use std::collections::BTreeMap;
use std::io::{self, Read};

use crate::daemon::folder::Opened;

pub(super) const REQUIRED: [&str; 4] = ["shp", "prj", "dbf", "shx"];
const OPTIONAL: [&str; 8] = ["atx", "sbx", "sbn", "qix", "aih", "ain", "shp.xml", "cpg"];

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
    let open = |extension| {
        datastore
            .lone_file(&format!("{layer}.{extension}"))
            .map(|file| file.map(|file| (extension, file)))
            .transpose()
    };
    REQUIRED
        .into_iter()
        .chain(OPTIONAL)
        .filter_map(open)
        .collect()
}

/// The text of the layer's `.prj`, once all its required files are there and have content.
pub(super) fn projection(datastore: &Opened, layer: &str) -> io::Result<Option<String>> {
    let files = files(datastore, layer)?;
    let is_complete = REQUIRED
        .iter()
        .all(|extension| files.get(extension).is_some_and(|it| it.metadata.len() > 0));
    let Some(prj) = files.get("prj").filter(|_| is_complete) else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    (&prj.file).take(64 << 10).read_to_end(&mut bytes)?;
    Ok(Some(
        String::from_utf8_lossy(&bytes)
            .trim_start_matches('\u{feff}')
            .trim()
            .replace('\0', ""),
    ))
}
