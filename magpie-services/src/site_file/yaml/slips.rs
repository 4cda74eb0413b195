//! What a web page, a chat or a word processor leaves in YAML that is pasted from it.

use std::fmt;

const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];

/// Characters that look like YAML's own, but are not.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::site_file) struct Slip {
    pub(super) line: usize,
    pub(super) kind: SlipKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SlipKind {
    NoBreakSpace,
    CurlyQuotes,
    Fence,
}

impl SlipKind {
    /// The slip in a key or a value that has no quotes. Inside a sentence these characters are
    /// meant, so only those count that stand where syntax would.
    pub(super) fn in_plain(text: &str) -> Option<Self> {
        if text.starts_with("```") || text.starts_with("~~~") {
            return Some(Self::Fence);
        }
        if text.is_ascii() {
            return None;
        }
        if text.starts_with(['“', '”', '„', '‘', '’']) {
            return Some(Self::CurlyQuotes);
        }
        let (before, _) = text.split_once(NO_BREAK_SPACES)?;
        let follows_a_key = before.ends_with(':') && !before.contains(' ');
        (matches!(before, "" | "-") || follows_a_key).then_some(Self::NoBreakSpace)
    }
}

impl fmt::Display for Slip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            SlipKind::NoBreakSpace => "has a no-break space, which YAML does not take for a space",
            SlipKind::CurlyQuotes => "has curly quotes, which YAML takes for a part of the text",
            SlipKind::Fence => "is a Markdown fence, which is no part of YAML",
        };
        write!(f, "line {} {what}", self.line)
    }
}
