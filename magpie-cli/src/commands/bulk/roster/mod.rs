//! Reading a list of users from a site file, or from CSV as spreadsheets save it.

mod encoding;
mod memberships;
mod row;
mod table;

use std::path::Path;

use magpie_runtime::{Settings, files_at};
use magpie_services::SiteFile;
use magpie_services::program::MAX_SIZE;
use magpie_services::site_file::Sections;

use self::encoding::{decode_table, is_workbook};
pub(super) use self::row::Row;
use crate::report::Outcome;

/// A list of more users than this takes long enough to show progress.
const MANY_ROWS: usize = 20;

#[derive(Default)]
pub(super) struct Roster {
    pub(super) rows: Vec<Row>,
    pub(super) warnings: Vec<String>,
}

impl Roster {
    pub(super) fn read(path: &Path, settings: &Settings) -> Outcome<Self> {
        let mut roster = Self::default();
        for (place, bytes) in files_at(path)? {
            if is_workbook(&bytes) {
                let cause = "this is a workbook; save its sheet of users as CSV";
                return Err(place.problem(cause).into());
            }
            // The rest of such a file was not read, and its rows would be lost.
            if bytes.len() > MAX_SIZE {
                let cause = format!("it is larger than the limit of {} MiB", MAX_SIZE >> 20);
                return Err(place.problem(cause).into());
            }
            if is_table(path) {
                let text = decode_table(&bytes, &mut roster.warnings)
                    .map_err(|error| place.problem(error))?;
                let rows = table::read(&text, &mut roster.warnings)
                    .map_err(|cause| place.problem(cause))?;
                roster.rows.extend(memberships::gather(rows));
            } else {
                let mut file = SiteFile::default();
                let variable = |name: &str| settings.variable(name);
                file.add(&place.to_string(), &bytes, Sections::All, &variable)?;
                roster.rows.extend(file.users().map(Row::from));
            }
        }
        if roster.rows.is_empty() {
            return Err(format!("{} lists no users", path.display()).into());
        }
        Ok(roster)
    }

    pub(super) fn is_long(&self) -> bool {
        self.rows.len() > MANY_ROWS
    }
}

fn is_table(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["csv", "tsv", "txt"]
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}
