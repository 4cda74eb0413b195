//! One grant on a GeoServer's layer holds in groups, under other names and in every protocol.

use magpie_core::{Permission, Token, TokenId};
use magpie_services::{Request, Site};

use super::{expect, may_post, shown, take_inventory, user, wfs, wms};

const MAP: &str = "/geo/wms?service=WMS&request=GetMap&layers=";

/// `narrow` has two layers, `wide` the workspace less `secret`, `owner` a group by its name, and `router`
/// every route less `secret`.
fn site_with(configuration: &str, more: &str) -> Site {
    let mut yaml = format!(
        "providers: {{geo: {{url: 'http://backend/geoserver', type: geoserver, configuration: {{{configuration}}}}}}}
users: [{{username: narrow}}, {{username: wide}}, {{username: owner}}, {{username: router}}]
permissions:
- {{service: geo, permission: getcapabilities, group: anonymous}}
- {{service: geo, permission: read, user: router}}
- {{service: geo, resource: city/base, type: workspace/layer, permission: getmap, user: owner}}
{more}\n"
    );
    let mut permissions = vec!["getmap", "getfeature", "transaction"];
    if configuration.contains("wcs: true") {
        permissions.extend(["getcoverage", "describecoverage"]);
    }
    for permission in permissions {
        for (user, path, suffix) in [
            ("narrow", "city/roads, type: workspace/layer", ""),
            ("narrow", "city/parks, type: workspace/layer", ""),
            ("wide", "city, type: workspace", ""),
            ("wide", "city/secret, type: workspace/layer", "-deny"),
            ("router", "city/secret, type: workspace/layer", "-deny"),
        ] {
            yaml += &format!(
                "- {{service: geo, resource: {path}, permission: {permission}{suffix}, user: {user}}}\n"
            );
        }
    }
    let mut site = crate::site(&yaml);
    let maps = wms(
        "open(city:roads, city:parks), all(city:rivers, #(inner(city:secret))), \
         city:base(city:roads, city:secret), farm:rivers, single",
    );
    let types = wfs(&["city:roads", "city:rivers", "city:secret", "farm:rivers"]);
    if !configuration.contains("wms: false") {
        take_inventory(&mut site, "geo", &[("WMS", &maps), ("WFS", &types)]);
    }
    site
}

fn site() -> Site {
    site_with("wcs: true", "")
}

#[test]
fn a_group_needs_every_member_or_its_own_name_and_no_deny() {
    let site = site();
    expect(
        &site,
        "narrow",
        MAP,
        &["open", "open,city:roads"],
        &["all", "inner", "city:base", "base", "single"],
    );
    expect(
        &site,
        "wide",
        MAP,
        &["open"],
        &[
            "all",
            "inner",
            "city:base",
            "CITY:BASE",
            "base",
            "open,inner",
        ],
    );
    expect(
        &site,
        "owner",
        MAP,
        &["city:base", "base"],
        &["open", "city:secret"],
    );
    expect(
        &site,
        "wide",
        "/geo/city/wms?request=GetMap&layers=",
        &["open", "roads"],
        &["base", "all"],
    );

    let denying = |path| {
        format!("- {{service: geo, resource: {path}, permission: getmap-deny, group: anonymous}}")
    };
    let site = site_with("", &denying("city/secret, type: workspace/layer"));
    expect(&site, "owner", MAP, &[], &["city:base"]);
    let site = site_with("", &denying("open, type: workspace"));
    expect(&site, "narrow", MAP, &["city:roads"], &["open"]);
}

#[test]
fn a_virtual_service_that_is_no_workspace_takes_names_from_all_of_them() {
    let site = site_with(
        "",
        "- {service: geo, resource: all, type: workspace, permission: getmap, user: wide}
- {service: geo, permission: getmap, user: owner}
- {service: geo, resource: farm, type: workspace, permission: getmap-deny, user: owner}",
    );
    let in_group = "/geo/all/wms?request=GetMap&layers=";
    expect(
        &site,
        "wide",
        in_group,
        &["roads", "city:rivers"],
        &["secret", "city:secret", "all"],
    );
    for start in [in_group, "/geo/nosuch/wms?request=GetMap&layers="] {
        expect(&site, "owner", start, &["roads"], &["rivers"]);
    }
    let in_workspace = "/geo/city/wms?request=GetMap&layers=";
    expect(&site, "wide", in_workspace, &["city:open"], &["city:inner"]);

    let target = "/geo/open/wms?service=WMS&request=GetCapabilities";
    let listed = shown(&site, "wide", target, wms("open(city:roads, city:secret)"));
    assert!(
        listed.contains("city:roads") && !listed.contains("secret"),
        "{listed}"
    );
}

