//! Finding and reading site files on disk.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use magpie_services::SiteFile;
use magpie_services::program::{MAX_SIZE, Place};
use magpie_services::site_file::{Problem, Sections};

use crate::Settings;

/// The file at `path`, or the YAML and JSON files directly in that folder, in the order of their names. Each comes with
/// its bytes, cut off just past the limit on their size.
pub fn files_at(path: &Path) -> Result<Vec<(Place, Vec<u8>)>, Problem> {
    let place = |path: &Path| Place::file(&path.to_string_lossy());
    let read = |path: &PathBuf| {
        let mut bytes = Vec::new();
        let outcome = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes));
        outcome
            .map(|_| (place(path), bytes))
            .map_err(|error| place(path).problem(error))
    };
    list(path)
        .map_err(|error| place(path).problem(error))?
        .iter()
        .map(read)
        .collect()
}

fn list(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = path
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    let is_yaml = |file: &Path| {
        file.extension().is_some_and(|it| {
            ["cfg", "json", "yml", "yaml"]
                .iter()
                .any(|end| it.eq_ignore_ascii_case(end))
        })
    };
    files.retain(|file| is_yaml(file) && !file.is_dir());
    files.sort();
    Ok(files)
}

/// Reads each path for its sections, with `$VARIABLES` from the settings. A path that does not exist is an error.
pub fn read_site_files(
    paths: &[(PathBuf, Sections)],
    settings: &Settings,
) -> Result<SiteFile, Problem> {
    let mut site = SiteFile::default();
    for (path, sections) in paths {
        for (place, bytes) in files_at(path)? {
            site.add(&place.to_string(), &bytes, *sections, &|name| {
                settings.variable(name)
            })?;
        }
    }
    Ok(site)
}
