//! A table of users as spreadsheets save it, with any separator and perhaps a title above it.

use std::cmp::Reverse;

use magpie_core::Secret;

use super::row::Row;
use crate::report::Outcome;

/// A line put after the table, which ends up in a cell if a quote is left open. No decoded text
/// holds it.
const END_MARK: &str = "\0";

/// The rows under the header. A row that cannot be used is returned too, with its fault.
pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Outcome<Vec<Row>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n") + "\n" + END_MARK;
    let table = Table::find(&text)?;
    table.header.check_quotes(table.separator, &[])?;
    let columns = table.columns(warnings)?;
    for record in &table.above {
        if record.cells.iter().any(|cell| cell.contains('@')) {
            let line = record.line;
            warnings.push(format!("line {line} is above the header, and is ignored"));
        }
    }
    let mut rows = Vec::new();
    for record in &table.body {
        record.check_quotes(table.separator, &columns)?;
        let is_empty = record.cells.iter().all(|cell| cell.trim().is_empty());
        // The header comes again where two tables were pasted together.
        if !is_empty && record.cells != table.header.cells {
            rows.push(record.to_row(&columns));
        }
    }
    Ok(rows)
}

struct Table {
    separator: u8,
    above: Vec<Record>,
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
            tables.extend(Self::from_records(records(text, separator)?, separator));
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
    fn from_records(mut records: Vec<Record>, separator: u8) -> Option<Self> {
        let start = records.iter().position(Record::is_header)?;
        let mut rest = records.split_off(start).into_iter();
        let header = rest.next()?;
        Some(Self {
            separator,
            above: records,
            header,
            body: rest.collect(),
        })
    }

    fn known_columns(&self) -> usize {
        let columns = self.header.cells.iter().map(Column::of);
        columns.filter(|column| *column != Column::Unknown).count()
    }

    fn columns(&self, warnings: &mut Vec<String>) -> Outcome<Vec<Column>> {
        let in_english: Vec<_> = self.header.cells.iter().map(Column::in_english).collect();
        let mut columns = Vec::new();
        for title in &self.header.cells {
            let mut column = Column::of(title);
            // Beside `username`, a column such as `Identifiant` is about something else.
            if column != Column::Groups && in_english.contains(&column) {
                column = Column::in_english(title);
            }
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
        if cells.len() == 1 && cells.get(0) == Some(END_MARK) {
            continue;
        }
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

    /// Fails if a stray quote has drawn the later rows into a cell: to the end of the file, or up
    /// to the next quote.
    fn check_quotes(&self, separator: u8, columns: &[Column]) -> Outcome<()> {
        let email_index = columns.iter().position(|column| *column == Column::Email);
        let is_like_a_row = |line: &str| {
            let cells: Vec<_> = line.split(char::from(separator)).collect();
            let email = email_index.and_then(|index| cells.get(index));
            cells.len() > 1 && email.is_some_and(|cell| is_like_an_address(cell.trim()))
        };
        for cell in &self.cells {
            if cell.ends_with(END_MARK) || cell.lines().skip(1).any(is_like_a_row) {
                let line = self.line;
                return Err(format!(
                    "the row on line {line} opens a quote (\") and does not close it"
                )
                .into());
            }
        }
        Ok(())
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

fn is_like_an_address(text: &str) -> bool {
    text.contains('@') && !text.contains(' ')
}

/// A heading in lower case, without spaces, punctuation or the accent of `é`.
fn as_word(title: &str) -> String {
    title
        .to_lowercase()
        .replace('é', "e")
        .replace(|c: char| !c.is_alphanumeric(), "")
}

impl Column {
    fn of(title: &str) -> Self {
        match Self::in_english(title) {
            Self::Unknown => Self::in_french(title),
            column => column,
        }
    }

    /// `Nom` alone is a family name, so it is not among these.
    fn in_french(title: &str) -> Self {
        match as_word(title).as_str() {
            "nomdutilisateur" | "nomutilisateur" | "utilisateur" | "identifiant" => Self::Name,
            "courriel"
            | "adressecourriel"
            | "adressedecourriel"
            | "adresseemail"
            | "adressemail"
            | "adresseelectronique" => Self::Email,
            "motdepasse" => Self::Password,
            "groupe" | "groupes" | "nomdugroupe" => Self::Groups,
            "desactive" | "desactivee" => Self::Disabled,
            _ => Self::Unknown,
        }
    }

    fn in_english(title: &str) -> Self {
        match as_word(title).as_str() {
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
                "true" | "yes" | "y" | "1" | "vrai" | "oui" => row.disabled = true,
                "false" | "no" | "n" | "0" | "faux" | "non" => {}
                _ => row.fault = Some(format!("disabled is {text:?}; expected yes or no")),
            },
            Self::Unknown => {}
        }
    }
}
