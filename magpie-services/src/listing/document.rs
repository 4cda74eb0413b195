//! A listing in XML, from which entries are cut and in which links are replaced.

use std::collections::BTreeSet;

use super::aliases::Aliases;
use super::context::ListingContext;
use super::entry::{Entry, Root, UNREADABLE};
use super::error::ListingError;
use super::in_place::rewrite_in_place;
use super::links::{EndpointPaths, Links, with_link_query};
use super::stored_queries;
use super::walk::{Outline, walk};
use crate::xml::{OwnedSource, Parser, Piece, looks_like_xml};

/// Capabilities, a catalog or a status document. Only its start has been read, so each use of it can fail.
pub(crate) struct XmlListing {
    source: OwnedSource,
    root: Root,
}

impl XmlListing {
    pub(crate) fn read(mut document: Vec<u8>) -> Result<Self, ListingError> {
        Self::take(&mut document)
    }

    /// As [`XmlListing::read`]. After an error the bytes are still there.
    pub(crate) fn take(document: &mut Vec<u8>) -> Result<Self, ListingError> {
        let source = OwnedSource::decode(document)?;
        let root = root_name(&source.text).and_then(|name| {
            let foreign =
                || ListingError::new(format!("its root {name:?} is not that of a listing"));
            Root::named(&name).ok_or_else(foreign)
        });
        match root {
            Ok(root) => Ok(Self { source, root }),
            Err(error) => {
                *document = source.written_as.encode(source.text);
                Err(error)
            }
        }
    }

    /// Each prefix that the document declares, with its URI.
    pub(crate) fn namespaces(&self) -> Result<BTreeSet<(String, String)>, ListingError> {
        let mut namespaces = BTreeSet::new();
        let mut parser = Parser::new(&self.source.text);
        while let Some(piece) = parser.next()? {
            let Piece::Start(element) = piece else {
                continue;
            };
            for attribute in element.attributes() {
                let attribute = attribute?;
                if let Some(prefix) = attribute.declared_prefix() {
                    namespaces.insert((prefix.to_owned(), attribute.value()?.into_owned()));
                }
            }
        }
        Ok(namespaces)
    }

    pub(crate) fn root(&self) -> Root {
        self.root
    }

    /// Visits the layers, processes or datasets, children first.
    pub(crate) fn for_each_entry(&self, mut visit: impl FnMut(&Entry)) -> Result<(), ListingError> {
        self.outline(|entry| {
            visit(entry);
            true
        })?;
        Ok(())
    }

    /// The document with its links replaced, less the entries with a name that `shows` rejects.
    pub(crate) fn filtered(
        self,
        context: &ListingContext<'_>,
        paths: &dyn EndpointPaths,
        shows: impl Fn(&Entry) -> bool,
    ) -> Result<Vec<u8>, ListingError> {
        let outline =
            self.outline(|entry| entry.names.is_empty() || (entry.is_readable() && shows(entry)));
        self.written(context, paths, outline)
    }

    /// The whole document, with its links replaced.
    pub(crate) fn relinked(
        self,
        context: &ListingContext<'_>,
        paths: &dyn EndpointPaths,
    ) -> Result<Vec<u8>, ListingError> {
        let outline = walk(&self.source.text, self.root, &mut |_| true);
        self.written(context, paths, outline)
    }

    /// A description of stored queries, less the feature types that `shows` rejects.
    pub(crate) fn without_hidden_types(
        self,
        context: &ListingContext<'_>,
        paths: &dyn EndpointPaths,
        shows: impl Fn(&str) -> bool,
    ) -> Result<Vec<u8>, ListingError> {
        let is_guessed = self.source.is_guessed;
        let shows = |name: &str| (name.is_ascii() || !is_guessed) && shows(name);
        let outline = stored_queries::cuts(&self.source.text, shows).map(|cuts| Outline {
            cuts,
            endpoints: Vec::new(),
        });
        self.written(context, paths, outline)
    }

    fn outline(&self, mut shows: impl FnMut(&Entry) -> bool) -> Result<Outline, ListingError> {
        let aliases = Aliases::find(&self.source.text, self.root)?;
        walk(&self.source.text, self.root, &mut |entry| {
            aliases.name(entry);
            if self.source.is_guessed && entry.names.iter().any(|name| !name.is_ascii()) {
                entry.names = vec![UNREADABLE.to_string()];
            }
            shows(entry)
        })
    }

    fn written(
        self,
        context: &ListingContext<'_>,
        paths: &dyn EndpointPaths,
        outline: Result<Outline, ListingError>,
    ) -> Result<Vec<u8>, ListingError> {
        // Where nothing is to be hidden, a flaw is the client's to judge.
        let outline = match outline {
            Err(_) if !context.is_filtered() => Outline::default(),
            outline => outline?,
        };
        let links = Links::new(context, paths, &outline.endpoints);
        let links_by_path = self.root == Root::Catalog;
        let relink = |written: &mut String, piece: &str| {
            if links_by_path {
                links.replace_into(written, &with_link_query(context, piece), true);
            } else {
                links.replace_into(written, piece, false);
            }
        };
        let text = rewrite_in_place(self.source.text, &outline.cuts, relink)?;
        Ok(self.source.written_as.encode(text))
    }
}

/// The local name of a document's root element.
fn root_name(text: &str) -> Result<String, ListingError> {
    let mut parser = Parser::new(text);
    while let Some(piece) = parser.next()? {
        if let Piece::Start(root) = piece {
            return Ok(root.local_name().to_owned());
        }
    }
    Err(ListingError::new("it has no root"))
}

/// Whether the first few kilobytes of a reply are those of capabilities, a catalog or a WPS status document.
///
/// ```
/// use magpie_services::listing::is_known_document;
///
/// assert!(is_known_document(b"<?xml version='1.0'?><WMS_Capabilities><Serv"));
/// assert!(!is_known_document(b"<FeatureCollection>"));
/// ```
pub fn is_known_document(start: &[u8]) -> bool {
    root_is_known(start) == Some(true)
}

/// Whether the first few kilobytes of a reply rule out that it is a listing in XML.
///
/// ```
/// use magpie_services::listing::is_surely_data;
///
/// assert!(is_surely_data(b"\x89PNG") && is_surely_data(b"<FeatureCollection>"));
/// assert!(!is_surely_data(b"<WMS_Capabilities>") && !is_surely_data(b"<!-- The root is yet to"));
/// ```
pub fn is_surely_data(start: &[u8]) -> bool {
    match root_is_known(start) {
        Some(is_known) => !is_known,
        // Blanks, or the start of a byte-order mark, may yet be followed by anything.
        None => {
            !looks_like_xml(start)
                && start.iter().any(u8::is_ascii_graphic)
                && !has_listing_root(start)
        }
    }
}

/// Whether the name of a listing's root stands anywhere, as in capabilities after a stray warning.
fn has_listing_root(start: &[u8]) -> bool {
    memchr::memmem::find(start, b"Capabilities").is_some()
}

/// `None` if the bytes do not reach the root element of an XML document.
fn root_is_known(start: &[u8]) -> Option<bool> {
    // Without its zero bytes, the markup of UTF-16 reads as ASCII.
    let narrow: Vec<u8> = start.iter().copied().filter(|byte| *byte != 0).collect();
    let text = String::from_utf8_lossy(&narrow);
    let name = root_name(text.trim_start_matches(['\u{feff}', '\u{fffd}'])).ok()?;
    Some(Root::named(&name).is_some())
}
