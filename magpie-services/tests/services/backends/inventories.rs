//! Reading an inventory, and keeping the last one when a backend fails.

use magpie_core::Inventory;
use magpie_services::Site;
use magpie_services::discovery::{Discovered, Survey};

use super::{Documents, expect, inventory_of, take_inventory, wfs, wms};

const MAP: &str = "/geo/wms?service=WMS&request=GetMap&layers=";

/// As GeoServer writes them: an empty list is a text, and a list of one is that one.
const REST: &[(&str, &str)] = &[
    (
        "/rest/workspaces$",
        r#"{"workspaces": {"workspace": [{"name": "city"}, {"name": "farm"}]}}"#,
    ),
    (
        "/rest/workspaces/default$",
        r#"{"workspace": {"name": "city"}}"#,
    ),
    (
        "/rest/namespaces/city$",
        r#"{"namespace": {"uri": "city.example"}}"#,
    ),
    (
        "/rest/namespaces/farm$",
        r#"{"namespace": {"uri": "urn:farm"}}"#,
    ),
    (
        "/city/layers",
        r#"{"layers": {"layer": [{"name": "roads"}, {"name": "secret"}]}}"#,
    ),
    (
        "/farm/layers",
        r#"{"layers": {"layer": {"name": "roads"}}}"#,
    ),
    ("/farm/layergroups", r#"{"layerGroups": ""}"#),
    (
        "/rest/workspaces/city/layergroups$",
        r#"{"layerGroups": {"layerGroup": [{"name": "single"}, {"name": "styled"}, {"name": "loop"}]}}"#,
    ),
    (
        "/rest/layergroups$",
        r#"{"layerGroups": {"layerGroup": [{"name": "old"}, {"name": "plain"}, {"name": "by_style"}]}}"#,
    ),
    (
        "/single",
        r#"{"layerGroup": {"publishables": {"published": [{"name": "city:roads"}, {"name": "secret"}]}}}"#,
    ),
    (
        "/styled",
        r#"{"layerGroup": {"publishables": {"published": {"name": "city:roads"}}, "layerGroupStyles":
            {"LayerGroupStyle": {"publishables": {"published": {"name": "city:secret"}}}}}}"#,
    ),
    (
        "/loop",
        r#"{"layerGroup": {"publishables": {"published": {"name": "plain"}}}}"#,
    ),
    (
        "/old",
        r#"{"layerGroup": {"publishables": {"published": {"name": "roads"}}}}"#,
    ),
    (
        "/plain",
        r#"{"layerGroup": {"publishables": {"published": {"name": "city:roads"}}}}"#,
    ),
    (
        "/by_style",
        r#"{"layerGroup": {"publishables": {"published": [{"name": "city:roads"}, null]}}}"#,
    ),
];

fn site(credentials: &str) -> Site {
    crate::site(&format!(
        "providers: {{geo: {{url: 'http://{credentials}backend/geoserver', type: geoserver, sync_type: geoserver}}}}
users: [{{username: wide}}]
permissions:
- {{service: geo, resource: city, type: workspace, permission: getmap, user: wide}}
- {{service: geo, resource: city/secret, type: workspace/layer, permission: getmap-deny, user: wide}}
- {{service: geo, resource: city/gone, type: workspace/layer, permission: getmap, user: wide}}
- {{service: geo, resource: city/quiet, type: workspace/layer, permission: getmap, user: wide}}
- {{service: geo, resource: alone/survey, type: workspace/layer, permission: getmap, user: wide}}"
    ))
}

#[test]
fn the_rest_api_tells_hidden_members_and_the_default_workspace() {
    let mut site = site("admin:password@");
    take_inventory(&mut site, "geo", REST);
    let allowed = ["roads", "default:roads", "city.example:roads", "plain"];
    let refused = [
        "city:single",
        "single",
        "city:styled",
        "old",
        "by_style",
        "default:secret",
        "city.example:secret",
    ];
    expect(&site, "wide", MAP, &allowed, &refused);

    let inventory = site
        .policy()
        .service_named("geo")
        .unwrap()
        .inventory()
        .unwrap();
    let stored = serde_json::to_string(inventory).unwrap();
    assert_eq!(
        &serde_json::from_str::<Inventory>(&stored).unwrap(),
        inventory
    );
}

