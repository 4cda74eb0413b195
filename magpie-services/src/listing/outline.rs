//! Where the entries of a document are, and what they are called.

use std::collections::HashMap;
use std::ops::Range;

use super::error::ListingError;
use crate::ows::Protocol;
use crate::xml::{Element, Parser, Piece, split_name};

/// More than real entries can come to within the limit on a document's size. Each takes some hundred
/// bytes here.
const MOST_ENTRIES: usize = 4_000_000;
const MOST_ENDPOINTS: usize = 64;
/// Stands in a name for an entity, which is never expanded.
const UNREADABLE: char = '\u{fffd}';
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

/// The entries of one document.
pub(super) struct Outline {
    pub(super) root: Root,
    /// Parents first.
    pub(super) entries: Vec<Entry>,
    /// What the backend calls the address of its own operations.
    pub(super) endpoints: Vec<String>,
}

/// What a document is, by its root element.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Root {
    Capabilities,
    Catalog,
    /// It lists nothing, but may hold links.
    Status,
}

impl Root {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "WMT_MS_Capabilities" | "WMS_Capabilities" | "WFS_Capabilities" | "Capabilities" => {
                Some(Self::Capabilities)
            }
            "catalog" => Some(Self::Catalog),
            "ExecuteResponse"
            | "StatusInfo"
            | "Result"
            | "ProcessDescriptions"
            | "ProcessOfferings" => Some(Self::Status),
            "ExceptionReport" | "ServiceExceptionReport" => Some(Self::Status),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EntryKind {
    /// A layer, a feature type or a process.
    Offering(Protocol),
    Dataset,
    CatalogRef,
}

/// An element that lists something.
pub(crate) struct Entry {
    pub(crate) kind: EntryKind,
    /// Its name, its `urlPath`s or its `href`. A mere container has none.
    pub(crate) names: Vec<String>,
    parent: Option<usize>,
    span: Range<usize>,
    /// The children that give its name away.
    telltales: Vec<Range<usize>>,
    /// Whether it is the outermost layer or dataset, which clients expect to find.
    is_frame: bool,
}

impl Entry {
    /// Whether its names are known for certain.
    pub(crate) fn is_readable(&self) -> bool {
        !self.names.iter().any(|name| name.contains(UNREADABLE))
    }
}

/// What is known of an entry's children, once they have been judged.
#[derive(Clone, Copy, Default)]
struct Children {
    exist: bool,
    one_stays: bool,
}

impl Outline {
    pub(super) fn read(text: &str) -> Result<Self, ListingError> {
        let mut reader = OutlineReader {
            outline: Self {
                root: Root::Status,
                entries: Vec::new(),
                endpoints: Vec::new(),
            },
            open: Vec::new(),
            has_frame: false,
            may_have_aliases: text.contains("alias"),
            datasets_by_id: HashMap::new(),
            aliases: Vec::new(),
        };
        let mut parser = Parser::new(text);
        while let Some(piece) = parser.next()? {
            match piece {
                Piece::Start(element) => reader.start(&element, parser.span.start)?,
                Piece::End => reader.end(parser.span.end),
                Piece::Text(text) => reader.text(&text),
                Piece::Reference(character) => {
                    reader.text(character.unwrap_or(UNREADABLE).encode_utf8(&mut [0; 4]));
                }
                Piece::Doctype => {}
            }
        }
        Ok(reader.finish())
    }

    /// The ranges of text to leave out, in order. `shows` is asked about each entry that has a name.
    pub(super) fn cuts(&self, shows: impl Fn(&Entry) -> bool) -> Vec<Range<usize>> {
        let mut children_of = vec![Children::default(); self.entries.len()];
        let mut cuts = Vec::new();
        // Backwards, so that children are judged before their parent.
        for (index, entry) in self.entries.iter().enumerate().rev() {
            let children = children_of.get(index).copied().unwrap_or_default();
            let is_shown = entry.names.is_empty() || (entry.is_readable() && shows(entry));
            let stays = if !is_shown {
                // A hidden layer that holds a visible one becomes a mere heading.
                entry.kind == EntryKind::Offering(Protocol::Wms) && children.one_stays
            } else {
                let is_emptied = entry.names.is_empty() && children.exist && !children.one_stays;
                !is_emptied || entry.is_frame
            };
            if !stays {
                cuts.push(entry.span.clone());
            } else if !is_shown {
                cuts.extend(entry.telltales.iter().cloned());
            }
            if let Some(siblings) = entry.parent.and_then(|parent| children_of.get_mut(parent)) {
                siblings.exist = true;
                siblings.one_stays |= stays;
            }
        }
        outermost(cuts)
    }
}

/// The ranges that lie in no other, in order.
fn outermost(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|later, kept| later.start < kept.end);
    ranges
}

/// An element whose end has not been read yet.
#[derive(Clone, Copy)]
struct OpenElement {
    start: usize,
    /// The nearest entry, which may be this element.
    entry: Option<usize>,
    role: Role,
    /// Whether it is the `Get` or `Post` of an operation, whose child may hold the endpoint.
    is_method: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Entry,
    /// Its text is the name of the entry that it is directly in.
    Name,
    Telltale,
    Other,
}

/// A dataset that stands for the one with another `ID`.
struct Alias {
    entry: usize,
    id: String,
}

struct OutlineReader {
    outline: Outline,
    open: Vec<OpenElement>,
    has_frame: bool,
    /// If not, the ids are not kept: a large catalog has many.
    may_have_aliases: bool,
    datasets_by_id: HashMap<String, usize>,
    aliases: Vec<Alias>,
}

