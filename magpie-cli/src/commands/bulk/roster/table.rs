//! A table of users as spreadsheets save it, with any separator and perhaps a title above it.

use std::cmp::Reverse;

use magpie_core::Secret;

use super::row::Row;
use crate::report::Outcome;

/// The rows under the header. A row that cannot be used is returned too, with its fault.
pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Outcome<Vec<Row>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let table = Table::find(&text)?;
    let columns = table.columns(warnings)?;
    let mut rows = Vec::new();
    for record in &table.body {
        let is_empty = record.cells.iter().all(|cell| cell.trim().is_empty());
        // The header comes again where two tables were pasted together.
        if !is_empty && record.cells != table.header.cells {
            rows.push(record.to_row(&columns));
        }
    }
    Ok(rows)
}

struct Table {
    header: Record,
    body: Vec<Record>,
}

struct Record {
    line: u64,
    cells: csv::StringRecord,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    Email,
    Password,
    Groups,
    Disabled,
    Unknown,
}

impl Table {
    /// Tries each separator, and takes the one that gives the header the most known columns.
    fn find(text: &str) -> Outcome<Self> {
        let mut tables = Vec::new();
        for separator in separators(text) {
            tables.extend(Self::from_records(records(text, separator)?));
        }
        let best = tables
            .into_iter()
            .min_by_key(|table| (Reverse(table.known_columns()), table.header.line));
        let no_header =
            "no column is headed username; the others are email, password, groups and disabled";
        Ok(best.ok_or(no_header)?)
    }

    /// The header is the first row with a column of user names, so a title or a `sep=` line may
    /// stand above it.
    fn from_records(records: Vec<Record>) -> Option<Self> {
        let mut records = records.into_iter();
        let header = records.find(Record::is_header)?;
        Some(Self {
            header,
            body: records.collect(),
        })
    }

    fn known_columns(&self) -> usize {
        let columns = self.header.cells.iter().map(Column::of);
        columns.filter(|column| *column != Column::Unknown).count()
    }

    fn columns(&self, warnings: &mut Vec<String>) -> Outcome<Vec<Column>> {
        let mut columns = Vec::new();
        for title in &self.header.cells {
            let column = Column::of(title);
            if column == Column::Unknown {
                if !title.trim().is_empty() {
                    warnings.push(format!("the column {title:?} is ignored"));
                }
            } else if column != Column::Groups && columns.contains(&column) {
                return Err(format!("the column {title:?} repeats an earlier one").into());
            }
            columns.push(column);
        }
        Ok(columns)
    }
}

/// The separator that a first line such as `sep=;` declares, or else the usual ones.
fn separators(text: &str) -> Vec<u8> {
    match text.trim_start_matches('"').as_bytes() {
        [b's', b'e', b'p', b'=', declared, ..] => vec![*declared],
        _ => b",;\t|".to_vec(),
    }
}

fn records(text: &str, separator: u8) -> csv::Result<Vec<Record>> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut records = Vec::new();
    for cells in reader.into_records() {
        let cells = cells?;
        let line = cells
            .position()
            .map_or(0, |position| line_at(text, position));
        records.push(Record { line, cells });
    }
    Ok(records)
}

/// The line on which a record starts. Its position is before any empty lines that precede it.
fn line_at(text: &str, position: &csv::Position) -> u64 {
    let offset = usize::try_from(position.byte()).unwrap_or(usize::MAX);
    let rest = text.get(offset..).unwrap_or_default();
    let empty_lines = rest.bytes().take_while(|byte| *byte == b'\n').count();
    position.line() + empty_lines as u64
}

impl Record {
    fn is_header(&self) -> bool {
        self.cells
            .iter()
            .any(|title| Column::of(title) == Column::Name)
    }

    fn to_row(&self, columns: &[Column]) -> Row {
        let mut row = Row {
            place: format!("line {}", self.line),
            ..Row::default()
        };
        for (index, cell) in self.cells.iter().enumerate() {
            if cell.trim().is_empty() {
                continue;
            }
            if let Some(column) = columns.get(index) {
                column.fill(&mut row, cell);
            } else {
                let fault =
                    "it has more cells than the header; quote a cell that holds the separator";
                row.fault = Some(fault.to_owned());
            }
        }
        row
    }
}

impl Column {
    fn of(title: &str) -> Self {
        let word = title
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "");
        match word.as_str() {
            "username" | "user" | "login" => Self::Name,
            "email" | "emailaddress" | "mail" => Self::Email,
            "password" => Self::Password,
            "group" | "groups" | "groupname" => Self::Groups,
            "disabled" => Self::Disabled,
            _ => Self::Unknown,
        }
    }

    /// Puts a cell of this column into the row.
    fn fill(self, row: &mut Row, cell: &str) {
        let text = cell.trim();
        match self {
            Self::Name => text.clone_into(&mut row.name),
            Self::Email => row.email = Some(text.to_owned()),
            // Nobody can tell whether such a space is padding or a part of the password.
            Self::Password if text != cell => {
                row.fault = Some("the password starts or ends with a space".to_owned());
            }
            Self::Password => row.password = Some(Secret::new(cell)),
            Self::Groups => {
                let names = text.split([',', ';', '|', '\n']).map(str::trim);
                let names = names.filter(|name| !name.is_empty());
                row.groups.extend(names.map(str::to_owned));
            }
            Self::Disabled => match text.to_lowercase().as_str() {
                "true" | "yes" | "y" | "1" => row.disabled = true,
                "false" | "no" | "n" | "0" => {}
                _ => row.fault = Some(format!("disabled is {text:?}; expected yes or no")),
            },
            Self::Unknown => {}
        }
    }
}
