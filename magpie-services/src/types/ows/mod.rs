//! `ows`: a flat OGC server at one URL, as MapServer, QGIS Server and MapProxy are.

mod inventory;
mod layers;
mod listing;
mod path;
mod registered;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Layer, Service};
use magpie_core::{Extent, Inventory, Permission, Resource};

use self::path::Place;
use crate::discovery::{Discovery, InventorySource, Survey, SurveyError};
use crate::listing::ListingFilter;
use crate::ows::{self, Message, Operation, Parameters, Protocol, Reader, Table, Target};
use crate::ows::{WCS, WFS, WMS, join};
use crate::switches::read_switches;
use crate::{
    Configuration, ConfigurationError, Questions, Refusal, RefusalForm, Request, ServiceInterface,
};

const OF_MAPS_AND_FEATURES: [Permission; 16] = join(&WFS, &WMS);
const PERMISSIONS: [Permission; 18] = join(&OF_MAPS_AND_FEATURES, &WCS);
const OF_THE_API: [Permission; 3] = [
    Permission::GET_CAPABILITIES,
    Permission::GET_FEATURE,
    Permission::TRANSACTION,
];

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    // An empty configuration has nothing that could be wrong.
    Vec::from_iter(configured(&Configuration::new()).ok())
}

fn configured(given: &Configuration) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
    let mut shown = given.clone();
    let [wms, wfs, wcs, tiles, has_api] =
        read_switches(&mut shown, ["wms", "wfs", "wcs", "tiles", "ogcapi"])?;
    let switched = [
        (wms, Protocol::Wms),
        (wfs, Protocol::Wfs),
        (wcs, Protocol::Wcs),
        (tiles, Protocol::Wmts),
    ];
    let protocols: Vec<_> = switched
        .into_iter()
        .filter_map(|(is_on, protocol)| is_on.then_some(protocol))
        .collect();
    let mut in_use = PERMISSIONS.to_vec();
    in_use.retain(|permission| {
        (has_api && OF_THE_API.contains(permission))
            || protocols
                .iter()
                .any(|it| it.permissions().contains(permission))
    });
    Ok(Arc::new(Ows {
        protocols,
        has_api,
        in_use,
        shown,
    }))
}

struct Ows {
    /// Those that are switched on. WMTS stands for every kind of tile.
    protocols: Vec<Protocol>,
    has_api: bool,
    in_use: Vec<Permission>,
    /// The configuration as it was given, with the defaults filled in.
    shown: Configuration,
}

impl Ows {
    /// Asks about a path that names a layer or a listing by itself.
    fn ask_about_target(
        reader: &Reader,
        request: &Request,
        table: Table,
        mut target: Target,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let vetting = &reader.vetting;
        let mut ask = |operation: &Operation, asked: &mut Questions| {
            layers::ask_about(operation, vetting.service, asked);
        };
        vetting.check_cookies(request, asked);
        let takes_json = target.permission() == Permission::TRANSACTION;
        let is_body_understood =
            request.body().is_empty() || (takes_json && ows::is_plainly_json(request)?);
        if !is_body_understood {
            let cause = Refusal::unreadable("its body could be taken for another request");
            vetting.not_understood(cause, asked);
        }

        let parameters = Parameters::parse(request.query().as_bytes());
        let message = Message::of(parameters.check()?)?;
        vetting.check_shape(&message, asked)?;
        // QGIS Server and MapServer obey these parameters, whatever the path is.
        if !message.operations.is_empty() || !message.services.is_empty() {
            reader.read_message(&message, asked, &mut ask)?;
        }
        target.read_query(&message, table, vetting, asked)?;
        match target {
            Target::Index(_) => asked.ask(target.permission(), vetting.service, Extent::Exact),
            Target::Layers(permission, names) => {
                let protocol = match table {
                    Table::Api => Protocol::Wfs,
                    _ => Protocol::Wmts,
                };
                reader.ask_about(protocol, permission, names, asked, &mut ask);
            }
        }
        Ok(())
    }
}

impl ServiceInterface for Ows {
    fn service_type(&self) -> &str {
        "ows"
    }

    fn permissions(&self) -> &[Permission] {
        &PERMISSIONS
    }

    fn permissions_in_use(&self) -> &[Permission] {
        &self.in_use
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Layer, &PERMISSIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        &[(Service, &[Layer])]
    }

    fn configuration(&self) -> Option<&Configuration> {
        Some(&self.shown)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        configured(configuration)
    }

    fn needs_body(&self, _: &Request) -> bool {
        true
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let reader = Reader::finding(service, &self.protocols, &self.in_use, registered::called);
        request.for_each_reading(|names| {
            let place = Place::of(names, || reader.vetting.pinned("map"));
            let (table, target) = match place {
                Place::Tiles(_) if !self.protocols.contains(&Protocol::Wmts) => {
                    return Err(Refusal::Protocol("tiles".to_owned()));
                }
                Place::Api(_) if !self.has_api => {
                    return Err(Refusal::Protocol("ogcapi".to_owned()));
                }
                Place::Tiles(path) => (Table::Wmts, path::tile_target(request, path, service)?),
                Place::Api(path) => {
                    let target = ows::api::Api::Features.target(request.method(), path)?;
                    (Table::Api, target)
                }
                Place::Endpoint | Place::Unknown => (Table::Wms, None),
            };
            if let Some(target) = target {
                return Self::ask_about_target(&reader, request, table, target, asked);
            }
            if !matches!(place, Place::Endpoint) {
                let cause = Refusal::unknown_path(request.path());
                reader.vetting.not_understood(cause, asked);
            }
            reader.read(request, asked, |operation, asked| {
                layers::ask_about(operation, service, asked);
            })
        })
    }

    fn listing_filter(&self) -> &dyn ListingFilter {
        &listing::FlatListings
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }

    fn inventory_source(&self) -> Option<&dyn InventorySource> {
        Some(self)
    }

    fn refusal_form(&self, request: &Request<'_>) -> RefusalForm {
        path::refusal_form(request)
    }

    fn is_always_listed(&self) -> bool {
        false
    }
}

impl InventorySource for Ows {
    fn take_inventory(&self, survey: &Survey<'_>) -> Result<Inventory, SurveyError> {
        inventory::take(survey, &self.protocols)
    }
}

impl Discovery for Ows {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        inventory::discover(survey, &self.protocols)
    }
}
