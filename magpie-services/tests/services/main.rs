//! Tests of the public API.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod backends;
mod cloud;
mod listings;
mod outcome;
mod properties;
mod readings;
mod site_files;
mod understood;
mod vectors;

use magpie_services::{ServiceTypes, Site, SiteFile};

fn site(yaml: &str) -> Site {
    let file = SiteFile::parse("site.yml", yaml.as_bytes()).unwrap();
    let (site, warnings) = Site::from_file(&file, ServiceTypes::built_in()).unwrap();
    assert_eq!(warnings, []);
    site
}
