//! Aligned columns of text.

use crate::report::printable;

/// The rows under their headings, or `when_empty` if there are none. Every cell is made printable.
pub(crate) fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
    when_empty: &str,
) -> String {
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_none() {
        return when_empty.to_owned();
    }
    aligned(std::iter::once(headings.map(str::to_owned)).chain(rows))
}

/// One labelled value a line. Those that are empty are left out.
pub(crate) fn fields<'a>(pairs: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let filled = pairs.into_iter().filter(|(_, value)| !value.is_empty());
    aligned(filled.map(|(label, value)| [format!("{label}:"), value]))
}

/// The rows, with each column as wide as its widest cell.
fn aligned<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows
        .into_iter()
        .map(|row| row.map(|cell| printable(&cell)))
        .collect();
    let mut widths = [0; N];
    for row in &rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    let lines: Vec<_> = rows.iter().map(|row| padded(row, &widths)).collect();
    lines.join("\n")
}

fn padded(row: &[String], widths: &[usize]) -> String {
    const GAP: usize = 2;
    let mut line = String::new();
    for (cell, width) in row.iter().zip(widths) {
        line.push_str(cell);
        // `format!` would panic on a width beyond 65,535.
        line.push_str(&" ".repeat(width - cell.chars().count() + GAP));
    }
    line.trim_end().to_owned()
}
