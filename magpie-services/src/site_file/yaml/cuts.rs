//! Guessing, without parsing, which parts of a text are entries of a long list.
//!
//! A wrong guess costs memory and changes no meaning, since the parser checks each cut.

use std::ops::Range;

use regex::Regex;

/// Whole entries of one list, which follow each other. None defines an anchor, and none is the last.
pub(super) struct Cut {
    pub(super) section: &'static str,
    pub(super) range: Range<usize>,
    pub(super) style: Style,
}

#[derive(Clone, Copy)]
pub(super) enum Style {
    /// Each entry follows a dash, which follows so many spaces.
    Block { indent: usize },
    /// The entries are in brackets, as in JSON.
    Flow,
}

/// The cuts, each of about `size` bytes at most, in those of the `sections` that are longer than that.
pub(super) fn find_cuts(text: &str, sections: &[&'static str], size: usize) -> Vec<Cut> {
    let mut cuts = Vec::new();
    if text.len() <= size {
        return cuts;
    }
    let names = sections.join("|");
    let key = format!(r#"(?m)(^|[{{,])( *)["']?({names})["']? *:(?:\s|#.*)*"#);
    let Ok(key) = Regex::new(&key) else {
        return cuts;
    };
    let mut offset = 0;
    while let Some(found) = key.captures_at(text, offset) {
        let (_, [punctuation, spaces, name]) = found.extract();
        offset = found.get(0).map_or(text.len(), |whole| whole.end());
        let starts_its_line = punctuation.is_empty() && spaces.is_empty();
        let list = match text.as_bytes().get(offset) {
            Some(b'[') => List::in_brackets(text, offset),
            Some(b'-') if starts_its_line => List::of_dashes(text, offset),
            _ => continue,
        };
        let last = list.starts.last().copied().unwrap_or(offset);
        if let Some(section) = sections.iter().find(|section| **section == name)
            && last.saturating_sub(offset) > size
        {
            cuts.extend(list.runs(text, size).into_iter().map(|range| Cut {
                section,
                range,
                style: list.style,
            }));
        }
        offset = offset.max(last);
    }
    cuts
}

struct List {
    style: Style,
    /// Where each entry starts, which is where the one before it ends.
    starts: Vec<usize>,
}

impl List {
    /// The list whose first dash is at `dash`.
    fn of_dashes(text: &str, dash: usize) -> Self {
        let before = text.get(..dash).unwrap_or_default();
        let mut offset = before.trim_end_matches(' ').len();
        let indent = dash - offset;
        let mut starts = Vec::new();
        for line in text.get(offset..).unwrap_or_default().split_inclusive('\n') {
            let content = line.trim_start_matches(' ');
            if line.len() - content.len() == indent
                && matches!(content.as_bytes(), [b'-', b' ' | b'\r' | b'\n', ..])
            {
                starts.push(offset);
            } else if !line.starts_with([' ', '\t', '\r', '\n', '#', ']', '}']) {
                break;
            }
            offset += line.len();
        }
        Self {
            style: Style::Block { indent },
            starts,
        }
    }

    /// The list that opens at `bracket`.
    fn in_brackets(text: &str, bracket: usize) -> Self {
        let bytes = text.as_bytes();
        let mut offset = bracket + 1;
        let mut starts = vec![offset];
        let mut depth = 1_usize;
        let mut last_visible = b'[';
        while depth > 0
            && let Some(&byte) = bytes.get(offset)
        {
            offset += 1;
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                b',' if depth == 1 => starts.push(offset),
                b'"' | b'\'' if b"[{,:".contains(&last_visible) => {
                    offset = after_closing(bytes, offset, byte);
                }
                _ if byte.is_ascii_whitespace() => {
                    if bytes.get(offset) == Some(&b'#') {
                        let comment = bytes.get(offset..).unwrap_or_default();
                        offset += memchr::memchr(b'\n', comment).unwrap_or(comment.len());
                    }
                    continue;
                }
                _ => {}
            }
            last_visible = byte;
        }
        Self {
            style: Style::Flow,
            starts,
        }
    }

    /// The entries that may be cut, joined until they come to `size` bytes.
    fn runs(&self, text: &str, size: usize) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (&start, &end) in self.starts.iter().zip(self.starts.iter().skip(1)) {
            if text.get(start..end).is_none_or(may_define_anchor) {
                continue;
            }
            match runs.last_mut() {
                Some(run) if run.end == start && run.len() < size => run.end = end,
                _ => runs.push(start..end),
            }
        }
        runs
    }
}

/// The offset after the `quote` that ends a text, which starts at `offset`.
pub(super) fn after_closing(bytes: &[u8], mut offset: usize, quote: u8) -> usize {
    loop {
        match (quote, bytes.get(offset..).unwrap_or_default()) {
            (_, []) => return bytes.len(),
            (b'"', [b'\\', ..]) | (b'\'', [b'\'', b'\'', ..]) => offset += 2,
            (_, [byte, ..]) if *byte == quote => return offset + 1,
            _ => offset += 1,
        }
    }
}

/// This must miss no anchor: without it, an alias could find an earlier one of the same name.
fn may_define_anchor(entry: &str) -> bool {
    memchr::memchr_iter(b'&', entry.as_bytes()).any(|offset| {
        let (before, after) = entry.as_bytes().split_at(offset);
        let is_in_word = before.last().is_some_and(u8::is_ascii_alphanumeric);
        !is_in_word && after.get(1) != Some(&b' ')
    })
}