#[test]
fn a_group_that_holds_itself_needs_everything() {
    let mut site = site("");
    take_inventory(
        &mut site,
        "geo",
        &[(
            "WMS",
            &wms("city:a(city:b(city:a(city:roads), city:roads))"),
        )],
    );
    expect(&site, "wide", MAP, &["city:roads"], &["city:a", "city:b"]);
}

#[test]
fn a_source_that_has_answered_before_must_answer_again() {
    let maps = wms("base(city:roads)");
    let types = wfs(&["city:roads"]);
    let mut site = site("reader:password@");
    assert!(inventory_of(&site, "geo", &[]).is_err());
    // One that is busy is not missing.
    assert!(inventory_of(&site, "geo", &[("WMS", "503"), ("WFS", &types)]).is_err());
    assert!(inventory_of(&site, "geo", &[("WMS", "400"), ("WFS", &types)]).is_ok());
    take_inventory(&mut site, "geo", &[("WMS", &maps)]);
    assert!(inventory_of(&site, "geo", &[("WMS", &maps), ("WFS", &types)]).is_ok());
    for rubbish in [
        "<html>Starting</html>",
        "<ServiceExceptionReport/>",
        "<WMS_Capabilities><Layer>",
        &types,
    ] {
        assert!(
            inventory_of(&site, "geo", &[("WMS", rubbish), ("WFS", &types)]).is_err(),
            "{rubbish}"
        );
    }
    assert!(inventory_of(&site, "geo", &[("WMS", &wms(""))]).is_err());

    take_inventory(&mut site, "geo", REST);
    assert!(inventory_of(&site, "geo", &[("WMS", &maps)]).is_err());
}

#[test]
fn only_what_the_backend_is_known_to_lack_is_removable() {
    let site = site("");
    let root = site.policy().service_named("geo").unwrap();
    let documents = [
        ("/alone/wms?service=WMS&request=GetCap", &*wms("survey")),
        ("layers=city%3Aquiet", "<WMS_DescribeLayerResponse/>"),
        ("DescribeLayer", "<ServiceExceptionReport/>"),
        ("/wms?", &*wms("city:roads")),
    ];
    let fetcher = Documents(&documents);
    let mut survey = Survey::new(
        &fetcher,
        root,
        root.service().unwrap(),
        Discovered::default(),
    );
    site.types()
        .discover(root.service().unwrap(), &mut survey)
        .unwrap();
    let tree = survey.finish().tree;
    let paths = |resources: Vec<_>| {
        resources
            .into_iter()
            .map(magpie_core::Resource::path)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        paths(tree.vanished(root)),
        ["geo/city/gone", "geo/city/secret"]
    );
    assert_eq!(paths(tree.removable(root)), ["geo/city/gone"]);
}

#[test]
fn a_workspace_with_a_dot_is_asked_for_with_a_format() {
    let dotted = |text: &str| text.replace("farm", "john.doe");
    let documents: Vec<_> = REST
        .iter()
        .map(|(path, body)| (dotted(path).replace("doe$", "doe.json$"), dotted(body)))
        .collect();
    let documents: Vec<_> = documents
        .iter()
        .map(|(path, body)| (&**path, &**body))
        .collect();
    let mut site = site("admin:password@");
    take_inventory(&mut site, "geo", &documents);
    let inventory = site
        .policy()
        .service_named("geo")
        .unwrap()
        .inventory()
        .unwrap();
    assert_eq!(inventory.default_workspace(), Some("city"));
    assert_eq!(inventory.namespaces().count(), 2);
}
