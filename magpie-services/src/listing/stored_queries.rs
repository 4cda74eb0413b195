//! Finding what to leave out of the descriptions of WFS's stored queries.
//!
//! The query that fetches a feature by its id lists every type in one attribute. Any other goes whole
//! if it reads a hidden type.

use std::ops::Range;

use quick_xml::escape::unescape;

use super::entry::attribute;
use super::error::ListingError;
use crate::xml::{Element, Parser, Piece};

const RETURNED: &str = "returnFeatureTypes";

/// A description whose end has not been read yet.
struct Description {
    start: usize,
    depth: usize,
    cuts: Vec<Range<usize>>,
    is_hidden: bool,
}

/// The ranges of text to leave out, in order.
pub(super) fn cuts(
    text: &str,
    shows: impl Fn(&str) -> bool,
) -> Result<Vec<Range<usize>>, ListingError> {
    let mut cuts = Vec::new();
    let mut open: Option<Description> = None;
    let mut depth = 0;
    let mut parser = Parser::new(text);
    while let Some(piece) = parser.next()? {
        match piece {
            Piece::Start(element) => {
                depth += 1;
                if let Some(description) = &mut open {
                    let tag = text.get(parser.span.clone()).unwrap_or_default();
                    description.read(&element, tag, parser.span.start, &shows)?;
                } else if element.local_name() == "StoredQueryDescription" {
                    open = Some(Description {
                        start: parser.span.start,
                        depth,
                        cuts: Vec::new(),
                        is_hidden: false,
                    });
                }
            }
            Piece::End => {
                match open.take_if(|description| description.depth == depth) {
                    Some(closed) if closed.is_hidden => cuts.push(closed.start..parser.span.end),
                    Some(closed) => cuts.extend(closed.cuts),
                    None => {}
                }
                depth -= 1;
            }
            Piece::Text(_) | Piece::Reference(_) | Piece::Doctype => {}
        }
    }
    Ok(cuts)
}

impl Description {
    /// Takes account of an element whose start tag is `tag`, at the offset `start`.
    fn read(
        &mut self,
        element: &Element<'_>,
        tag: &str,
        start: usize,
        shows: &impl Fn(&str) -> bool,
    ) -> Result<(), ListingError> {
        let queried = attribute(element, &["typeNames", "typeName"])?.unwrap_or_default();
        self.is_hidden |= !names_in(&queried).iter().all(|(_, name)| shows(name));

        if attribute(element, &[RETURNED])?.is_none() {
            return Ok(());
        }
        let Some((offset, list)) = returned_types(tag) else {
            self.is_hidden = true;
            return Ok(());
        };
        let names = names_in(list);
        let earlier_cuts = self.cuts.len();
        for (at, name) in &names {
            if !unescape(name).is_ok_and(|name| shows(&name)) {
                let first = start + offset + at;
                self.cuts.push(first..first + name.len());
            }
        }
        self.is_hidden |= !names.is_empty() && self.cuts.len() - earlier_cuts == names.len();
        Ok(())
    }
}

/// The value of the attribute as it is written, with its offset in the tag.
fn returned_types(tag: &str) -> Option<(usize, &str)> {
    let mut pieces = tag.split(RETURNED);
    let (Some(_), Some(after_name), None) = (pieces.next(), pieces.next(), pieces.next()) else {
        return None;
    };
    let quoted = after_name.trim_start().strip_prefix('=')?.trim_start();
    let (quote, rest) = quoted.split_at_checked(1)?;
    let (value, _) = rest.split_once(quote)?;
    Some((tag.len() - rest.len(), value))
}

/// Each name with its offset. MapServer lets a name have blanks, so a word without a prefix continues
/// one that has it.
fn names_in(list: &str) -> Vec<(usize, &str)> {
    let mut names: Vec<(usize, &str)> = Vec::new();
    let mut at = 0;
    for word in list.split(|character: char| character.is_ascii_whitespace()) {
        match names.last_mut() {
            _ if word.is_empty() => {}
            Some((start, name)) if name.contains(':') && !word.contains(':') => {
                *name = list.get(*start..at + word.len()).unwrap_or(name);
            }
            _ => names.push((at, word)),
        }
        at += word.len() + 1;
    }
    names
}
