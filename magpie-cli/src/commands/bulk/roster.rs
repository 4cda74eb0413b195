//! Reading a list of users from a site file, or from CSV as spreadsheets save it.

use std::path::Path;

use magpie_core::Secret;
use magpie_runtime::{Settings, files_at};
use magpie_services::SiteFile;
use magpie_services::program::decode_text;
use magpie_services::site_file::Sections;

use crate::Outcome;

#[derive(Default)]
pub(super) struct Row {
    pub(super) place: String,
    pub(super) name: String,
    pub(super) email: Option<String>,
    pub(super) password: Option<Secret>,
    pub(super) groups: Vec<String>,
    pub(super) disabled: bool,
    /// Why the row cannot be used.
    pub(super) fault: Option<String>,
}

#[derive(Default)]
pub(super) struct Roster {
    pub(super) rows: Vec<Row>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    Email,
    Password,
    Groups,
    Disabled,
}

impl Roster {
    pub(super) fn read(path: &Path, settings: &Settings) -> Outcome<Self> {
        let is_table = path.extension().is_some_and(|it| {
            ["csv", "tsv", "txt"]
                .iter()
                .any(|end| it.eq_ignore_ascii_case(end))
        });
        let mut roster = Self::default();
        for (place, bytes) in files_at(path)? {
            if is_table {
                let text = decode_text(&bytes).map_err(|error| place.problem(error))?;
                roster
                    .add_table(&text)
                    .map_err(|cause| place.problem(cause))?;
            } else {
                let mut file = SiteFile::default();
                file.add(&place.to_string(), &bytes, Sections::All, &|name| {
                    settings.variable(name)
                })?;
                roster.rows.extend(file.users().map(|user| Row {
                    place: user.place.to_string(),
                    name: user.name.clone(),
                    email: user.email.clone(),
                    password: user.password.clone(),
                    groups: user.group.iter().chain(&user.groups).cloned().collect(),
                    disabled: user.disabled,
                    fault: None,
                }));
            }
        }
        if roster.rows.is_empty() {
            Err(format!("{} lists no users", path.display()).into())
        } else {
            Ok(roster)
        }
    }

    /// The header is the first row with a column of user names, so a title or a `sep=` line may stand above it.
    fn add_table(&mut self, text: &str) -> Outcome<()> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let declared = text
            .trim_start_matches('"')
            .strip_prefix("sep=")
            .and_then(|rest| rest.bytes().next());
        let candidates = declared.map_or(b",;\t|".to_vec(), |separator| vec![separator]);
        let tables = candidates
            .into_iter()
            .map(|separator| records(&text, separator))
            .collect::<Result<Vec<_>, _>>()?;
        let from_header = tables.iter().filter_map(|table| {
            let at = table.iter().position(|(_, cells)| {
                cells.iter().any(|it| Column::of(it) == Some(Column::Name))
            })?;
            table.get(at..)?.split_first()
        });
        let ((_, header), body) = from_header
            .min_by_key(|((line, cells), _)| {
                (
                    std::cmp::Reverse(cells.iter().filter_map(Column::of).count()),
                    *line,
                )
            })
            .ok_or(
                "no column is headed username; the others are email, password, groups and disabled",
            )?;
        let columns: Vec<_> = header.iter().map(Column::of).collect();
        for (at, (title, column)) in header.iter().zip(&columns).enumerate() {
            match column {
                None if !title.trim().is_empty() => self
                    .warnings
                    .push(format!("the column {title:?} is ignored")),
                Some(it)
                    if *it != Column::Groups
                        && columns.iter().take(at).any(|other| other == column) =>
                {
                    return Err(format!("the column {title:?} repeats an earlier one").into());
                }
                _ => {}
            }
        }
        let filled = body
            .iter()
            .filter(|(_, cells)| cells != header && cells.iter().any(|it| !it.trim().is_empty()));
        self.rows
            .extend(filled.map(|(line, cells)| Row::of(*line, &columns, cells)));
        Ok(())
    }
}

/// Each record with the number of its line.
fn records(text: &str, separator: u8) -> csv::Result<Vec<(u64, csv::StringRecord)>> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // A record's position is before the empty lines that precede it.
    let line = |at: &csv::Position| {
        let rest = usize::try_from(at.byte())
            .ok()
            .and_then(|byte| text.get(byte..))
            .unwrap_or_default();
        at.line() + rest.bytes().take_while(|byte| *byte == b'\n').count() as u64
    };
    reader
        .into_records()
        .map(|record| record.map(|it| (it.position().map_or(0, line), it)))
        .collect()
}

impl Column {
    fn of(title: &str) -> Option<Self> {
        match title
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "")
            .as_str()
        {
            "username" | "user" | "login" => Some(Self::Name),
            "email" | "emailaddress" | "mail" => Some(Self::Email),
            "password" => Some(Self::Password),
            "group" | "groups" | "groupname" => Some(Self::Groups),
            "disabled" => Some(Self::Disabled),
            _ => None,
        }
    }
}

impl Row {
    fn of(line: u64, columns: &[Option<Column>], cells: &csv::StringRecord) -> Self {
        let mut row = Self {
            place: format!("line {line}"),
            ..Self::default()
        };
        for (at, cell) in cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.trim().is_empty())
        {
            let text = cell.trim();
            match columns.get(at) {
                Some(Some(Column::Name)) => text.clone_into(&mut row.name),
                Some(Some(Column::Email)) => row.email = Some(text.to_owned()),
                Some(Some(Column::Password)) if text != cell => {
                    row.fault = Some("the password starts or ends with a space".to_owned())
                }
                Some(Some(Column::Password)) => row.password = Some(Secret::new(cell)),
                Some(Some(Column::Groups)) => {
                    let names = text.split([',', ';', '|', '\n']).map(str::trim);
                    row.groups
                        .extend(names.filter(|it| !it.is_empty()).map(str::to_owned));
                }
                Some(Some(Column::Disabled)) => match text.to_lowercase().as_str() {
                    "true" | "yes" | "y" | "1" => row.disabled = true,
                    "false" | "no" | "n" | "0" => {}
                    _ => row.fault = Some(format!("disabled is {text:?}; expected yes or no")),
                },
                Some(None) => {}
                None => {
                    row.fault = Some(
                        "it has more cells than the header; quote a cell that holds the separator"
                            .to_owned(),
                    )
                }
            }
        }
        row
    }
}
