//! The built-in service types.

mod access;
mod api;
mod geoserver;
mod ncwms;
mod roots;
mod thredds;
mod wfs;
mod wps;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Directory, File, Service};

pub(crate) use self::geoserver::{VirtualService, is_geoserver, virtual_service};
pub(crate) use self::thredds::Thredds;
use crate::ServiceInterface;

const FILE_TREE: &[(ResourceType, &[ResourceType])] = &[
    (Service, &[Directory, File]),
    (Directory, &[Directory, File]),
];

pub(crate) fn built_in() -> impl Iterator<Item = Arc<dyn ServiceInterface>> {
    let plain: [Arc<dyn ServiceInterface>; 5] = [
        Arc::new(access::Access),
        Arc::new(api::Api),
        Arc::new(ncwms::NcWms),
        Arc::new(wfs::Wfs),
        Arc::new(wps::Wps),
    ];
    plain
        .into_iter()
        .chain(thredds::Thredds::with_defaults())
        .chain(geoserver::GeoServer::flavours())
}
