//! Listing a backend by its capabilities.

use std::collections::BTreeSet;

use magpie_core::{InventoryRecord, ResourceType};

use super::fetcher::SurveyError;
use super::survey::Survey;
use crate::listing::{EntryKind, ListingError, Root, XmlListing};
use crate::ows::Protocol;

/// The `Accept` header for a listing in XML.
pub(crate) const XML: &str = "application/xml, text/xml, */*";

/// Lists a backend that has one flat list of layers or processes, at the service's own URL.
pub(crate) fn discover_flat(
    survey: &mut Survey<'_>,
    protocol: Protocol,
    resource_type: ResourceType,
) -> Result<(), SurveyError> {
    for name in survey.capabilities("", protocol)?.names() {
        survey.add(&[name], resource_type, resource_type)?;
    }
    survey.mark_complete(&[], &[resource_type]);
    Ok(())
}

/// The capabilities of a protocol's endpoint. The service's URL may be that endpoint, or the
/// application above it.
pub(crate) fn offerings_of(
    survey: &Survey<'_>,
    protocol: Protocol,
) -> Result<Offerings, SurveyError> {
    let endpoint = format!("/{}", protocol.as_str());
    let base = survey.base().split('?').next().unwrap_or_default();
    let base = base.trim_end_matches('/');
    let is_endpoint = base.ends_with("/ows") || base.ends_with(&endpoint);
    if !is_endpoint {
        return survey.capabilities(&endpoint, protocol);
    }
    // It may only look like one, and be where the server is mounted.
    survey
        .capabilities("", protocol)
        .or_else(|error| survey.capabilities(&endpoint, protocol).or(Err(error)))
}

impl Survey<'_> {
    /// What the capabilities at `path` offer. The path is under the base, and may be empty.
    pub fn capabilities(&self, path: &str, protocol: Protocol) -> Result<Offerings, SurveyError> {
        let query = match protocol {
            Protocol::Wcs => "service=WCS&request=GetCapabilities&version=1.0.0",
            Protocol::Wfs => "service=WFS&request=GetCapabilities&version=1.1.0",
            Protocol::Wms => "service=WMS&request=GetCapabilities&version=1.3.0",
            Protocol::Wmts => "service=WMTS&request=GetCapabilities&version=1.0.0",
            Protocol::Wps => "service=WPS&request=GetCapabilities",
        };
        self.offerings_at(&format!("{path}?{query}"), EntryKind::Offering(protocol))
    }

    /// What the listing of a TMS offers.
    pub(crate) fn tile_maps(&self, path: &str) -> Result<Offerings, SurveyError> {
        self.offerings_at(path, EntryKind::TileMap)
    }

    fn offerings_at(&self, target: &str, kind: EntryKind) -> Result<Offerings, SurveyError> {
        let document = self.fetch(target, XML)?;
        Offerings::read(document.body, kind).map_err(|error| SurveyError::at(target, error))
    }
}

/// The layers or processes in a backend's capabilities. [`Stocktaking`](super::Stocktaking) has an example.
#[derive(Debug, Default)]
pub struct Offerings {
    /// Members come before their group.
    all: Vec<Offering>,
    /// Each prefix that the document declares, with its URI.
    namespaces: BTreeSet<(String, String)>,
}

#[derive(Debug)]
struct Offering {
    /// `None` if it cannot be read.
    name: Option<String>,
    /// Positions among the offerings.
    members: Vec<usize>,
}

impl Offerings {
    /// Their names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().filter_map(|it| it.name.as_deref())
    }

    /// Adds the layers and the groups. A layer that holds others is a group.
    pub fn add_to(&self, record: &mut InventoryRecord) {
        self.add_renamed_to(record, str::to_owned);
    }

    pub(crate) fn add_renamed_to(
        &self,
        record: &mut InventoryRecord,
        rename: impl Fn(&str) -> String,
    ) {
        for offering in &self.all {
            let Some(name) = &offering.name.as_deref().map(&rename) else {
                continue;
            };
            if offering.members.is_empty() {
                record.add_layer(name);
            }
            for member in offering.members.iter().filter_map(|it| self.all.get(*it)) {
                match &member.name {
                    Some(member) => record.add_member(name, &rename(member)),
                    None => record.add_unknown_members(name),
                }
            }
        }
    }

    /// Adds the namespaces of the prefixes that the names have.
    pub(crate) fn add_namespaces_to(&self, record: &mut InventoryRecord) {
        let prefixes = self
            .names()
            .filter_map(|name| Some(name.split_once(':')?.0));
        let in_use: BTreeSet<_> = prefixes.collect();
        for (prefix, uri) in &self.namespaces {
            if in_use.contains(prefix.as_str()) {
                record.add_namespace(uri, prefix);
            }
        }
    }

    fn read(document: Vec<u8>, kind: EntryKind) -> Result<Self, ListingError> {
        let listing = XmlListing::read(document)?;
        if listing.root() != Root::Capabilities {
            return Err(ListingError::new("it is no listing"));
        }
        let mut offerings = Self::default();
        if kind == EntryKind::Offering(Protocol::Wfs) {
            offerings.namespaces = listing.namespaces()?;
        }
        // The depth and the position of each offering whose group is yet to come.
        let mut loose: Vec<(usize, usize)> = Vec::new();
        let mut has_other_kind = false;
        listing.for_each_entry(|entry| {
            // The members of a mere heading belong to the group above it.
            let Some(name) = entry.layer_name() else {
                let members = loose.iter_mut().rev();
                for (depth, _) in members.take_while(|(depth, _)| *depth > entry.depth) {
                    *depth = entry.depth;
                }
                return;
            };
            if entry.kind != kind {
                has_other_kind = true;
                return;
            }
            let first_member = loose.iter().rposition(|(depth, _)| *depth <= entry.depth);
            let members = loose.drain(first_member.map_or(0, |before| before + 1)..);
            offerings.all.push(Offering {
                name: entry.is_readable().then_some(name),
                members: members.map(|(_, position)| position).collect(),
            });
            loose.push((entry.depth, offerings.all.len() - 1));
        })?;
        if has_other_kind && offerings.all.is_empty() {
            return Err(ListingError::new("it is the listing of another protocol"));
        }
        Ok(offerings)
    }
}
