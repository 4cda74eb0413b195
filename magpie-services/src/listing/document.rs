//! A listing in XML, from which entries are cut and in which links are replaced.

use super::error::ListingError;
use super::links::Links;
use super::outline::{Entry, Outline, Root};
use crate::xml::{Parser, Piece, Source, looks_like_xml};

/// Capabilities, a catalog or a status document.
pub(crate) struct XmlListing<'a> {
    source: Source<'a>,
    outline: Outline,
}

impl<'a> XmlListing<'a> {
    pub(crate) fn read(document: &'a [u8]) -> Result<Self, ListingError> {
        let source = Source::decode(document)?;
        let outline = Outline::read(&source.text)?;
        Ok(Self { source, outline })
    }

    pub(crate) fn root(&self) -> Root {
        self.outline.root
    }

    /// The layers, processes or datasets, parents first.
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.outline.entries
    }

    /// What the backend calls the address of its own operations.
    pub(crate) fn endpoints(&self) -> &[String] {
        &self.outline.endpoints
    }

    /// The document with its links replaced, less the entries that `shows` rejects.
    pub(crate) fn filtered(&self, links: &Links<'_>, shows: impl Fn(&Entry) -> bool) -> Vec<u8> {
        self.written(links, &self.outline.cuts(shows))
    }

    /// The whole document, with its links replaced.
    pub(crate) fn relinked(&self, links: &Links<'_>) -> Vec<u8> {
        self.written(links, &[])
    }

    fn written(&self, links: &Links<'_>, cuts: &[std::ops::Range<usize>]) -> Vec<u8> {
        let text = &self.source.text;
        let links_by_path = self.root() == Root::Catalog;
        let mut written = String::with_capacity(text.len());
        let mut from = 0;
        for cut in cuts {
            // The indentation goes with the entry, or it would show that something is missing.
            let kept = text
                .get(from..cut.start)
                .unwrap_or_default()
                .trim_ascii_end();
            links.replace_into(&mut written, kept, links_by_path);
            from = cut.end;
        }
        let rest = text.get(from..).unwrap_or_default();
        links.replace_into(&mut written, rest, links_by_path);
        self.source.encode(written)
    }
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
    let mut parser = Parser::new(text.trim_start_matches(['\u{feff}', '\u{fffd}']));
    while let Ok(Some(piece)) = parser.next() {
        if let Piece::Start(root) = piece {
            return Some(Root::named(root.local_name()).is_some());
        }
    }
    None
}