impl OutlineReader {
    fn start(&mut self, element: &Element<'_>, start: usize) -> Result<(), ListingError> {
        let name = element.local_name();
        let above = self.open.last().copied();
        if above.is_none() {
            let foreign =
                || ListingError::new(format!("its root {name:?} is not that of a listing"));
            self.outline.root = Root::named(name).ok_or_else(foreign)?;
        }
        let is_method = matches!(name, "Get" | "Post");
        if is_method || above.is_none_or(|above| above.is_method) {
            self.note_endpoint(element)?;
        }

        let mut entry = above.and_then(|above| above.entry);
        let mut role = Role::Other;
        if let Some(kind) = self.kind_of(name) {
            entry = Some(self.add_entry(element, kind, entry, start)?);
            role = Role::Entry;
        } else if above.is_some_and(|above| above.role == Role::Entry)
            && let Some(parent) = entry.and_then(|index| self.outline.entries.get_mut(index))
        {
            role = read_child(parent, element)?;
        }
        self.open.push(OpenElement {
            start,
            entry,
            role,
            is_method,
        });
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(open) = self.open.last()
            && open.role == Role::Name
            && let Some(entry) = open
                .entry
                .and_then(|index| self.outline.entries.get_mut(index))
            && let Some(name) = entry.names.last_mut()
        {
            name.push_str(text);
        }
    }

    fn end(&mut self, end: usize) {
        let Some(closed) = self.open.pop() else {
            return;
        };
        let Some(entry) = closed
            .entry
            .and_then(|index| self.outline.entries.get_mut(index))
        else {
            return;
        };
        match closed.role {
            Role::Entry => {
                entry.span.end = end;
                entry.names.retain(|name| !name.trim().is_empty());
            }
            Role::Name | Role::Telltale => entry.telltales.push(closed.start..end),
            Role::Other => {}
        }
    }

    /// Names each alias after its dataset, so that it is shown if that is. One that stands for
    /// anything but a single file is not shown.
    fn finish(mut self) -> Outline {
        let entries = &mut self.outline.entries;
        for alias in self.aliases {
            let dataset = self
                .datasets_by_id
                .get(&alias.id)
                .and_then(|index| entries.get(*index));
            let name = match dataset.map(|dataset| dataset.names.as_slice()) {
                Some([only]) => only.clone(),
                _ => UNREADABLE.to_string(),
            };
            if let Some(entry) = entries.get_mut(alias.entry) {
                entry.names.push(name);
            }
        }
        self.outline
    }

    fn kind_of(&self, element_name: &str) -> Option<EntryKind> {
        Some(match (self.outline.root, element_name) {
            // GeoWebCache lists each layer again as a tile set.
            (Root::Capabilities, "Layer" | "TileSet") => EntryKind::Offering(Protocol::Wms),
            (Root::Capabilities, "FeatureType") => EntryKind::Offering(Protocol::Wfs),
            (Root::Capabilities, "Process" | "ProcessSummary") => {
                EntryKind::Offering(Protocol::Wps)
            }
            (Root::Catalog, "dataset") => EntryKind::Dataset,
            (Root::Catalog, "catalogRef") => EntryKind::CatalogRef,
            _ => return None,
        })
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

    /// Returns the new entry's index.
    fn add_entry(
        &mut self,
        element: &Element<'_>,
        kind: EntryKind,
        parent: Option<usize>,
        start: usize,
    ) -> Result<usize, ListingError> {
        let index = self.outline.entries.len();
        if index == MOST_ENTRIES {
            return Err(ListingError::new(format!(
                "it has more than the limit of {MOST_ENTRIES} entries"
            )));
        }
        let name = match kind {
            EntryKind::Offering(_) => None,
            EntryKind::Dataset => attribute(element, &["urlPath"])?,
            EntryKind::CatalogRef => attribute(element, &["href"])?,
        };
        if kind == EntryKind::Dataset && self.may_have_aliases {
            if let Some(id) = attribute(element, &["ID"])? {
                self.datasets_by_id.insert(id, index);
            }
            if let Some(id) = attribute(element, &["alias"])? {
                self.aliases.push(Alias { entry: index, id });
            }
        }
        let is_frame = !self.has_frame
            && parent.is_none()
            && matches!(element.local_name(), "Layer" | "dataset");
        self.has_frame |= is_frame;
        self.outline.entries.push(Entry {
            kind,
            names: Vec::from_iter(name),
            parent,
            span: start..start,
            telltales: Vec::new(),
            is_frame,
        });
        Ok(index)
    }
}

/// Takes what an element that is directly in an entry says of the entry's name.
fn read_child(entry: &mut Entry, child: &Element<'_>) -> Result<Role, ListingError> {
    match (entry.kind, child.local_name()) {
        (EntryKind::Offering(Protocol::Wps), "Identifier")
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

/// The value of the first attribute that has one of these local names.
fn attribute(element: &Element<'_>, names: &[&str]) -> Result<Option<String>, ListingError> {
    for attribute in element.attributes() {
        let attribute = attribute?;
        let (_, local_name) = split_name(attribute.name);
        if names.contains(&local_name) {
            return Ok(Some(match attribute.value() {
                Ok(value) => value.trim().to_owned(),
                Err(_) => UNREADABLE.to_string(),
            }));
        }
    }
    Ok(None)
}