#[test]
fn what_a_group_stands_for_follows_the_tree() {
    let mut site = site();
    expect(&site, "narrow", MAP, &["open"], &[]);
    let earlier = site.clone();
    let city = site
        .policy()
        .service_named("geo")
        .unwrap()
        .child("city")
        .unwrap();
    let parks = city.child("parks").unwrap().id();
    site.apply(&magpie_core::Change::RenameResource(
        parks,
        "gardens".into(),
    ))
    .unwrap();
    expect(&site, "narrow", MAP, &[], &["open"]);
    expect(&earlier, "narrow", MAP, &["open"], &[]);
}

#[test]
fn a_listing_shows_a_group_on_the_same_terms() {
    let document = wms("open(city:roads, city:parks), all(city:rivers, inner(city:secret))");
    let listed = shown(
        &site(),
        "wide",
        "/geo/wms?service=WMS&request=GetCapabilities",
        document,
    );
    let names: Vec<_> = listed
        .split("<Name>")
        .skip(1)
        .map(|it| it.split('<').next().unwrap())
        .collect();
    assert_eq!(names, ["open", "city:roads", "city:parks", "city:rivers"]);
}

#[test]
fn a_bare_name_is_every_layer_that_the_backend_could_take() {
    let site = site();
    expect(
        &site,
        "wide",
        MAP,
        &["roads"],
        &["secret", "rivers", "unheard_of", "ROADS", "default:roads"],
    );
    let site = site_with(
        "",
        "- {service: geo, resource: farm/roads, type: workspace/layer, permission: getmap, user: owner}",
    );
    // That layer is not advertised, and may be in the default workspace.
    expect(&site, "wide", MAP, &["city:roads"], &["roads"]);
}

#[test]
fn a_declared_namespace_decides_the_workspace() {
    let site = site();
    let deletes = |declarations: &str, name: &str| {
        let body = format!(
            "<Transaction service='WFS' {declarations}><Delete typeName='{name}'/></Transaction>"
        );
        may_post(&site, "wide", "/geo/wfs", "text/xml", &body)
    };
    assert!(deletes("xmlns:city='urn:city'", "city:rivers"));
    assert!(deletes("xmlns:x='urn:city'", "x:rivers"));
    assert!(!deletes("xmlns:x='urn:city'", "x:secret"));
    assert!(!deletes("xmlns:city='urn:farm'", "city:rivers"));
    assert!(!deletes("xmlns:city='urn:unadvertised'", "city:roads"));
    assert!(!deletes("xmlns:farm='urn:city'", "farm:rivers"));
    assert!(!deletes("xmlns='urn:farm'", "roads"));
    expect(
        &site,
        "wide",
        "/geo/wfs?request=GetFeature&version=",
        &[
            "2.0.0&typeNames=x:rivers&namespaces=xmlns(x,urn:city)",
            "1.1.0&typeName=rivers&namespace=xmlns(urn:city)",
        ],
        &[
            "2.0.0&typeNames=city:rivers&namespaces=xmlns(city,urn:farm)",
            "1.1.0&typeName=city:rivers&namespace=xmlns(city=urn:farm)",
            "1.1.0&typeName=rivers&namespaces=xmlns(urn:city)",
            "2.0.0&typeNames=city:rivers&namespaces=xmlns(city,urn:city),odd",
        ],
    );
}

const DOORS: [&str; 15] = [
    "gwc/service/wmts?service=WMTS&request=GetTile&tilematrix=0&layer=city:NAME",
    "gwc/service/wmts/rest/city:NAME/style/set/0/0/0?format=image/png",
    "gwc/service/wmts/rest/city:NAME//set/0/0/0",
    "gwc/service/wmts/rest/city:NAME/tilejson/pbf",
    "gwc/service/tms/1.0.0/city%253ANAME@set@png/0/0/0.png",
    "gwc/service/gmaps?layers=city:NAME&x=0&y=0&zoom=0",
    "gwc/service/kml/city:NAME.png.kml",
    "city/gwc/service/wmts?request=GetTile&layer=NAME",
    "wcs?version=2.0.1&request=GetCoverage&coverageId=city__NAME&geotiff:compression=LZW",
    "ows?service=WCS&version=1.1.1&request=DescribeCoverage&identifiers=city:NAME",
    "city/wcs?service=WCS&version=1.0.0&request=GetCoverage&coverage=NAME",
    "ogc/features/v1/collections/city:NAME/items/1?f=json",
    "city/ogc/features/v1/collections/NAME/items",
    "ogc/tiles/v1/collections/city:NAME/map/tiles/set/0/0/0",
    "ogc/maps/v1/map?collections=city:roads,city:NAME",
];

