//! One pass over a listing, which finds the text to leave out.
//!
//! Each entry is judged when it ends, and then forgotten. So a walk takes memory for its cuts, and none
//! for the entries of a large catalog.

use std::ops::Range;

use super::entry::{Entry, EntryKind, Root, UNREADABLE, attribute};
use super::error::ListingError;
use crate::ows::Protocol;
use crate::xml::{Element, Parser, Piece};

/// More than real entries can come to within the limit on a document's size.
const MOST_ENTRIES: usize = 4_000_000;
const MOST_ENDPOINTS: usize = 64;
/// The children of a layer that give its name away, besides the name itself.
const TELLTALES: [&str; 7] = [
    "Style",
    "MetadataURL",
    "DataURL",
    "FeatureListURL",
    "Identifier",
    "Abstract",
    "KeywordList",
];

/// What a walk has found.
#[derive(Default)]
pub(super) struct Outline {
    /// The ranges of text to leave out, in order, each with the blanks before it.
    pub(super) cuts: Vec<Range<usize>>,
    /// What the backend calls the address of its own operations.
    pub(super) endpoints: Vec<String>,
}

/// Reads the whole document. `shows` is given each entry at its end, and may add to its names. Its answer
/// counts for an entry that then has a name.
pub(super) fn walk(
    text: &str,
    root: Root,
    shows: &mut dyn FnMut(&mut Entry) -> bool,
) -> Result<Outline, ListingError> {
    let mut walk = Walk {
        text,
        root,
        may_have_aliases: may_have_aliases(text, root),
        outline: Outline::default(),
        elements: Vec::new(),
        entries: Vec::new(),
        entry_count: 0,
        has_frame: false,
        may_list_tiles: false,
    };
    let mut parser = Parser::new(text);
    while let Some(piece) = parser.next()? {
        match piece {
            Piece::Start(element) => walk.start(&element, parser.span.start)?,
            Piece::End => walk.end(parser.span.end, shows),
            Piece::Text(text) => walk.add_text(&text),
            Piece::Reference(character) => {
                walk.add_text(character.unwrap_or(UNREADABLE).encode_utf8(&mut [0; 4]))
            }
            Piece::Doctype => {}
        }
    }
    // The telltales of a heading are cut after its children, among which they stand.
    walk.outline.cuts.sort_unstable_by_key(|cut| cut.start);
    walk.outline
        .cuts
        .dedup_by(|later, kept| later.start < kept.end && later.end <= kept.end);
    Ok(walk.outline)
}

pub(super) fn may_have_aliases(text: &str, root: Root) -> bool {
    root == Root::Catalog && memchr::memmem::find(text.as_bytes(), b"alias").is_some()
}

struct Walk<'a> {
    text: &'a str,
    root: Root,
    may_have_aliases: bool,
    outline: Outline,
    /// The elements whose end has not been read yet.
    elements: Vec<OpenElement>,
    /// Those of them that are entries.
    entries: Vec<OpenEntry>,
    entry_count: usize,
    has_frame: bool,
    /// Whether the root is the one that WMTS has, so that a layer's `Identifier` is its name.
    may_list_tiles: bool,
}

#[derive(Clone, Copy)]
struct OpenElement {
    start: usize,
    role: Role,
    /// Whether it is the `Get` or `Post` of an operation, whose child may hold the endpoint.
    is_method: bool,
    /// Whether it is in a parameter whose allowed values are the names of coverages.
    lists_coverages: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Entry,
    /// An entry whose own text is its name.
    NamedEntry,
    /// Its text is the name of the entry that it is directly in.
    Name,
    Telltale,
    Other,
}

struct OpenEntry {
    entry: Entry,
    /// The children that give its name away.
    telltales: Vec<Range<usize>>,
    /// Whether it is the outermost layer or dataset, which clients expect to find.
    is_frame: bool,
    has_children: bool,
    keeps_a_child: bool,
    /// How many cuts there were at its start. The later ones are inside it.
    earlier_cuts: usize,
}

