//! The type `ows`.

use magpie_services::{ServiceTypes, Site, SiteFile};

use super::{expect, may_post, take_inventory, wfs, wms};

/// `narrow` has two layers, and `wide` all but `secret` and `Top Secret`.
fn site_with(configuration: &str) -> Site {
    let mut yaml = format!(
        "providers: {{maps: {{url: 'http://backend/ows?MAP=town', type: ows, configuration: {{{configuration}}}}}}}
users: [{{username: narrow}}, {{username: wide}}]
permissions:
- {{service: maps, permission: getcapabilities, group: anonymous}}\n"
    );
    for permission in [
        "getmap",
        "getlegendgraphic",
        "describelayer",
        "getfeature",
        "transaction",
        "getcoverage",
    ] {
        yaml += &format!("- {{service: maps, permission: {permission}, user: wide}}\n");
        for (user, layer, suffix) in [
            ("narrow", "roads", ""),
            ("narrow", "Land Owners", ""),
            ("wide", "secret", "-deny"),
            ("wide", "Top Secret", "-deny"),
        ] {
            yaml += &format!(
                "- {{service: maps, resource: {layer}, permission: {permission}{suffix}, user: {user}}}\n"
            );
        }
    }
    crate::site(&yaml)
}

fn with_inventory() -> Site {
    let mut site = site_with("");
    let maps = wms("town(open(roads, Land Owners), mixed(roads_main, secret), Top Secret)");
    let types = wfs(&["ms:roads", "ms:Land_Owners", "ms:secret"]);
    take_inventory(&mut site, "maps", &[("WMS", &maps), ("WFS", &types)]);
    site
}

#[test]
fn one_grant_serves_every_spelling_with_or_without_an_inventory() {
    for site in [site_with(""), with_inventory()] {
        for name in ["narrow", "wide"] {
            for start in [
                "/maps?service=WFS&request=GetFeature&typeName=",
                "/maps/service?service=WMS&request=GetMap&layers=",
                "/maps?service=WMTS&request=GetTile&layer=",
                "/maps?service=WCS&request=GetCoverage&coverageid=",
                "/maps/wfs3/collections/",
                "/maps/town/ogcapi/collections/",
            ] {
                let open = [
                    "roads",
                    "ms:roads",
                    "Land%20Owners",
                    "Land_Owners",
                    "x:land_owners",
                ];
                expect(
                    &site,
                    name,
                    start,
                    &open,
                    &[
                        "secret",
                        "ms:secret",
                        "SECRET",
                        "Top_Secret",
                        "x:top%20secret",
                    ],
                );
            }
            let body = "<GetFeature service='WFS'><Query typeName='ms:Top Secret'/></GetFeature>";
            assert!(!may_post(&site, name, "/maps", "text/xml", body));
        }
    }
}

#[test]
fn a_spelling_is_found_after_any_number_of_other_names() {
    let others: Vec<_> = (0..40).map(|number| format!("other{number}")).collect();
    let start = format!(
        "/maps?service=WMS&request=GetMap&layers={},",
        others.join(",")
    );
    expect(
        &site_with(""),
        "wide",
        &start,
        &["land_owners"],
        &["x:TOP_SECRET"],
    );
}

#[test]
fn groups_and_the_root_are_judged_by_their_members() {
    let site = with_inventory();
    for name in ["narrow", "wide"] {
        for start in [
            "/maps?request=GetMap&layers=",
            "/maps?service=WMTS&request=GetTile&layer=",
        ] {
            expect(
                &site,
                name,
                start,
                &["open", "OPEN"],
                &["mixed", "Mixed", "town"],
            );
        }
    }
}

