//! GeoServer's paths, and the requests inside a process's inputs.

use super::{expect, expect_posts, site, site_with};
use crate::outcome::Outcome::{Allowed, Denied, Refused, Whole};

const FEATURES: &str = "?service=WFS&request=GetFeature&typeName=";

#[test]
fn a_request_is_judged_as_what_it_is_at_any_endpoint() {
    let site = site();
    for path in [
        "wcs",
        "wcs/x",
        "kml",
        "csw",
        "army/wcs",
        "schemas/wfs/2.0/wfs.xsd",
    ] {
        let start = format!("/geo/{path}");
        expect(
            &site,
            "wide",
            &start,
            &[
                ("", Allowed),
                (
                    "?service=WCS&request=GetCoverage&geotiff:compression=LZW&mode=any",
                    Allowed,
                ),
                (&format!("{FEATURES}army:secret"), Denied("geo/army/secret")),
                (
                    "?service=WMS&request=GetMap&layers=army:secret",
                    Denied("geo/army/secret"),
                ),
            ],
        );
        expect_posts(
            &site,
            "wide",
            &start,
            "text/xml",
            &[
                ("<GetCoverage service='WCS'/>", Allowed),
                (
                    "<GetFeature><Query typeName='army:secret'/></GetFeature>",
                    Denied("geo/army/secret"),
                ),
            ],
        );
        expect(
            &site,
            "root",
            &format!("/nowps/{path}"),
            &[("?service=WPS&request=Execute", Refused("protocol \"wps\""))],
        );
    }
    expect(
        &site,
        "wide",
        "/geo/gwc/service/wmts",
        &[
            // This is what a front proxy makes of a POST, which may be for any layer.
            ("", Whole("geo")),
            (&format!("{FEATURES}army:secret"), Denied("geo/army/secret")),
        ],
    );
    expect(
        &site,
        "wide",
        "/geo/",
        &[
            ("kml?layers=army:secret", Denied("geo/army/secret")),
            (
                "gwc/service/wmts?request=GetFeatureInfo&layer=city:roads",
                Allowed,
            ),
            (
                "wms/animate?request=GetMap&layers=city:roads&aparam=layers",
                Refused("the path \"/wms/animate\""),
            ),
            (
                "wms?request=GetMap&layers=city:roads&aparam=layers",
                Refused("\"aparam\""),
            ),
        ],
    );
}

#[test]
fn the_namespace_of_a_root_chooses_the_protocol() {
    let site =
        site_with("- {service: geo, resource: wcs, type: route, permission: write, user: narrow}");
    expect_posts(
        &site,
        "narrow",
        "/geo/wcs",
        "text/xml",
        &[
            (
                "<GetCapabilities xmlns='http://www.opengis.net/wcs/2.0'/>",
                Allowed,
            ),
            (
                "<GetCapabilities xmlns='http://www.opengis.net/wfs/2.0'/>",
                Denied("geo"),
            ),
        ],
    );
}

#[test]
fn a_workspace_counts_only_if_geoserver_is_sure_to_find_it() {
    let site = site();
    let bare = format!("/wfs{FEATURES}roads");
    for start in ["/geo/city", "/geo/geoserver/city", "/geo/city/ro%61ds"] {
        expect(&site, "wide", start, &[(&bare, Allowed)]);
    }
    for workspace in [
        "%63ity",
        "city;x",
        "/city",
        "geoserver//city",
        "default",
        "wcs",
        "KML",
    ] {
        expect(
            &site,
            "wide",
            &format!("/geo/{workspace}"),
            &[
                (&bare, Whole("geo")),
                (&format!("/wfs{FEATURES}city:roads"), Allowed),
            ],
        );
    }
    expect(
        &site,
        "wide",
        "/geo/",
        &[
            ("wms?request=GetMap&layers=default:secret", Whole("geo")),
            ("farm/wms?request=GetMap&layers=barns", Allowed),
            (
                "farm/wms?request=GetMap&layers=secret",
                Denied("geo/army/secret"),
            ),
            (
                "farm/wfs?request=GetFeature&featureid=secret.1",
                Whole("geo"),
            ),
            (
                "wfs?request=GetFeature&typeName=ms:secret",
                Denied("geo/army/secret"),
            ),
        ],
    );
}

#[test]
fn the_inputs_of_a_process_are_judged() {
    let site = site();
    let execute = |input: &str| {
        format!("<Execute><Identifier>gs:Bounds</Identifier><Input>{input}</Input></Execute>")
    };
    let body = |name| format!("<Body><GetFeature><Query typeName='{name}'/></GetFeature></Body>");
    let reference = |attributes: &str, inner: &str| {
        execute(&format!("<Reference {attributes}>{inner}</Reference>"))
    };
    let posted = "xlink:href='http://geoserver/wfs' method='POST'";
    let unread = Refused("the input \"http://geoserver/");
    expect_posts(
        &site,
        "wide",
        "/geo/city/wps",
        "text/xml",
        &[
            (&reference(posted, &body("city:roads")), Allowed),
            (
                &reference("href='http://geoserver/wfs?typeName=army:secret'", ""),
                unread,
            ),
            (
                &reference(
                    "href='http://geoserver/wfs?typeName=army:secret'",
                    &body("city:roads"),
                ),
                unread,
            ),
            (
                &reference(posted, "<Body><![CDATA[<GetFeature/>]]></Body>"),
                unread,
            ),
            (
                &reference(
                    "href='http://geoserver/wcs' method='POST'",
                    "<Body><GetCoverage/></Body>",
                ),
                unread,
            ),
            (&execute("<LiteralData>EPSG:4326</LiteralData>"), Allowed),
            (
                &execute("<LiteralData>army:secret</LiteralData>"),
                Denied("geo/army/secret"),
            ),
        ],
    );
    expect(
        &site,
        "wide",
        "/geo/city/wps?request=Execute&identifier=gs:Download&datainputs=",
        &[
            ("layerName=city:roads;crs=EPSG:4326", Allowed),
            (
                "layerName=army:secret;crs=EPSG:4326",
                Denied("geo/army/secret"),
            ),
            (
                "features=@href=http%253A%252F%252Fgeoserver%252Fwfs",
                unread,
            ),
        ],
    );
}
