//! Finding the [`Outline`] of a text, in one pass that builds no values.
//!
//! The scanner follows quotes, comments, brackets and texts of several lines, so that nothing inside
//! them is taken for an entry. At syntax that it does not follow, such as a tag, it gives up, and no
//! entry has a line: none is better than a wrong one.

use super::cuts::after_closing;
use super::outline::{Outline, Section};
use super::slips::{Slip, SlipKind};

/// A file with more keys at its top level is no site file, and is not worth the memory.
const MAX_SECTIONS: usize = 1000;

pub(in crate::site_file) fn outline(text: &str) -> Outline {
    if has_odd_line_ends(text) {
        return Outline::default();
    }
    let mut scanner = Scanner {
        text,
        ..Scanner::default()
    };
    if scanner.scan().is_none() {
        scanner.outline.sections.clear();
    }
    scanner.outline
}

/// Whether the parser and an editor may disagree on where lines start.
fn has_odd_line_ends(text: &str) -> bool {
    let bytes = text.as_bytes();
    let is_lone = |offset: usize| bytes.get(offset + 1) != Some(&b'\n');
    let is_present = |odd: &str| memchr::memmem::find(bytes, odd.as_bytes()).is_some();
    memchr::memchr_iter(b'\r', bytes).any(is_lone)
        || ["\u{85}", "\u{2028}", "\u{2029}", "\u{feff}"]
            .into_iter()
            .any(is_present)
}

/// Where a method gives `None`, the scanner gives up.
#[derive(Default)]
struct Scanner<'a> {
    text: &'a str,
    offset: usize,
    /// How many line ends there are before `counted_to`.
    line_ends: usize,
    counted_to: usize,
    /// The column of the sections' names.
    root_column: Option<usize>,
    /// The first dash or key in the latest section. Those like it start the other entries.
    first_entry: Option<Marker>,
    /// The column of the latest dash or key. Its text goes on in the lines that are indented more.
    parent_column: Option<usize>,
    outline: Outline,
}

#[derive(Clone, Copy, PartialEq)]
enum Marker {
    Dash { column: usize },
    Key { column: usize },
}

impl<'a> Scanner<'a> {
    fn scan(&mut self) -> Option<()> {
        while !self.rest().is_empty() {
            self.scan_line()?;
        }
        Some(())
    }

    /// Scans a line outside brackets, and the further lines that its value takes.
    fn scan_line(&mut self) -> Option<()> {
        let line_start = self.offset;
        if self.rest().starts_with(b"---") && self.is_blank_at(3) {
            self.offset += 3;
        }
        // A key that has an anchor is indented as far as that anchor.
        let mut anchor_column = None;
        loop {
            self.skip_while(|byte| matches!(byte, b' ' | b'\t' | b'\r'));
            let start = self.offset;
            let column = anchor_column.take().unwrap_or(start - line_start);
            match self.rest().first().copied() {
                None | Some(b'\n' | b'#') => break,
                Some(b'!') => return None,
                Some(b'?' | b':') if self.is_blank_at(1) => return None,
                Some(b'-') if self.is_blank_at(1) => {
                    self.offset += 1;
                    self.note_marker(Marker::Dash { column }, start, "");
                    self.parent_column = Some(column);
                }
                Some(b'&') => {
                    self.skip_anchor();
                    anchor_column = Some(column);
                }
                Some(b'[' | b'{') => self.scan_brackets()?,
                Some(b'|' | b'>') => {
                    self.skip_text();
                    return Some(());
                }
                Some(_) => {
                    let name = self.take_scalar(b"\n");
                    let is_key = self.take_colon();
                    if is_key {
                        self.note_key(name, column, start)?;
                    }
                    self.note_slip(start);
                    if !is_key {
                        self.skip_text();
                        return Some(());
                    }
                }
            }
        }
        self.skip_line();
        Some(())
    }