impl Walk<'_> {
    fn start(&mut self, element: &Element<'_>, start: usize) -> Result<(), ListingError> {
        let name = element.local_name();
        let above = self.elements.last().copied();
        let is_method = matches!(name, "Get" | "Post");
        if is_method || above.is_none_or(|above| above.is_method) {
            self.note_endpoint(element)?;
        }

        if above.is_none() {
            self.may_list_tiles = name == "Capabilities";
        }
        let is_in_list = above.is_some_and(|above| above.lists_coverages);
        let kind = match name {
            "Value" if is_in_list => Some(EntryKind::Offering(Protocol::Wcs)),
            // In WCS 1.0, the root has the name that later versions give to an entry.
            _ => EntryKind::of(self.root, name).filter(|_| above.is_some()),
        };

        let mut role = Role::Other;
        if let Some(kind) = kind {
            role = self.open_entry(element, kind)?;
        } else if above.is_some_and(|above| above.role == Role::Entry)
            && let Some(parent) = self.entries.last_mut()
        {
            role = read_child(&mut parent.entry, element, self.may_list_tiles)?;
        }
        self.elements.push(OpenElement {
            start,
            role,
            is_method,
            lists_coverages: is_in_list
                || (name == "Parameter" && self.takes_coverages(element)?),
        });
        Ok(())
    }

    /// MapServer's WCS 1.1 lists every coverage again, as the values of these parameters.
    fn takes_coverages(&self, parameter: &Element<'_>) -> Result<bool, ListingError> {
        let name = attribute(parameter, &["name"])?.unwrap_or_default();
        let is = |key: &str| name.eq_ignore_ascii_case(key);
        Ok(self.root == Root::Capabilities && (is("identifier") || is("identifiers")))
    }

    fn add_text(&mut self, text: &str) {
        if self
            .elements
            .last()
            .is_some_and(|open| matches!(open.role, Role::Name | Role::NamedEntry))
            && let Some(open) = self.entries.last_mut()
            && let Some(name) = open.entry.names.last_mut()
        {
            name.push_str(text);
        }
    }

    fn end(&mut self, end: usize, shows: &mut dyn FnMut(&mut Entry) -> bool) {
        let Some(closed) = self
            .elements
            .pop()
            .filter(|closed| closed.role != Role::Other)
        else {
            return;
        };
        // The indentation goes with what is cut, or it would show that something is missing.
        let before = self.text.get(..closed.start).unwrap_or_default();
        let span = before.trim_ascii_end().len()..end;
        if matches!(closed.role, Role::Entry | Role::NamedEntry) {
            self.close_entry(span, shows);
        } else if let Some(open) = self.entries.last_mut() {
            open.telltales.push(span);
        }
    }

    fn close_entry(&mut self, span: Range<usize>, shows: &mut dyn FnMut(&mut Entry) -> bool) {
        let Some(mut closed) = self.entries.pop() else {
            return;
        };
        closed.entry.names.retain(|name| !name.trim().is_empty());
        let is_shown = shows(&mut closed.entry);
        let cuts = &mut self.outline.cuts;
        let stays = if closed.entry.names.is_empty() {
            closed.keeps_a_child || !closed.has_children || closed.is_frame
        } else if is_shown {
            true
        } else if closed.entry.kind == EntryKind::Offering(Protocol::Wms) && closed.keeps_a_child {
            // A hidden layer that holds a visible one becomes a mere heading.
            cuts.append(&mut closed.telltales);
            true
        } else {
            false
        };
        if !stays {
            cuts.truncate(closed.earlier_cuts);
            match cuts.last_mut() {
                Some(last) if last.end == span.start => last.end = span.end,
                _ => cuts.push(span),
            }
        }
        if let Some(parent) = self.entries.last_mut() {
            parent.has_children = true;
            parent.keeps_a_child |= stays;
        }
    }

    fn note_endpoint(&mut self, element: &Element<'_>) -> Result<(), ListingError> {
        let endpoints = &mut self.outline.endpoints;
        if let Some(endpoint) = attribute(element, &["href", "onlineResource", "serviceInstance"])?
            && endpoints.len() < MOST_ENDPOINTS
            && !endpoints.contains(&endpoint)
        {
            endpoints.push(endpoint);
        }
        Ok(())
    }

    fn open_entry(&mut self, element: &Element<'_>, kind: EntryKind) -> Result<Role, ListingError> {
        self.entry_count += 1;
        if self.entry_count > MOST_ENTRIES {
            return Err(ListingError::new(format!(
                "it has more than the limit of {MOST_ENTRIES} entries"
            )));
        }
        let has_name_as_text = matches!(
            element.local_name(),
            "Value" | "LayerRef" | "ReturnFeatureType"
        );
        let name = match kind {
            EntryKind::Offering(_) | EntryKind::StoredQuery => has_name_as_text.then(String::new),
            EntryKind::Dataset => attribute(element, &["urlPath"])?,
            EntryKind::CatalogRef | EntryKind::TileMap => attribute(element, &["href"])?,
        };
        let mut entry = Entry {
            kind,
            names: Vec::from_iter(name),
            depth: self.entries.len(),
            id: None,
            title: None,
            alias: None,
        };
        if kind == EntryKind::Dataset {
            entry.id = attribute(element, &["ID"])?;
            entry.title = attribute(element, &["name"])?;
            if self.may_have_aliases {
                entry.alias = attribute(element, &["alias"])?;
            }
        }
        let is_frame = !self.has_frame
            && self.entries.is_empty()
            && matches!(element.local_name(), "Layer" | "dataset");
        self.has_frame |= is_frame;
        self.entries.push(OpenEntry {
            entry,
            telltales: Vec::new(),
            is_frame,
            has_children: false,
            keeps_a_child: false,
            earlier_cuts: self.outline.cuts.len(),
        });
        Ok(if has_name_as_text {
            Role::NamedEntry
        } else {
            Role::Entry
        })
    }
}

/// Takes what an element that is directly in an entry says of the entry's name.
fn read_child(
    entry: &mut Entry,
    child: &Element<'_>,
    may_list_tiles: bool,
) -> Result<Role, ListingError> {
    let is_layer = entry.kind == EntryKind::Offering(Protocol::Wms);
    if may_list_tiles && is_layer && entry.names.is_empty() && child.local_name() == "Identifier" {
        entry.kind = EntryKind::Offering(Protocol::Wmts);
    }
    match (entry.kind, child.local_name()) {
        (EntryKind::Offering(Protocol::Wps | Protocol::Wmts), "Identifier")
        | (EntryKind::Offering(Protocol::Wcs), "name" | "Identifier" | "CoverageId")
        | (EntryKind::Offering(Protocol::Wms | Protocol::Wfs), "Name" | "Layers") => {
            entry.names.push(String::new());
            Ok(Role::Name)
        }
        (EntryKind::Dataset, "access") => {
            entry.names.extend(attribute(child, &["urlPath"])?);
            Ok(Role::Other)
        }
        (_, name) if TELLTALES.contains(&name) => Ok(Role::Telltale),
        _ => Ok(Role::Other),
    }
}
