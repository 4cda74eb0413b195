//! The built-in service types. Each has a folder, which holds all that is known of its backend.

mod access;
mod api;
mod geoserver;
mod ncwms;
mod ogcapi;
mod ows;
mod s3;
mod stac;
mod thredds;
mod wfs;
mod wps;

use std::sync::Arc;

use crate::ServiceInterface;

/// Every built-in type, with its default configuration.
pub(crate) fn built_in() -> Vec<Arc<dyn ServiceInterface>> {
    let by_folder = [
        access::interfaces(),
        api::interfaces(),
        geoserver::interfaces(),
        ncwms::interfaces(),
        ogcapi::interfaces(),
        ows::interfaces(),
        s3::interfaces(),
        stac::interfaces(),
        thredds::interfaces(),
        wfs::interfaces(),
        wps::interfaces(),
    ];
    by_folder.concat()
}
