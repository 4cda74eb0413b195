//! THREDDS and ncWMS.

use super::{expect, site, site_with};
use crate::outcome::Outcome::{Allowed, Denied, Refused};

const FILES: &str = "
- {service: tds, resource: data/no.grib, type: directory/file, permission: read-deny, user: wide}
- {service: nc, resource: data/no.grib, type: directory/file, permission: getmap-deny, user: wide}
- {service: tds, resource: data/a.grib.gz, type: directory/file, permission: read, user: narrow}
- {service: nc, resource: data/a.grib.gz, type: directory/file, permission: getmap, user: narrow}
";

#[test]
fn a_path_is_also_judged_without_a_compression_suffix() {
    let site = site_with(FILES);
    for suffix in ["Z", "zip", "gzip", "gz", "bz2"] {
        expect(
            &site,
            "wide",
            "/tds/dodsC/data/",
            &[
                (&format!("open.{suffix}/a.nc.{suffix}.dods"), Allowed),
                (
                    &format!("secret.{suffix}/a.nc.dods"),
                    Denied("tds/data/secret"),
                ),
                (
                    &format!(".{suffix}/secret/a.nc.dods"),
                    Denied("tds/data/secret"),
                ),
                (
                    &format!("open/...{suffix}/secret/a.nc.dods"),
                    Refused("segment . or .."),
                ),
                (
                    &format!("no.grib.{suffix}.dmr.xml"),
                    Denied("tds/data/no.grib"),
                ),
            ],
        );
        expect(
            &site,
            "wide",
            "/nc/wms?request=GetMap&layers=data/",
            &[
                (&format!("open/a.nc.{suffix}/tas"), Allowed),
                (
                    &format!("secret.{suffix}/a.nc/tas"),
                    Denied("nc/data/secret"),
                ),
                (&format!("no.grib.{suffix}/tas"), Denied("nc/data/no.grib")),
            ],
        );
    }
    expect(
        &site,
        "narrow",
        "/",
        &[
            ("tds/dodsC/data/a.grib.gz.dods", Allowed),
            ("nc/wms?request=GetMap&layers=data/a.grib.gz/tas", Allowed),
        ],
    );
}

#[test]
fn the_subset_paths_of_thredds_5_need_only_their_folder() {
    let cases = [
        ("data/open/a.nc?var=tas", Allowed),
        ("grid/data/open/a.nc?var=tas", Allowed),
        ("point/data/open/a.nc/dataset.html", Allowed),
        ("grid/data/secret/a.nc", Denied("tds/data/secret")),
    ];
    expect(&site(), "narrow", "/tds/ncss/", &cases);
    // To THREDDS 4 the word is a directory, which counts once it is registered.
    let site = site_with(
        "- {service: tds, resource: grid, type: directory, permission: read-deny, user: wide}",
    );
    expect(
        &site,
        "wide",
        "/tds/ncss/",
        &[("grid/data/open/a.nc", Denied("tds/grid"))],
    );
}

#[test]
fn neither_fetches_anything_for_a_restricted_caller() {
    let site = site();
    expect(
        &site,
        "narrow",
        "/tds/",
        &[
            (
                "wms/data/open/a.nc?request=GetMap&layers=tas&colorscalerange=0,1&styles=raster/x",
                Allowed,
            ),
            (
                "wcs/data/open/a.nc?request=GetCoverage&coverage=tas&vertical=2",
                Allowed,
            ),
            (
                "wms/data/open/a.nc?request=GetMap&SLD=http://localhost/a.xml",
                Refused("\"sld\""),
            ),
            (
                "wms/data/open/a.nc?request=GetMap&baseUrl=http://localhost",
                Refused("\"baseUrl\""),
            ),
            (
                "wcs/data/open/a.nc?request=GetCoverage&other=data/secret/a.nc",
                Refused("\"other\""),
            ),
        ],
    );
    let legend = "?request=GetLegendGraphic&layer=data/open/a.nc/tas";
    expect(
        &site,
        "narrow",
        "/nc",
        &[
            (legend, Allowed),
            (&format!("/wms{legend}"), Allowed),
            (
                &format!("/screenshots/createScreenshot{legend}"),
                Refused("the path \"/screenshots/"),
            ),
            (&format!("/admin/{legend}"), Refused("the path \"/admin/\"")),
        ],
    );
    expect(
        &site,
        "narrow",
        "/ncend/data/open/a.nc",
        &[("?request=GetMap&layers=tas", Allowed)],
    );
}