    /// Scans from an opening bracket to the one that closes it.
    fn scan_brackets(&mut self) -> Option<()> {
        // The items at depth 1 are sections, and those at depth 2 are entries.
        let outer_depth: usize = match (self.root_column, self.first_entry) {
            (None, _) => 0,
            (Some(_), None) => 1,
            (Some(_), Some(_)) => 2,
        };
        let mut depth = outer_depth;
        let mut expects_item = false;
        loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            let start = self.offset;
            let byte = *self.rest().first()?;
            if byte == b'#' {
                self.skip_line();
                continue;
            }
            let starts_item = expects_item && !b",]}".contains(&byte);
            let item_depth = depth;
            expects_item = b",[{".contains(&byte);
            let mut scalar = None;
            match byte {
                b'!' | b'?' => return None,
                b'&' => self.skip_anchor(),
                b',' | b':' => self.offset += 1,
                b'[' | b'{' => {
                    self.offset += 1;
                    depth += 1;
                }
                b']' | b'}' => {
                    self.offset += 1;
                    depth -= 1;
                }
                _ => scalar = Some(self.take_scalar(b",[]{}")),
            }
            if starts_item && item_depth == 1 {
                self.add_section(scalar?)?;
            } else if starts_item && item_depth == 2 {
                // After an anchor there may be a `<<`, unless this is a list of maps.
                let hides_key = byte == b'&' && !self.rest().trim_ascii_start().starts_with(b"{");
                let name = if hides_key {
                    "<<"
                } else {
                    scalar.unwrap_or_default()
                };
                self.add_entry(start, name);
            }
            if scalar.is_some() {
                self.note_slip(start);
            }
            if depth == outer_depth {
                return Some(());
            }
        }
    }

    /// Passes a key or a value, and returns it without its quotes. One without quotes stops at a
    /// colon that ends a key, at a comment, or at one of `ends`.
    fn take_scalar(&mut self, ends: &[u8]) -> &'a str {
        let text = self.text;
        let start = self.offset;
        if let Some(quote @ (b'"' | b'\'')) = self.rest().first().copied() {
            self.offset = after_closing(text.as_bytes(), start + 1, quote);
            return text.get(start + 1..self.offset - 1).unwrap_or_default();
        }
        self.offset += 1;
        loop {
            match self.rest() {
                [] => break,
                [byte, ..] if ends.contains(byte) => break,
                [byte, b'#', ..] if byte.is_ascii_whitespace() => break,
                [b':', ..] if self.is_blank_at(1) => break,
                _ => self.offset += 1,
            }
        }
        text.get(start..self.offset)
            .unwrap_or_default()
            .trim_ascii_end()
    }

    /// Passes the colon that makes a key of the scalar before it, if there is one.
    fn take_colon(&mut self) -> bool {
        let blanks = self
            .rest()
            .iter()
            .take_while(|byte| matches!(byte, b' ' | b'\t'))
            .count();
        let is_key = self.rest().get(blanks) == Some(&b':');
        if is_key {
            self.offset += blanks + 1;
        }
        is_key
    }

    fn note_key(&mut self, name: &str, column: usize, start: usize) -> Option<()> {
        self.parent_column = Some(column);
        if column == *self.root_column.get_or_insert(column) {
            self.first_entry = None;
            return self.add_section(name);
        }
        self.note_marker(Marker::Key { column }, start, name);
        Some(())
    }

    fn note_marker(&mut self, marker: Marker, start: usize, name: &str) {
        if marker == *self.first_entry.get_or_insert(marker) {
            self.add_entry(start, name);
        }
    }

    /// Notes a slip in the scalar that was just passed, unless it has quotes.
    fn note_slip(&mut self, start: usize) {
        let scalar = self.text.get(start..self.offset).unwrap_or_default();
        if !scalar.starts_with(['"', '\''])
            && let Some(kind) = SlipKind::in_plain(scalar)
        {
            let line = self.line_at(start);
            self.outline.add_slip(Slip { line, kind });
        }
    }

    fn add_section(&mut self, name: &str) -> Option<()> {
        self.outline.sections.push(Section {
            name: name.to_owned(),
            lines: Vec::new(),
            has_merge: false,
        });
        (self.outline.sections.len() <= MAX_SECTIONS).then_some(())
    }

    fn add_entry(&mut self, start: usize, name: &str) {
        let line = self.line_at(start);
        if let Some(section) = self.outline.sections.last_mut() {
            section.lines.push(line);
            section.has_merge |= name == "<<";
        }
    }

    /// The number of the line that holds `offset`, which is never less than at the last call.
    fn line_at(&mut self, offset: usize) -> usize {
        let passed = self.text.as_bytes().get(self.counted_to..offset);
        self.line_ends += memchr::memchr_iter(b'\n', passed.unwrap_or_default()).count();
        self.counted_to = offset;
        self.line_ends + 1
    }

    /// Passes the rest of this line, and the lines in which its text goes on.
    fn skip_text(&mut self) {
        self.skip_line();
        let Some(parent_column) = self.parent_column else {
            return;
        };
        loop {
            let indent = self.rest().iter().take_while(|byte| **byte == b' ').count();
            match self.rest().get(indent) {
                Some(b'\r' | b'\n') => self.skip_line(),
                Some(_) if indent > parent_column => self.skip_line(),
                _ => return,
            }
        }
    }

    fn skip_line(&mut self) {
        let rest = self.rest();
        self.offset += memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1);
    }

    fn skip_anchor(&mut self) {
        self.offset += 1;
        self.skip_while(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    }

    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) {
        self.offset += self
            .rest()
            .iter()
            .take_while(|byte| is_skipped(**byte))
            .count();
    }

    fn is_blank_at(&self, distance: usize) -> bool {
        self.rest()
            .get(distance)
            .is_none_or(u8::is_ascii_whitespace)
    }

    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.offset..).unwrap_or_default()
    }
}
