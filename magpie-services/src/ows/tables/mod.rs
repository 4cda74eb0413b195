//! One table of keys for each protocol: which are judged, which are inert, and where they come from.
//!
//! `docs/ogc-keys.md` shows the tables, and a test keeps that page in step with them.

mod api;
mod common;
mod functions;
#[cfg(test)]
mod manual;
mod row;
mod wcs;
mod wfs;
mod wms;
mod wmts;
mod wps;

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

pub(crate) use self::row::{Class, Key, Row, Source};
pub(super) use self::wms::PRINT;

/// No key in a table, and no function, has more bytes.
const LONGEST_WORD: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Table {
    Wms,
    Wfs,
    Wps,
    Wcs,
    Wmts,
    Api,
}

impl Table {
    const ALL: [Self; 6] = [
        Self::Wms,
        Self::Wfs,
        Self::Wps,
        Self::Wcs,
        Self::Wmts,
        Self::Api,
    ];

    /// Its rows, without those that all protocols have.
    fn own_rows(self) -> &'static [Row] {
        match self {
            Self::Wms => wms::ROWS,
            Self::Wfs => wfs::ROWS,
            Self::Wps => wps::ROWS,
            Self::Wcs => wcs::ROWS,
            Self::Wmts => wmts::ROWS,
            Self::Api => api::ROWS,
        }
    }
}

/// What the tables say of one key.
#[derive(Debug, Default)]
pub(crate) struct KnownKey {
    /// Its row in each table.
    rows: [Option<&'static Row>; Table::ALL.len()],
    /// What it is about, if any table judges it.
    pub(crate) judged_as: Option<Key>,
}

impl KnownKey {
    /// The key of that name, in any case.
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        let index = &*INDEX;
        let whole = in_lower_case(name, |name| index.whole.get(name)).flatten();
        whole.or_else(|| {
            let fits = |start: &str| {
                name.get(..start.len())
                    .is_some_and(|own| own.eq_ignore_ascii_case(start))
            };
            let (_, key) = index.by_start.iter().find(|(start, _)| fits(start))?;
            Some(key)
        })
    }

    pub(crate) fn row(&self, table: Table) -> Option<&'static Row> {
        *self.rows.get(table as usize)?
    }

    /// Whether, in one of these tables, it can change which data is touched.
    pub(crate) fn matters_in(&self, tables: &[Table]) -> bool {
        let mut rows = tables.iter().filter_map(|table| self.row(*table));
        rows.any(|row| row.class != Class::Inert && row.source != Source::NcWms)
    }
}

#[derive(Default)]
struct Index {
    whole: HashMap<&'static str, KnownKey>,
    /// The keys that end in `*`, without it.
    by_start: HashMap<&'static str, KnownKey>,
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let mut index = Index::default();
    for table in Table::ALL {
        for row in common::ROWS.iter().chain(table.own_rows()) {
            for name in row.keys.split_whitespace() {
                let key = match name.strip_suffix('*') {
                    Some(start) => index.by_start.entry(start).or_default(),
                    None => index.whole.entry(name).or_default(),
                };
                if let Some(slot) = key.rows.get_mut(table as usize) {
                    *slot = Some(row);
                }
                if let Class::Judged(meaning) = row.class {
                    key.judged_as = Some(meaning);
                }
            }
        }
    }
    index
});

/// Whether a function of a filter or a style, in any case, reads only the feature at hand.
pub(crate) fn is_local_function(name: &str) -> bool {
    static NAMES: LazyLock<HashSet<&str>> = LazyLock::new(|| {
        let groups = functions::LOCAL_FUNCTIONS.iter();
        groups.flat_map(|group| group.split_whitespace()).collect()
    });
    in_lower_case(name, |name| NAMES.contains(name)) == Some(true)
}

/// Looks a word up in lower case, without allocating. `None` if it is too long to be in any table.
fn in_lower_case<T>(word: &str, look_up: impl FnOnce(&str) -> T) -> Option<T> {
    let mut room = [0; LONGEST_WORD];
    let copy = room.get_mut(..word.len())?;
    copy.copy_from_slice(word.as_bytes());
    copy.make_ascii_lowercase();
    Some(look_up(str::from_utf8(copy).ok()?))
}