#[test]
fn every_protocol_follows_the_layers_grants_and_a_route_yields_to_a_deny() {
    let site = site();
    for door in DOORS {
        let [open, secret] = ["roads", "secret"].map(|name| door.replace("NAME", name));
        for name in ["narrow", "wide", "router"] {
            expect(&site, name, "/geo/", &[&open], &[&secret]);
        }
        expect(&site, "owner", "/geo/", &[], &[&open]);
    }
}

#[test]
fn what_may_reach_another_layer_is_refused_at_those_doors() {
    let site = site();
    let refused = [
        "gwc/service/wmts/rest/city:roads/service/wmts/rest/city:secret/set/0/0/0",
        "gwc/service/wmts/rest/city:roads/set/0/0/0?layer=city:secret",
        "gwc/service/wmts?request=GetTile&layer=all",
        "gwc/service/wmts?request=GetTile&layer=city:roads&cql_filter=queryCollection('city:secret')",
        "gwc/service/kml/city:roads/city:secret/x0y0z0.png",
        "gwc/service/unheard_of/city:secret",
        "wcs?version=1.0.0&request=DescribeCoverage&identifiers=city:roads",
        "wcs?version=2.0.1&request=GetCoverage&coverageId=default__secret",
        "ogc/maps/v1/map",
        "ogc/features/v1/collections/city:roads/items?filter={\"op\":\"queryCollection\"}",
        "ogc/features/v1/collections/city:roads/collections/city:secret/items",
    ];
    for name in ["narrow", "wide", "router"] {
        expect(&site, name, "/geo/", &[], &refused);
    }
    // Feature info needs a permission of its own, and a write needs `transaction`.
    expect(
        &site,
        "narrow",
        "/geo/gwc/service/wmts/rest/city:roads/s/set/0/0/0",
        &[""],
        &["/1/1"],
    );
    let items = |layer| format!("/geo/ogc/features/v1/collections/city:{layer}/items");
    assert!(may_post(
        &site,
        "narrow",
        &items("roads"),
        "application/json",
        "{}"
    ));
    assert!(!may_post(
        &site,
        "narrow",
        &items("rivers"),
        "application/json",
        "{}"
    ));
    let coverage = |id| {
        format!(
            "<GetCoverage service='WCS' version='2.0.1'><CoverageId>{id}</CoverageId></GetCoverage>"
        )
    };
    assert!(may_post(
        &site,
        "narrow",
        "/geo/wcs",
        "text/xml",
        &coverage("city__roads")
    ));
    assert!(!may_post(
        &site,
        "router",
        "/geo/wcs",
        "text/xml",
        &coverage("city__secret")
    ));
}

#[test]
fn an_upgrade_opens_nothing() {
    let open_doors = |site: &Site, name: &str| {
        let is_open = |door: &&str| {
            let target = format!("/geo/{}", door.replace("NAME", "roads"));
            site.authorize(user(site, name), &Request::new("GET", &target))
                .is_allowed()
        };
        DOORS.into_iter().filter(is_open).collect::<Vec<_>>()
    };
    let is_coverage = |door: &&str| door.contains("Coverage");
    let usual = site_with("", "");
    assert!(!open_doors(&usual, "narrow").iter().any(is_coverage));
    assert_eq!(open_doors(&usual, "router"), DOORS);
    assert!(open_doors(&site_with("api: false", ""), "narrow").is_empty());
    assert!(open_doors(&site_with("wms: false, wfs: false", ""), "narrow").is_empty());
    let only_coverages = open_doors(&site_with("api: false, wcs: true", ""), "narrow");
    assert_eq!(
        only_coverages,
        DOORS.into_iter().filter(is_coverage).collect::<Vec<_>>()
    );
    let closed = site_with(
        "wcs: true",
        "- {service: geo, permission: read-deny, user: narrow}",
    );
    assert!(open_doors(&closed, "narrow").is_empty());
}

