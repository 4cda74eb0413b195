//! Requests to a GeoServer of 10,000 layers, half of which the caller may use.

use magpie_core::{Change, Inventory, InventoryRecord};
use magpie_services::{Request, Site};

use crate::Outcome;
use crate::timing::{time, time_in_turns};

const LAYERS: usize = 10_000;
const LAYERS_PER_WORKSPACE: usize = 100;
const MEMBERS: usize = 100;
const GROUPS: usize = LAYERS / 2 / MEMBERS;
const CLOSED_LAYER: &str = "space0:layer1";

/// Times requests to the site of [`site_file`].
pub(crate) fn measure(mut site: Site, rounds: usize) -> Outcome {
    let service = site.policy().service_named("geo").ok_or("no service")?.id();
    site.apply(&Change::SetInventory(service, Some(inventory().into())))?;
    let caller = site.policy().anonymous();
    let allows_get = |target: &String| {
        let request = Request::new("GET", target);
        site.authorize(caller, &request).is_allowed()
    };
    let allows_post = |body: &String| {
        let request = Request::new("POST", "/geo/wfs")
            .with_content_type("text/xml")
            .with_body(body.as_bytes());
        site.authorize(caller, &request).is_allowed()
    };
    let listing = Request::new("GET", "/geo/wms?service=WMS&request=GetCapabilities");
    let public_url = "https://example.org/geo";
    let filter = |xml: &String| site.rewrite(caller, &listing, public_url, xml.as_bytes());

    let targets: Vec<_> = open_layers().map(|layer| get_map(&layer)).collect();
    let bodies: Vec<_> = open_layers().map(|layer| get_feature(&layer)).collect();
    let tiles: Vec<_> = open_layers().map(|layer| get_tile(&layer)).collect();
    let groups: Vec<_> = (0..GROUPS)
        .map(|number| get_map(&format!("group{number}")))
        .collect();
    let document = capabilities();

    // A time means nothing unless the answers are right.
    assert!(targets.iter().all(allows_get));
    assert!(!allows_get(&get_map(CLOSED_LAYER)));
    assert!(tiles.iter().chain(&groups).all(allows_get));
    assert!(!allows_get(&get_tile(CLOSED_LAYER)) && !allows_get(&get_map("mixed")));
    assert!(bodies.iter().all(allows_post));
    assert!(!allows_post(&get_feature(CLOSED_LAYER)));
    let filtered = String::from_utf8(filter(&document)?)?;
    let layers_left = filtered.matches("<Layer queryable").count();
    assert_eq!(layers_left, open_layers().count());

    for _ in 0..rounds {
        time_in_turns([("getmap", &targets), ("tile", &tiles)], allows_get);
        time("group", &groups, allows_get);
        time("wfs", &bodies, allows_post);
        time("filter", std::slice::from_ref(&document), filter);
    }
    Ok(())
}

pub(crate) fn site_file() -> String {
    let mut text = "providers: {geo: {url: 'http://backend/geoserver', type: geoserver}}\n\
                    permissions:\n"
        .to_owned();
    for layer in open_layers() {
        let resource = layer.replace(':', "/");
        for permission in ["getmap", "getfeature"] {
            text += &format!(
                "- {{service: geo, resource: {resource}, type: workspace/layer, \
                 permission: {permission}, group: anonymous}}\n"
            );
        }
    }
    text
}

fn layers() -> impl Iterator<Item = String> {
    (0..LAYERS).map(|number| format!("space{}:layer{number}", number / LAYERS_PER_WORKSPACE))
}

/// The layers that the caller may use.
fn open_layers() -> impl Iterator<Item = String> {
    layers().step_by(2)
}

fn get_map(layer: &str) -> String {
    format!(
        "/geo/wms?SERVICE=WMS&VERSION=1.3.0&REQUEST=GetMap&LAYERS={layer}&STYLES=&CRS=EPSG%3A4326\
         &BBOX=40,-80,50,-70&WIDTH=256&HEIGHT=256&FORMAT=image%2Fpng"
    )
}

fn get_tile(layer: &str) -> String {
    format!(
        "/geo/gwc/service/wmts?SERVICE=WMTS&VERSION=1.0.0&REQUEST=GetTile&LAYER={layer}&STYLE=\
         &TILEMATRIXSET=EPSG%3A4326&TILEMATRIX=5&TILEROW=7&TILECOL=18&FORMAT=image%2Fpng"
    )
}

/// Each open layer is in one group, and has a grant of its own.
fn inventory() -> Inventory {
    let mut record = InventoryRecord::default();
    for layer in layers() {
        record.add_layer(&layer);
        record.add_other_name(&layer, layer.rsplit(':').next().unwrap_or_default());
    }
    for (number, layer) in open_layers().enumerate() {
        record.add_member(&format!("group{}", number / MEMBERS), &layer);
    }
    record.add_member("mixed", "group0");
    record.add_member("mixed", CLOSED_LAYER);
    record.into()
}

fn get_feature(layer: &str) -> String {
    format!(
        "<GetFeature service='WFS' version='1.1.0' xmlns='http://www.opengis.net/wfs' \
         xmlns:ogc='http://www.opengis.net/ogc'><Query typeName='{layer}'>\
         <ogc:Filter><ogc:PropertyIsEqualTo>\
         <ogc:PropertyName>kind</ogc:PropertyName><ogc:Literal>river</ogc:Literal>\
         </ogc:PropertyIsEqualTo></ogc:Filter></Query></GetFeature>"
    )
}

fn capabilities() -> String {
    let entries: String = layers().map(|layer| layer_entry(&layer)).collect();
    format!(
        "<WMS_Capabilities version='1.3.0' xmlns:xlink='http://www.w3.org/1999/xlink'><Capability>\
         <Layer><Title>All</Title>{entries}</Layer></Capability></WMS_Capabilities>"
    )
}

fn layer_entry(layer: &str) -> String {
    format!(
        "<Layer queryable='1'><Name>{layer}</Name><Title>{layer}</Title><CRS>EPSG:4326</CRS>\
         <BoundingBox CRS='EPSG:4326' minx='40' miny='-80' maxx='50' maxy='-70'/>\
         <Style><Name>plain</Name><LegendURL><Format>image/png</Format><OnlineResource \
         xlink:href='http://backend/geoserver/wms?request=GetLegendGraphic&amp;layer={layer}'/>\
         </LegendURL></Style></Layer>\n"
    )
}
