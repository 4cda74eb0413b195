//! Where the entries of a document are, and what they are called.

use std::collections::HashMap;
use std::ops::Range;

use super::ListingError;
use crate::ows::Protocol;
use crate::xml::{Element, Parser, Piece, split_name};

/// More than real entries can come to within the limit on a document's size. Each takes some hundred bytes here.
const MOST_ENTRIES: usize = 4_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Root {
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
pub(super) enum Kind {
    Offering(Protocol),
    Dataset,
    CatalogRef,
}

pub(super) struct Entry {
    pub(super) kind: Kind,
    /// Its name, its `urlPath`s or its `href`. A container has none. U+FFFD stands for an entity that is not expanded.
    pub(super) names: Vec<String>,
    parent: Option<usize>,
    span: Range<usize>,
    /// The children that give a WMS layer's name away.
    naming: Vec<Range<usize>>,
    /// The outermost layer or dataset, which clients expect.
    is_frame: bool,
}

pub(super) struct Outline {
    pub(super) root: Root,
    /// Parents first.
    pub(super) entries: Vec<Entry>,
    /// What the backend calls its own operations' address.
    pub(super) endpoints: Vec<String>,
    may_have_aliases: bool,
    /// If so, the entry of each dataset that has an `ID`.
    ids: HashMap<String, usize>,
    /// The entries that stand for the dataset of another `ID`.
    aliases: Vec<(usize, String)>,
}

struct Open {
    start: usize,
    /// The nearest entry, which may be this element.
    entry: Option<usize>,
    is_entry: bool,
    is_name: bool,
    is_naming: bool,
    is_method: bool,
}

fn attribute(element: &Element<'_>, names: &[&str]) -> Result<Option<String>, ListingError> {
    for found in element.attributes() {
        let found = found?;
        if names.contains(&split_name(found.name).1) {
            return Ok(Some(
                found
                    .value()
                    .map_or("\u{fffd}".to_owned(), |value| value.trim().to_owned()),
            ));
        }
    }
    Ok(None)
}

impl Outline {
    pub(super) fn read(text: &str) -> Result<Self, ListingError> {
        let mut outline = Self {
            root: Root::Status,
            entries: Vec::new(),
            endpoints: Vec::new(),
            may_have_aliases: text.contains("alias"),
            ids: HashMap::new(),
            aliases: Vec::new(),
        };
        let (mut parser, mut open) = (Parser::new(text), Vec::<Open>::new());
        while let Some(piece) = parser.next()? {
            let naming = open
                .last()
                .filter(|it| it.is_name)
                .and_then(|it| outline.entries.get_mut(it.entry?)?.names.last_mut());
            match (piece, naming) {
                (Piece::Start(element), _) => {
                    open.push(outline.start(&element, open.last(), parser.span.start)?)
                }
                (Piece::Text(text), Some(name)) => name.push_str(&text),
                (Piece::Reference(character), Some(name)) => {
                    name.push(character.unwrap_or('\u{fffd}'))
                }
                (Piece::End, _) => {
                    let closed = open
                        .pop()
                        .and_then(|it| Some((outline.entries.get_mut(it.entry?)?, it)));
                    match closed {
                        Some((entry, closed)) if closed.is_entry => {
                            entry.span.end = parser.span.end;
                            entry.names.retain(|name| !name.trim().is_empty());
                        }
                        Some((entry, closed)) if closed.is_naming => {
                            entry.naming.push(closed.start..parser.span.end)
                        }
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        outline.name_aliases();
        Ok(outline)
    }

    /// An alias is shown if its dataset is. One that stands for anything but a single file is not shown.
    fn name_aliases(&mut self) {
        for (alias, id) in std::mem::take(&mut self.aliases) {
            let names = self
                .ids
                .get(&id)
                .and_then(|at| self.entries.get(*at))
                .map(|it| it.names.as_slice());
            let name = if let Some([only]) = names {
                only.clone()
            } else {
                "\u{fffd}".to_owned()
            };
            self.entries
                .get_mut(alias)
                .into_iter()
                .for_each(|entry| entry.names.push(name.clone()));
        }
    }

    fn start(
        &mut self,
        element: &Element<'_>,
        above: Option<&Open>,
        start: usize,
    ) -> Result<Open, ListingError> {
        let (name, parent) = (element.local_name(), above.and_then(|it| it.entry));
        if above.is_none() {
            self.root = Root::named(name).ok_or_else(|| {
                ListingError(format!("its root {name:?} is not that of a listing"))
            })?;
        }
        let is_method = matches!(name, "Get" | "Post");
        if is_method || above.is_none_or(|it| it.is_method) {
            let endpoint = attribute(element, &["href", "onlineResource", "serviceInstance"])?;
            self.endpoints.extend(
                endpoint.filter(|it| self.endpoints.len() < 64 && !self.endpoints.contains(it)),
            );
        }
        let mut open = Open {
            start,
            entry: parent,
            is_entry: false,
            is_name: false,
            is_naming: false,
            is_method,
        };
        let (kind, names) = match (self.root, name) {
            // GeoWebCache lists each layer again as a tile set.
            (Root::Capabilities, "Layer" | "TileSet") => (Kind::Offering(Protocol::Wms), None),
            (Root::Capabilities, "FeatureType") => (Kind::Offering(Protocol::Wfs), None),
            (Root::Capabilities, "Process" | "ProcessSummary") => {
                (Kind::Offering(Protocol::Wps), None)
            }
            (Root::Catalog, "dataset") => (Kind::Dataset, attribute(element, &["urlPath"])?),
            (Root::Catalog, "catalogRef") => (Kind::CatalogRef, attribute(element, &["href"])?),
            _ => {
                let Some(entry) = parent
                    .filter(|_| above.is_some_and(|it| it.is_entry))
                    .and_then(|at| self.entries.get_mut(at))
                else {
                    return Ok(open);
                };
                open.is_name = match (entry.kind, name) {
                    (Kind::Offering(Protocol::Wps), "Identifier")
                    | (Kind::Offering(Protocol::Wms | Protocol::Wfs), "Name" | "Layers") => true,
                    (Kind::Dataset, "access") => {
                        entry.names.extend(attribute(element, &["urlPath"])?);
                        false
                    }
                    _ => false,
                };
                entry.names.extend(open.is_name.then(String::new));
                open.is_naming = open.is_name
                    || matches!(
                        name,
                        "Style"
                            | "MetadataURL"
                            | "DataURL"
                            | "FeatureListURL"
                            | "Identifier"
                            | "Abstract"
                            | "KeywordList"
                    );
                return Ok(open);
            }
        };
        if self.entries.len() == MOST_ENTRIES {
            return Err(ListingError(format!(
                "it has more than the limit of {MOST_ENTRIES} entries"
            )));
        }
        if kind == Kind::Dataset && self.may_have_aliases {
            self.ids
                .extend(attribute(element, &["ID"])?.map(|id| (id, self.entries.len())));
            self.aliases
                .extend(attribute(element, &["alias"])?.map(|id| (self.entries.len(), id)));
        }
        let is_frame = parent.is_none()
            && matches!(name, "Layer" | "dataset")
            && !self.entries.iter().take(64).any(|it| it.is_frame);
        (open.entry, open.is_entry) = (Some(self.entries.len()), true);
        self.entries.push(Entry {
            kind,
            names: names.into_iter().collect(),
            parent,
            span: start..start,
            naming: Vec::new(),
            is_frame,
        });
        Ok(open)
    }

    /// The ranges of text to leave out, in order. `shows` is asked about each entry that has a name.
    pub(super) fn cuts(&self, shows: impl Fn(&Entry) -> bool) -> Vec<Range<usize>> {
        // For each entry: whether it has children, and whether one of them stays.
        let (mut below, mut cuts) = (vec![(false, false); self.entries.len()], Vec::new());
        for (index, entry) in self.entries.iter().enumerate().rev() {
            let (has_children, keeps_one) = below.get(index).copied().unwrap_or_default();
            let is_layer = entry.kind == Kind::Offering(Protocol::Wms);
            let is_hidden = !entry.names.is_empty()
                && (entry.names.iter().any(|name| name.contains('\u{fffd}')) || !shows(entry));
            let stays = match is_hidden {
                // A hidden layer that holds a visible one becomes a mere heading.
                true => is_layer && keeps_one,
                false => !entry.names.is_empty() || keeps_one || !has_children || entry.is_frame,
            };
            if !stays {
                cuts.push(entry.span.clone());
            } else if is_hidden {
                cuts.extend(entry.naming.iter().cloned());
            }
            if let Some(of_parent) = entry.parent.and_then(|parent| below.get_mut(parent)) {
                *of_parent = (true, of_parent.1 || stays);
            }
        }
        cuts.sort_by_key(|cut| cut.start);
        let mut end = 0;
        cuts.retain(|cut| cut.start >= end && std::mem::replace(&mut end, cut.end) <= cut.start);
        cuts
    }
}