#[test]
fn a_path_is_matched_from_end_to_end() {
    let site = with_inventory();
    let allowed = [
        "wmts/roads/grid/0/0/0.png",
        "wmts/1.0.0/WMTSCapabilities.xml?service=WMTS&request=GetCapabilities",
        "tms/1.0.0/roads/EPSG4326/0/0/0.png",
        "tiles/roads/0/0/0.png",
        "kml/roads/EPSG4326/0/0/0.kml",
        "tms/1.0.0/roads/EPSG4326",
        "wfs3/collections/roads/items.json?limit=5&MAP=town",
        "wfs3/collections/roads.json",
        "wfs3.json",
    ];
    let refused = [
        "wmts/roads/wmts/secret/grid/0/0/0.png",
        "wmts/roads/grid/0/0/0/1/1.txt",
        "tms/1.0.0/secret_EPSG4326/0/0/0.png",
        "tms/1.0.0/Top/Secret_EPSG4326/0/0/0.png",
        "tms/1.0.0/roads/1.0.0",
        "wfs3/collections/roads/collections/secret/items",
        "wfs3/collections/roads/items/collections.json",
        "wfs3/collections/secret.json",
        "wfs3/collections/roads/items?SERVICE=WMS&REQUEST=GetMap&LAYERS=secret",
        "wfs3/collections/roads/items?MAP=village",
        "village/ogcapi/collections/roads/items",
        "service.x?request=GetMap&layers=roads",
        "demo/",
    ];
    for name in ["narrow", "wide"] {
        expect(&site, name, "/maps/", &allowed, &refused);
    }
    expect(
        &site,
        "narrow",
        "/maps/tms/1.0.0/",
        &[],
        &["roads/main_EPSG4326/0/0/0.png"],
    );
}

#[test]
fn the_backends_own_operations_need_the_nearest_permission_on_all_that_they_touch() {
    let allowed = [
        "GetStyles&layers=roads",
        "GetMetadata&layer=roads",
        "map&wmtver=1.0.0&layers=roads",
        "GetPrint&template=a&layers=roads&map0:extent=1,2,3,4",
        "GetPrint&template=a&map1:layers=roads&map1:extent=1,2,3,4",
        "GetSchemaExtension",
    ];
    let refused = [
        "GetStyles&layers=secret",
        "GetStyles",
        "GetMetadata&layer=secret",
        "GetPrint&template=a",
        "GetPrint&template=a&query_layers=roads",
        "GetPrint&template=a&layers=roads&map0:layers=",
        "GetPrint&template=a&layers=roads&MAP0:LAYERS=secret",
        "GetPrint&template=a&map0:layers=roads&map1:extent=1,2,3,4",
        "GetMap&layers=roads&map0:layers=secret",
        "GetMap&layers=EXTERNAL_WMS:roads",
        "GetMap&layers=roads&district=north",
        "GetProjectSettings",
        "GetContext",
    ];
    for name in ["narrow", "wide"] {
        expect(
            &with_inventory(),
            name,
            "/maps?service=WMS&request=",
            &allowed,
            &refused,
        );
    }
}

#[test]
fn a_write_to_the_api_passes_only_if_its_body_is_no_other_request() {
    let site = with_inventory();
    let writes = |body| {
        may_post(
            &site,
            "narrow",
            "/maps/wfs3/collections/roads/items",
            "application/geo+json",
            body,
        )
    };
    assert!(writes(r#"{"properties": {"label": "R&D"}}"#));
    assert!(!writes(
        r#"{"x": "&SERVICE=WFS&REQUEST=GetFeature&TYPENAME=secret&"}"#
    ));
    assert!(!writes(
        "<Transaction service='WFS'><Delete typeName='secret'/></Transaction>"
    ));
}

#[test]
fn what_is_switched_off_is_refused_and_a_slip_in_a_switch_is_an_error() {
    let requests = [
        ("wms", "?service=WMS&request=GetMap&layers=roads"),
        ("wfs", "?service=WFS&request=GetFeature&typeName=roads"),
        ("wcs", "?service=WCS&request=GetCoverage&coverage=roads"),
        ("tiles", "/wmts/roads/grid/0/0/0.png"),
        ("ogcapi", "/wfs3/collections/roads/items"),
    ];
    for (switch, request) in requests {
        let others = requests.iter().filter(|it| it.0 != switch).map(|it| it.1);
        expect(
            &site_with(&format!("{switch}: false")),
            "narrow",
            "/maps",
            &others.collect::<Vec<_>>(),
            &[request],
        );
    }
    for (configuration, cause) in [
        ("tile: false", "unknown key \"tile\""),
        ("wms: nope", "wms must be true or false"),
    ] {
        let yaml = format!(
            "providers: {{m: {{url: 'http://b', type: ows, configuration: {{{configuration}}}}}}}\npermissions: []"
        );
        let file = SiteFile::parse("site.yml", yaml.as_bytes()).unwrap();
        let error = Site::from_file(&file, ServiceTypes::built_in()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
