//! Listing a backend by its WMS, WFS or WPS capabilities.

use magpie_core::ResourceType;

use super::fetcher::SurveyError;
use super::survey::Survey;
use crate::listing::{ListingError, Root, XmlListing};
use crate::ows::Protocol;

/// The `Accept` header for a listing in XML.
pub(crate) const XML: &str = "application/xml, text/xml, */*";

/// Lists a backend that has one flat list of layers or processes, at the service's own URL.
pub(crate) fn discover_flat(
    survey: &mut Survey<'_>,
    protocol: Protocol,
    resource_type: ResourceType,
) -> Result<(), SurveyError> {
    for name in names_at(survey, "", protocol)? {
        survey.add(&[name], resource_type, resource_type)?;
    }
    survey.mark_complete(&[], &[resource_type]);
    Ok(())
}

/// The names that a protocol's endpoint offers. The service's URL may be that endpoint, or the
/// application above it.
pub(crate) fn offered_names(
    survey: &Survey<'_>,
    protocol: Protocol,
) -> Result<Vec<String>, SurveyError> {
    let endpoint = format!("/{}", protocol.as_str());
    let base = survey.base().trim_end_matches('/');
    let is_endpoint = base.ends_with("/ows") || base.ends_with(&endpoint);
    names_at(survey, if is_endpoint { "" } else { &endpoint }, protocol)
}

fn names_at(
    survey: &Survey<'_>,
    path: &str,
    protocol: Protocol,
) -> Result<Vec<String>, SurveyError> {
    let query = match protocol {
        Protocol::Wms => "service=WMS&request=GetCapabilities&version=1.3.0",
        Protocol::Wfs => "service=WFS&request=GetCapabilities&version=1.1.0",
        Protocol::Wps => "service=WPS&request=GetCapabilities",
    };
    let target = format!("{path}?{query}");
    let document = survey.fetch(&target, XML)?;
    names_in(document.body).map_err(|error| SurveyError::at(&target, error))
}

fn names_in(document: Vec<u8>) -> Result<Vec<String>, ListingError> {
    let listing = XmlListing::read(document)?;
    if listing.root() != Root::Capabilities {
        return Err(ListingError::new("it is no listing"));
    }
    let mut names = Vec::new();
    listing.for_each_entry(|entry| {
        if let Some(name) = entry.names.first()
            && entry.is_readable()
        {
            names.push(name.trim().to_owned());
        }
    })?;
    Ok(names)
}
