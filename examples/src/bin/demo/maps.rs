//! A WMS of two made-up layers, in the group `everything`. It draws in longitude and latitude only.

use std::collections::HashMap;

use actix_web::{HttpRequest, HttpResponse, web};

const LARGEST_SIDE: u32 = 4096;
const WORLD: [f64; 4] = [-180.0, -90.0, 180.0, 90.0];

struct Layer {
    name: &'static str,
    title: &'static str,
    colour: [u8; 4],
    /// Whether it covers a longitude and a latitude.
    covers: fn(f64, f64) -> bool,
}

const LAYERS: [Layer; 2] = [
    Layer {
        name: "rivers",
        title: "Rivers (public)",
        colour: [30, 110, 220, 255],
        covers: |longitude, latitude| (latitude - 30.0 * (longitude / 30.0).sin()).abs() < 4.0,
    },
    Layer {
        name: "wells",
        title: "Wells (for the lab)",
        colour: [220, 60, 40, 255],
        covers: |longitude, latitude| {
            (longitude.rem_euclid(40.0) - 20.0).hypot(latitude.rem_euclid(40.0) - 20.0) < 4.0
        },
    },
];

pub(crate) async fn answer(
    request: HttpRequest,
    query: web::Query<Vec<(String, String)>>,
) -> HttpResponse {
    let pairs = query.into_inner().into_iter();
    let parameters: HashMap<_, _> = pairs
        .map(|(key, value)| (key.to_lowercase(), value))
        .collect();
    let is = |key, value: &str| {
        parameters
            .get(key)
            .is_some_and(|it: &String| it.eq_ignore_ascii_case(value))
    };
    if is("request", "GetCapabilities") && is("service", "WMS") {
        let host = request
            .headers()
            .get("host")
            .and_then(|host| host.to_str().ok());
        let document = capabilities(&format!("http://{}/maps?", host.unwrap_or_default()));
        return HttpResponse::Ok().content_type("text/xml").body(document);
    }
    match draw(&parameters).filter(|_| is("request", "GetMap")) {
        Some(image) => HttpResponse::Ok().content_type("image/png").body(image),
        None => HttpResponse::BadRequest().body("This server only has WMS capabilities and maps."),
    }
}

fn capabilities(address: &str) -> String {
    let endpoint = format!(
        "<DCPType><HTTP><Get><OnlineResource xlink:href='{address}'/></Get></HTTP></DCPType>"
    );
    let place = "<CRS>CRS:84</CRS><CRS>EPSG:4326</CRS><EX_GeographicBoundingBox>\
        <westBoundLongitude>-180</westBoundLongitude><eastBoundLongitude>180</eastBoundLongitude>\
        <southBoundLatitude>-90</southBoundLatitude><northBoundLatitude>90</northBoundLatitude>\
        </EX_GeographicBoundingBox>\
        <BoundingBox CRS='CRS:84' minx='-180' miny='-90' maxx='180' maxy='90'/>";
    let entry = |Layer { name, title, .. }| {
        format!("<Layer><Name>{name}</Name><Title>{title}</Title>{place}</Layer>\n")
    };
    let layers = LAYERS.map(entry).concat();
    format!(
        "<WMS_Capabilities version='1.3.0' xmlns='http://www.opengis.net/wms' xmlns:xlink='http://www.w3.org/1999/xlink'>
<Service><Name>WMS</Name><Title>Demo maps</Title><OnlineResource xlink:href='{address}'/></Service>
<Capability><Request>
<GetCapabilities><Format>text/xml</Format>{endpoint}</GetCapabilities>
<GetMap><Format>image/png</Format>{endpoint}</GetMap>
</Request><Exception><Format>XML</Format></Exception>
<Layer><Name>everything</Name><Title>Everything</Title>{place}
{layers}</Layer></Capability></WMS_Capabilities>\n"
    )
}

/// A PNG, unless the parameters make no sense.
fn draw(parameters: &HashMap<String, String>) -> Option<Vec<u8>> {
    let names: Vec<_> = parameters.get("layers")?.split(',').collect();
    let is_wanted = |layer: &&Layer| names.contains(&layer.name) || names.contains(&"everything");
    let layers: Vec<_> = LAYERS.iter().filter(is_wanted).collect();
    let side = |key, default| match parameters.get(key) {
        Some(text) => text
            .parse()
            .ok()
            .filter(|side| (1..=LARGEST_SIDE).contains(side)),
        None => Some(default),
    };
    let width = side("width", 720)?;
    let height = side("height", 360)?;
    let [west, south, east, north] = bounds(parameters)?;

    let mut pixels = Vec::new();
    for row in 0..height {
        let latitude = north - (north - south) * f64::from(row) / f64::from(height);
        for column in 0..width {
            let longitude = west + (east - west) * f64::from(column) / f64::from(width);
            let top = layers
                .iter()
                .rfind(|layer| (layer.covers)(longitude, latitude));
            pixels.extend(top.map_or([255, 255, 255, 0], |layer| layer.colour));
        }
    }
    let mut image = Vec::new();
    let mut encoder = png::Encoder::new(&mut image, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder
        .write_header()
        .ok()?
        .write_image_data(&pixels)
        .ok()?;
    Some(image)
}

/// West, south, east and north.
fn bounds(parameters: &HashMap<String, String>) -> Option<[f64; 4]> {
    let Some(text) = parameters.get("bbox") else {
        return Some(WORLD);
    };
    let numbers: Option<Vec<f64>> = text.split(',').map(|it| it.parse().ok()).collect();
    let [first, second, third, fourth] = numbers?.try_into().ok()?;
    // In WMS 1.3, EPSG:4326 has the latitude first.
    match parameters.get("crs").map(String::as_str) {
        Some("EPSG:4326") => Some([second, first, fourth, third]),
        _ => Some([first, second, third, fourth]),
    }
}
