//! Finding and reading site files on disk.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use magpie_services::SiteFile;
use magpie_services::program::{MAX_SIZE, Place};
use magpie_services::site_file::{Problem, Sections};

use crate::Settings;

/// The path that stands for standard input.
const STANDARD_INPUT: &str = "-";

/// The file at `path`, or the YAML and JSON files directly in that folder, in the order of their
/// names. Each comes with its bytes, cut off just past the limit on their size. The path `-` is
/// standard input.
pub fn files_at(path: &Path) -> Result<Vec<(Place, Vec<u8>)>, Problem> {
    read_in_turn(path)?.collect()
}

/// [`files_at`], with each file read only when it is asked for.
fn read_in_turn(
    path: &Path,
) -> Result<impl Iterator<Item = Result<(Place, Vec<u8>), Problem>>, Problem> {
    let files = list(path).map_err(|error| place_of(path).problem(error))?;
    Ok(files.into_iter().map(move |file| {
        let place = place_of(&file);
        let bytes = read_bounded(&file).map_err(|error| place.problem(error))?;
        Ok((place, bytes))
    }))
}

/// Reads each path for its sections, with `$VARIABLES` from the settings. A path that does not
/// exist is an error.
pub fn read_site_files(
    paths: &[(PathBuf, Sections)],
    settings: &Settings,
) -> Result<SiteFile, Problem> {
    let variable = |name: &str| settings.variable(name);
    let mut site = SiteFile::default();
    for (path, sections) in paths {
        for file in read_in_turn(path)? {
            let (place, bytes) = file?;
            site.add(&place.to_string(), &bytes, *sections, &variable)?;
        }
    }
    Ok(site)
}

fn place_of(path: &Path) -> Place {
    if path.as_os_str() == STANDARD_INPUT {
        Place::file("standard input")
    } else {
        Place::file(&path.to_string_lossy())
    }
}

/// Reads one byte more than a site file may have, so that the parser can tell that it is too large.
fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let source: Box<dyn Read> = if path.as_os_str() == STANDARD_INPUT {
        Box::new(io::stdin())
    } else {
        Box::new(std::fs::File::open(path)?)
    };
    source.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn list(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in path.read_dir()? {
        let file = entry?.path();
        if has_site_file_extension(&file) && !file.is_dir() {
            files.push(file);
        }
    }
    files.sort();
    Ok(files)
}

fn has_site_file_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["cfg", "json", "yml", "yaml"]
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}
