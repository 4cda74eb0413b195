//! The lines of a file's entries and of its slips, for messages. The parser keeps no positions.

use super::slips::Slip;

/// How many slips of a kind are remembered.
const MAX_SLIPS: usize = 100;

/// Where things stand in one file.
#[derive(Default)]
pub(in crate::site_file) struct Outline {
    pub(super) sections: Vec<Section>,
    slips: Vec<PlacedSlip>,
}

/// A key of the top level.
pub(super) struct Section {
    pub(super) name: String,
    /// The line on which each entry starts.
    pub(super) lines: Vec<usize>,
    /// Whether it has a `<<`, after which the entries are not in the order of their lines.
    pub(super) has_merge: bool,
}

struct PlacedSlip {
    slip: Slip,
    /// The line on which the entry around it starts.
    entry_line: Option<usize>,
}

impl Outline {
    /// The line on which an entry starts, if that is certain.
    pub(in crate::site_file) fn line_of(&self, section: &str, index: usize) -> Option<usize> {
        let section = self.sections.iter().find(|it| it.name == section)?;
        let line = section.lines.get(index).copied();
        line.filter(|_| !section.has_merge)
    }

    /// The first slip in the entries that start on a line.
    pub(in crate::site_file) fn slip_in_entry(&self, line: usize) -> Option<Slip> {
        let placed = self.slips.iter().find(|it| it.entry_line == Some(line))?;
        Some(placed.slip)
    }

    /// The first slip of each kind.
    pub(in crate::site_file) fn first_slips(&self) -> Vec<Slip> {
        let mut firsts: Vec<Slip> = Vec::new();
        for placed in &self.slips {
            if firsts.iter().all(|first| first.kind != placed.slip.kind) {
                firsts.push(placed.slip);
            }
        }
        firsts
    }

    /// A fault of the whole file, followed by the slips that may have led to it.
    pub(in crate::site_file) fn explain(&self, mut cause: String) -> String {
        for slip in self.first_slips() {
            cause.push_str(&format!("; {slip}"));
        }
        cause
    }

    /// Notes a slip in the latest entry.
    pub(super) fn add_slip(&mut self, slip: Slip) {
        let alike = self.slips.iter().filter(|it| it.slip.kind == slip.kind);
        if alike.count() < MAX_SLIPS {
            let latest = self.sections.last().and_then(|it| it.lines.last());
            let entry_line = latest.copied();
            self.slips.push(PlacedSlip { slip, entry_line });
        }
    }
}
