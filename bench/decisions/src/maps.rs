//! Requests to a GeoServer of 10,000 layers, half of which the caller may use.

use magpie_services::Request;

use crate::{Outcome, load, time};

const LAYERS: usize = 10_000;
const WORKSPACES: usize = 100;

pub(crate) fn measure(rounds: usize) -> Outcome {
    let layers: Vec<_> = (0..LAYERS)
        .map(|at| format!("space{}:layer{at}", at / WORKSPACES))
        .collect();
    let open: Vec<_> = layers.iter().step_by(2).collect();
    let site = load(site_file(&open).as_bytes())?;
    let caller = site.policy().anonymous();

    let targets: Vec<_> = open.iter().map(|layer| get_map(layer)).collect();
    let get = |target: &String| {
        site.authorize(caller, &Request::new("GET", target))
            .is_allowed()
    };
    let bodies: Vec<_> = open.iter().map(|layer| get_feature(layer)).collect();
    let post = |body: &String| {
        let request = Request::new("POST", "/geo/wfs")
            .with_content_type("text/xml")
            .with_body(body.as_bytes());
        site.authorize(caller, &request).is_allowed()
    };
    let (request, document) = (
        Request::new("GET", "/geo/wms?service=WMS&request=GetCapabilities"),
        capabilities(&layers),
    );
    let filter = |document: &String| {
        site.rewrite(
            caller,
            &request,
            "https://example.org/geo",
            document.as_bytes(),
        )
    };

    assert!(targets.iter().all(get) && !get(&get_map("space0:layer1")));
    assert!(bodies.iter().all(post) && !post(&get_feature("space0:layer1")));
    assert_eq!(
        String::from_utf8(filter(&document)?)?
            .matches("<Layer queryable")
            .count(),
        open.len()
    );
    for _ in 0..rounds {
        time("getmap", &targets, get);
        time("wfs", &bodies, post);
        time("filter", std::slice::from_ref(&document), filter);
    }
    Ok(())
}

fn site_file(open: &[&String]) -> String {
    let mut text =
        "providers: {geo: {url: 'http://backend/geoserver', type: geoserver}}\npermissions:\n"
            .to_owned();
    for layer in open {
        for permission in ["getmap", "getfeature"] {
            text += &format!(
                "- {{service: geo, resource: {}, type: workspace/layer, permission: {permission}, group: anonymous}}\n",
                layer.replace(':', "/")
            );
        }
    }
    text
}

fn get_map(layer: &str) -> String {
    format!(
        "/geo/wms?SERVICE=WMS&VERSION=1.3.0&REQUEST=GetMap&LAYERS={layer}&STYLES=&CRS=EPSG%3A4326\
         &BBOX=40,-80,50,-70&WIDTH=256&HEIGHT=256&FORMAT=image%2Fpng"
    )
}

fn get_feature(layer: &str) -> String {
    format!(
        "<GetFeature service='WFS' version='1.1.0' xmlns='http://www.opengis.net/wfs' \
         xmlns:ogc='http://www.opengis.net/ogc'><Query typeName='{layer}'><ogc:Filter><ogc:PropertyIsEqualTo>\
         <ogc:PropertyName>kind</ogc:PropertyName><ogc:Literal>river</ogc:Literal></ogc:PropertyIsEqualTo>\
         </ogc:Filter></Query></GetFeature>"
    )
}

fn capabilities(layers: &[String]) -> String {
    let entry = |layer| {
        format!(
            "<Layer queryable='1'><Name>{layer}</Name><Title>{layer}</Title><CRS>EPSG:4326</CRS>\
             <BoundingBox CRS='EPSG:4326' minx='40' miny='-80' maxx='50' maxy='-70'/><Style><Name>plain</Name>\
             <LegendURL><Format>image/png</Format><OnlineResource \
             xlink:href='http://backend/geoserver/wms?request=GetLegendGraphic&amp;layer={layer}'/></LegendURL>\
             </Style></Layer>\n"
        )
    };
    format!(
        "<WMS_Capabilities version='1.3.0' xmlns:xlink='http://www.w3.org/1999/xlink'><Capability>\
         <Layer><Title>All</Title>{}</Layer></Capability></WMS_Capabilities>",
        layers.iter().map(entry).collect::<String>()
    )
}
