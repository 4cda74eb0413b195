//! Reading the long lists of a document a batch at a time.
//!
//! The parser takes 20 to 30 times the size of the text that it is given. So it is given the frame:
//! the text with a mark in place of each cut. Then it is given the frame with a few cuts put back
//! before their marks, until it has seen them all. An entry thus stands among the same anchors as in
//! the whole text. If each mark comes out as an entry of its list, both without its cut and after it,
//! then the cut starts and ends between entries, and the batches mean what the whole text does.

use std::hash::{BuildHasher, RandomState};

use serde_json::Value;

use super::cuts::{Cut, Style, find_cuts};
use super::parser::parse_part;
use super::size::Spent;

/// About how many bytes of entries are parsed at once.
pub(in crate::site_file) const BATCH_SIZE: usize = 256 << 10;

/// A text whose long lists have been cut out. Where a method gives `None`, the text is faulty or a
/// cut is wrong, and only parsing it whole can tell which.
pub(in crate::site_file) struct Batches<'a> {
    text: &'a str,
    cuts: Vec<Cut>,
    /// Random, so that no file can hold it.
    mark: String,
    size: usize,
    spent: Spent,
}

impl<'a> Batches<'a> {
    /// Cuts those of the top-level `sections` that are longer than `size` bytes.
    pub(in crate::site_file) fn of(text: &'a str, sections: &[&'static str], size: usize) -> Self {
        Self {
            text,
            cuts: find_cuts(text, sections, size),
            mark: format!("cut{:x}", RandomState::new().hash_one(())),
            size,
            spent: Spent::on(text),
        }
    }

    /// The document, with marks among the entries of its long lists. `None` too if it has no such list.
    pub(in crate::site_file) fn frame(&self) -> Option<Value> {
        if self.cuts.is_empty() {
            return None;
        }
        let frame = parse_part(&self.text_with(&[]), &self.spent).ok()?;
        let mut sections: Vec<_> = self.cuts.iter().map(|cut| cut.section).collect();
        sections.dedup();
        for section in sections {
            let entries = frame.get(section)?.as_array()?;
            if self.marks_among(entries).len() != self.cuts_of(section).len() {
                return None;
            }
        }
        // An alias may have copied a list, or the map that it is in.
        (self.count_marks_within(&frame) == self.cuts.len()).then_some(frame)
    }

    /// Visits each entry of a section in order, given the entries that it has in the frame.
    pub(in crate::site_file) fn for_each_entry(
        &self,
        section: &str,
        framed: Vec<Value>,
        mut visit: impl FnMut(Value) -> Option<()>,
    ) -> Option<()> {
        let cuts = self.cuts_of(section);
        let marks = self.marks_among(&framed);
        // The frame is parsed with each batch, so smaller batches would spend most of the time on it.
        let size = self.size.max(self.text_with(&[]).len());
        let mut cuts_done = 0;
        let mut framed_done = 0;
        while cuts_done < cuts.len() {
            let batch = leading(cuts.get(cuts_done..)?, size);
            let mut document = parse_part(&self.text_with(batch), &self.spent).ok()?;
            let entries = std::mem::take(document.get_mut(section)?.as_array_mut()?);
            let moved_marks = self.marks_among(&entries);
            if moved_marks.len() != marks.len() {
                return None;
            }
            cuts_done += batch.len();
            let end = *moved_marks.get(cuts_done - 1)?;
            for entry in entries.into_iter().take(end).skip(framed_done) {
                if entry != self.mark {
                    visit(entry)?;
                }
            }
            framed_done = marks.get(cuts_done - 1)? + 1;
        }
        framed.into_iter().skip(framed_done).try_for_each(visit)
    }

    fn cuts_of(&self, section: &str) -> Vec<&Cut> {
        let cuts = self.cuts.iter();
        cuts.filter(|cut| cut.section == section).collect()
    }

    /// The frame's text, with the cuts of the batch put back.
    fn text_with(&self, batch: &[&Cut]) -> String {
        let mark = &self.mark;
        let mut batch = batch.iter().peekable();
        let mut text = String::new();
        let mut offset = 0;
        for cut in &self.cuts {
            let end = match batch.next_if(|next| next.range == cut.range) {
                Some(_) => cut.range.end,
                None => cut.range.start,
            };
            text.push_str(self.text.get(offset..end).unwrap_or_default());
            text.push_str(&match cut.style {
                Style::Block { indent } => format!("{}- \"{mark}\"\n", " ".repeat(indent)),
                Style::Flow => format!("\"{mark}\","),
            });
            offset = cut.range.end;
        }
        text + self.text.get(offset..).unwrap_or_default()
    }

    /// The indexes of the entries that are marks.
    fn marks_among(&self, entries: &[Value]) -> Vec<usize> {
        let numbered = entries.iter().enumerate();
        numbered
            .filter_map(|(index, entry)| (*entry == self.mark).then_some(index))
            .collect()
    }

    fn count_marks_within(&self, value: &Value) -> usize {
        let within = |item| self.count_marks_within(item);
        match value {
            Value::Array(items) => items.iter().map(within).sum(),
            Value::Object(map) => map.values().map(within).sum(),
            scalar => usize::from(*scalar == self.mark),
        }
    }
}

/// The first cuts that come to `size` bytes, or all of them.
fn leading<'a>(cuts: &'a [&'a Cut], size: usize) -> &'a [&'a Cut] {
    let mut total = 0;
    for (index, cut) in cuts.iter().enumerate() {
        total += cut.range.len();
        if total >= size {
            return cuts.get(..=index).unwrap_or(cuts);
        }
    }
    cuts
}

#[cfg(test)]
mod tests;
