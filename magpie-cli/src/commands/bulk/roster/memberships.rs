//! Tables that give a user one row for each of their groups.

use std::collections::HashMap;

use super::row::Row;

/// Folds into a user's first row the later ones that say more of that user.
pub(super) fn gather(rows: Vec<Row>) -> Vec<Row> {
    let mut gathered: Vec<Row> = Vec::new();
    let mut first_rows = HashMap::new();
    for mut row in rows {
        let name = row.name.to_lowercase();
        let index = *first_rows.entry(name).or_insert(gathered.len());
        if let Some(first) = gathered.get_mut(index)
            && continues(first, &row)
        {
            let Some(column) = disagreement(first, &row) else {
                absorb(first, row);
                continue;
            };
            row.fault = Some(format!("its {column} differs from {}", first.place));
        }
        gathered.push(row);
    }
    gathered
}

/// Whether a later row of the same name is about the same person, and has something to add.
fn continues(first: &Row, later: &Row) -> bool {
    let is_same_address = match (&first.email, &later.email) {
        (Some(one), Some(other)) => one.eq_ignore_ascii_case(other),
        (_, other) => other.is_none(),
    };
    let says_more = !later.groups.is_empty() || later.password.is_some() || later.disabled;
    !later.name.is_empty() && later.fault.is_none() && is_same_address && says_more
}

/// The column in which a later row contradicts the first.
fn disagreement(first: &Row, later: &Row) -> Option<&'static str> {
    if let (Some(one), Some(other)) = (&first.password, &later.password)
        && one.expose() != other.expose()
    {
        return Some("password");
    }
    (later.disabled && !first.disabled).then_some("disabled column")
}

fn absorb(first: &mut Row, later: Row) {
    first.place.push_str(" and ");
    first.place.push_str(&later.place);
    if first.password.is_none() {
        first.password = later.password;
    }
    for group in later.groups {
        if !first.groups.contains(&group) {
            first.groups.push(group);
        }
    }
}
