//! How requests to `stac`, `ogcapi` and `s3` are read, and their answers composed.

mod composing;
mod jobs;
mod links;
mod requests;
mod s3_listings;

use magpie_services::{ServiceTypes, Site, SiteFile};

/// A site whose service `x` is of this type. The public has these grants, each as `PATH PERMISSION`.
fn public_site(service_type: &str, grants: &[impl AsRef<str>]) -> Site {
    let mut yaml = format!(
        "providers:
  x: {{url: 'http://key:secret@backend:8000/v1', type: {service_type}}}
  files: {{url: 'https://data.example.org/thredds/', type: thredds}}
permissions: ["
    );
    for grant in grants {
        let (path, permission) = grant.as_ref().rsplit_once(' ').unwrap();
        yaml += &format!(
            "{{service: x, resource: '{path}', permission: {permission}, group: anonymous}},"
        );
    }
    let file = SiteFile::parse("site.yml", (yaml + "]").as_bytes()).unwrap();
    // Some tests have names that differ only by case, of which a site file warns.
    let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in()).unwrap();
    site
}