#[test]
fn a_limited_token_does_not_hide_a_deny() {
    let site = site();
    let router = user(&site, "router");
    let mut token = Token::new(TokenId::new(1), router.user().unwrap().id, "tiles", 0);
    token.permissions = Some(vec![Permission::READ]);
    let may_draw = |layer: &str| {
        let target = format!("/geo/gwc/service/tms/1.0.0/city:{layer}/0/0/0.png");
        site.authorize(router.limited_by(&token), &Request::new("GET", &target))
            .is_allowed()
    };
    assert!(may_draw("roads") && !may_draw("secret"));
}

#[test]
fn the_listings_of_those_protocols_are_filtered() {
    let site = site();
    let xml = |root: &str, entry: &str| {
        let entries = ["roads", "secret"]
            .map(|name| entry.replace("NAME", name))
            .concat();
        format!("<{root}>{entries}</{root}>")
    };
    let tiles = xml(
        "Capabilities",
        "<Layer><Identifier>city:NAME</Identifier></Layer><LayerRef>city:NAME</LayerRef>",
    );
    let collections = r#"{"collections": [{"id": "city:roads"}, {"id": "city:secret"}], "numberMatched": 2,
        "links": [{"href": "http://backend/geoserver/ogc/features/v1/collections/city%3Asecret/items"}]}"#;
    let description = r#"{"components": {"parameters": {"collectionId": {"schema": {"enum": ["city:roads", "city:secret"]}}}}}"#;
    let queries = "<DescribeStoredQueriesResponse><StoredQueryDescription>\
        <QueryExpressionText returnFeatureTypes='city:secret city:roads'/></StoredQueryDescription>\
        <StoredQueryDescription id='secrets'><QueryExpressionText><Query typeNames='city:secret'/>\
        </QueryExpressionText></StoredQueryDescription></DescribeStoredQueriesResponse>";
    let cases = [
        ("gwc/service/wmts?request=GetCapabilities", tiles.clone()),
        ("gwc/service/wmts/rest/WMTSCapabilities.xml", tiles),
        (
            "gwc/service/tms/1.0.0",
            xml(
                "TileMapService",
                "<TileMap href='http://backend/tms/1.0.0/city%3ANAME@s@png'/>",
            ),
        ),
        (
            "wcs?request=GetCapabilities",
            xml(
                "Capabilities",
                "<CoverageSummary><CoverageId>city__NAME</CoverageId></CoverageSummary>",
            ),
        ),
        (
            "city/wcs?request=GetCapabilities",
            xml(
                "WCS_Capabilities",
                "<CoverageOfferingBrief><name>NAME</name></CoverageOfferingBrief>",
            ),
        ),
        ("ogc/features/v1/collections", collections.to_owned()),
        ("ogc/features/v1/openapi", description.to_owned()),
    ];
    for (target, document) in cases {
        for name in ["narrow", "wide", "router"] {
            let listed = shown(&site, name, &format!("/geo/{target}"), &document);
            assert!(
                listed.contains("roads") && !listed.contains("secret"),
                "{name}: {target}: {listed}"
            );
        }
    }
    let site = site_with(
        "",
        "- {service: geo, permission: describestoredqueries, user: wide}\n- {service: geo, permission: liststoredqueries, user: wide}",
    );
    let list = xml(
        "ListStoredQueriesResponse",
        "<StoredQuery id='NAME'><ReturnFeatureType>city:NAME</ReturnFeatureType></StoredQuery>",
    );
    for (operation, document) in [
        ("DescribeStoredQueries", queries),
        ("ListStoredQueries", &list),
    ] {
        let listed = shown(
            &site,
            "wide",
            &format!("/geo/wfs?request={operation}"),
            document,
        );
        assert!(
            listed.contains("roads") && !listed.contains("secret"),
            "{listed}"
        );
    }
}

#[test]
fn what_follows_a_process_needs_execute_on_some_process() {
    let site = site_with(
        "",
        "- {service: geo, resource: city/buffer, type: workspace/process, permission: execute, user: owner}",
    );
    let operations = [
        "GetExecutionStatus&executionId=a-1",
        "GetExecutionResult&executionId=a-1&outputId=x",
        "Dismiss&executionId=a-1",
    ];
    expect(
        &site,
        "owner",
        "/geo/ows?service=WPS&request=",
        &operations,
        &["GetExecutions"],
    );
    expect(
        &site,
        "wide",
        "/geo/ows?service=WPS&request=",
        &[],
        &operations,
    );
}
