//! What knowing a map server costs: the memory of its inventory, and rewriting its links.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::Command;
use std::time::Instant;

use magpie_testkit::{Server, ServerBuilder};

use super::lab::Lab;
use super::nginx::{LARGE_FILE_BYTES, Nginx};
use super::row::{Goal, Pair, Row};
use super::site;
use crate::{Outcome, shell};

const LAYERS: usize = 10_000;
const LAYERS_PER_GROUP: usize = 100;

/// The memory of a server that starts with the inventory in its database, less that of one without.
pub(super) fn inventory(lab: &Lab) -> Outcome<Vec<Row>> {
    let backend = Nginx::serving(&capabilities())?;
    let mut added = Vec::new();
    for _ in 0..lab.options.rounds {
        let without = restart(serve("geoserverwms", backend.port)?)?;
        let before = site::megabytes(&without, "RssAnon");
        without
            .admin()
            .send("POST", "/services/maps/sync", b"")
            .expect(200);
        let with = restart(without)?;
        added.push(site::megabytes(&with, "RssAnon") - before);
        let report = with.admin().get("/services/maps/sync").json();
        if report.pointer("/inventory/layers") != Some(&LAYERS.into()) {
            return Err("the inventory lacks layers".into());
        }
    }
    let goal = Goal::AtMost {
        reach: 5.0,
        aim: 2.5,
    };
    Ok(vec![Row::alone(
        "memory that an inventory of 10,000 layers adds, MB",
        added,
        goal,
    )])
}

/// The same bytes as GML, whose links are rewritten, and as a type that is passed on as it is.
pub(super) fn links(lab: &Lab) -> Outcome<Vec<Row>> {
    let backend = Nginx::serving_features(write_features)?;
    let server = serve("ows", backend.port)?;
    let url = format!(
        "{}/ows/proxy/maps?service=WFS&request=GetFeature&typeName=roads",
        server.url()
    );
    let opaque = format!("{url}&opaque=1");
    // The first download brings the file into the kernel's cache, so it is not counted.
    let plain_length = download(&opaque)?.0;
    let before = site::peak_megabytes(&server);
    let pairs = lab.alternate(|| download(&url), || download(&opaque))?;
    // The public address is the longer one.
    if pairs.iter().any(|pair| pair.ours.0 <= plain_length) {
        return Err("the links were not rewritten".into());
    }
    let speeds: Vec<Pair> = pairs
        .iter()
        .map(|pair| pair.map(|(_, speed)| *speed))
        .collect();
    Ok(vec![
        Row::against(
            "1 GB of GML whose links are rewritten, MB a second",
            "the same, not rewritten",
            &speeds,
            Goal::AtLeast {
                reach: 0.7,
                aim: 0.9,
            },
        ),
        Row::alone(
            "what that adds to the peak memory, MB",
            vec![site::peak_megabytes(&server) - before],
            Goal::AtMost {
                reach: 10.0,
                aim: 2.0,
            },
        ),
    ])
}

fn serve(service_type: &str, backend_port: u16) -> Outcome<Server> {
    let permission = if service_type == "ows" {
        "getfeature"
    } else {
        "getmap"
    };
    let file = format!(
        "providers: {{maps: {{url: 'http://127.0.0.1:{backend_port}/ows', type: {service_type}}}}}
permissions: [{{service: maps, permission: {permission}, group: anonymous}}]"
    );
    site::serve(ServerBuilder::new(site::release_program()).site(&file))
}

fn restart(mut server: Server) -> Outcome<Server> {
    server.process.terminate();
    server.process.wait();
    site::serve(server.settings)
}

/// The bytes, and the megabytes a second.
fn download(url: &str) -> Outcome<(u64, f64)> {
    let mut command = Command::new("curl");
    command
        .args(["-q", "-sSf", "--noproxy", "*", "--max-time", "120"])
        .args(["-o", "/dev/null", "-w", "%{size_download}", url]);
    let started = Instant::now();
    let length: u64 = shell::output(&mut command)?.trim().parse()?;
    Ok((
        length,
        length as f64 / 1e6 / started.elapsed().as_secs_f64(),
    ))
}

fn capabilities() -> String {
    let mut document = "<WMS_Capabilities><Layer><Title>All</Title>".to_owned();
    for group in 0..LAYERS / LAYERS_PER_GROUP {
        document += &format!("<Layer><Name>group_{group}</Name>");
        for layer in 0..LAYERS_PER_GROUP {
            document +=
                &format!("<Layer><Name>workspace_{group}:mean_temperature_{layer}</Name></Layer>");
        }
        document += "</Layer>";
    }
    document + "</Layer></WMS_Capabilities>"
}

/// Features of some 600 bytes, each of which names its coordinate system by an address.
fn write_features(file: File, backend_url: &str) -> Outcome {
    let member = format!(
        "<wfs:member><city:roads gml:id='roads.1'><city:name>Main Street</city:name><city:shape>\
         <gml:LineString srsName='http://www.opengis.net/def/crs/EPSG/0/4326'><gml:posList>{}</gml:posList>\
         </gml:LineString></city:shape></city:roads></wfs:member>\n",
        "45.508888 -73.561668 ".repeat(17)
    );
    let mut file = BufWriter::with_capacity(1 << 20, file);
    writeln!(
        file,
        "<wfs:FeatureCollection next='{backend_url}/ows?STARTINDEX=1'>"
    )?;
    for _ in 0..LARGE_FILE_BYTES / member.len() as u64 {
        file.write_all(member.as_bytes())?;
    }
    writeln!(file, "</wfs:FeatureCollection>")?;
    Ok(file.flush()?)
}
