//! What a listing names, for discovering resources.

use magpie_core::ResourceType;

use super::catalog::Catalog;
use super::links::Links;
use super::outline::{Outline, Root};
use super::{ListingError, capabilities};
use crate::xml::Source;
use crate::{Refusal, Request, Site};

/// A thing that a listing names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// Its place under the service, as requests name it.
    pub names: Vec<String>,
    /// Its type.
    pub resource_type: ResourceType,
    /// For a reference to another catalog, that catalog's path under the service's URL.
    pub catalog: Option<String>,
}

#[doc(hidden)]
impl Site {
    /// What a backend's answer to `request` lists, for discovering resources.
    pub fn listed(
        &self,
        request: &Request<'_>,
        document: &[u8],
    ) -> Result<Vec<Listed>, ListingError> {
        let (_, service) = self
            .service_for(request)
            .ok_or_else(|| Refusal::UnknownService(request.service_name().into_owned()))?;
        let source = Source::decode(document)?;
        let outline = Outline::read(&source.text)?;
        let links = Links::new(self, request, &service.url, &service.url, &[]);
        match outline.root {
            Root::Catalog => {
                let catalog = Catalog::new(self, request, &links)?;
                Ok(outline
                    .entries
                    .iter()
                    .flat_map(|entry| catalog.listed(entry))
                    .collect())
            }
            Root::Capabilities => Ok(outline
                .entries
                .iter()
                .filter_map(capabilities::listed)
                .collect()),
            Root::Status => Err(ListingError("it is no listing".to_owned())),
        }
    }
}
