//! The most memory that a large input takes, as a multiple of its size.

use std::process::Command;

use magpie_testkit::{Server, ServerBuilder};

use super::lab::Lab;
use super::nginx::Nginx;
use super::proxy::PREFIX;
use super::row::{Goal, Row};
use super::site;
use crate::{Outcome, shell};

const SITE_SCALE: u32 = 100;
/// Each `--style` of `bench/make_site.py`, and what its row calls it.
const STYLES: [(&str, &str); 4] = [
    ("quoted", "JSON on each line"),
    ("flow", "flow style"),
    ("block", "block style"),
    ("json", "JSON"),
];
const CATALOG_BYTES: usize = 250_000_000;

/// Each style is measured once: a start takes long, and its peak hardly varies.
pub(super) fn site_file(lab: &Lab) -> Outcome<Vec<Row>> {
    let empty = site::serve(ServerBuilder::new(site::release_program()))?;
    let empty_peak = site::peak_megabytes(&empty);
    let goal = Goal::AtMost {
        reach: 10.0,
        aim: 8.0,
    };
    let mut rows = Vec::new();
    for (style, description) in STYLES {
        let settings = ServerBuilder::new(site::release_program());
        let mut command = site::make_site(settings.folder(), SITE_SCALE, lab.backend.port);
        shell::run(command.args(["--style", style]))?;
        let size = settings.folder().join("config.yml").metadata()?.len() as f64 / 1e6;
        let server = site::serve(settings.set("MAGPIE_CONFIG_PATH", "config.yml"))?;
        let growth = site::peak_megabytes(&server) - empty_peak;
        check_is_applied(&server)?;
        let title = format!("peak memory over a {size:.0} MB site file's size, {description}");
        rows.push(Row::alone(&title, vec![growth / size], goal));
    }
    Ok(rows)
}

/// Checks that a permission of the file is in force.
fn check_is_applied(server: &Server) -> Outcome {
    let paths = std::fs::read_to_string(server.settings.folder().join("paths.txt"))?;
    let path = paths.lines().next().ok_or("the site has no paths")?;
    let user = server.anonymous().signed_in("user0", site::PASSWORD);
    user.send("GET", &format!("{PREFIX}{path}"), b"")
        .expect(200);
    Ok(())
}

/// Each round has a server of its own, since a peak is never forgotten.
pub(super) fn catalog(lab: &Lab) -> Outcome<Vec<Row>> {
    let (document, pairs) = write_catalog();
    let size = document.len() as f64 / 1e6;
    let backend = Nginx::serving(&document)?;
    drop(document);
    let mut multiples = Vec::new();
    for _ in 0..lab.options.rounds {
        let server = serve_catalog(backend.port)?;
        let before = site::resident_megabytes(&server);
        let reply = fetch_catalog(&server)?;
        multiples.push((site::peak_megabytes(&server) - before) / size);
        if reply.matches("urlPath=\"shown/").count() != pairs || reply.contains("hidden/") {
            return Err("the catalog was not filtered as it should be".into());
        }
    }
    let title = format!("peak memory over a {size:.0} MB catalog's size");
    let goal = Goal::AtMost {
        reach: 1.5,
        aim: 1.1,
    };
    Ok(vec![Row::alone(&title, multiples, goal)])
}

/// A catalog, and how many pairs of datasets it has. One of each pair is hidden, which makes for the
/// most cuts.
fn write_catalog() -> (String, usize) {
    let mut document = r#"<?xml version="1.0" encoding="UTF-8"?>
<catalog xmlns="http://www.unidata.ucar.edu/namespaces/thredds/InvCatalog/v1.0" version="1.2">
  <service name="http" serviceType="HTTPServer" base="/thredds/fileServer/"/>
  <dataset name="all" ID="all">
"#
    .to_owned();
    let mut pairs = 0;
    while document.len() < CATALOG_BYTES {
        for folder in ["shown", "hidden"] {
            let name = format!("tas_{pairs}.nc");
            document.push_str(&format!(
                r#"    <dataset name="{name}" ID="{folder}/{name}" urlPath="{folder}/{name}">
      <dataSize units="Mbytes">12.5</dataSize>
      <date type="modified">2020-01-01T00:00:00Z</date>
    </dataset>
"#
            ));
        }
        pairs += 1;
    }
    (document + "  </dataset>\n</catalog>\n", pairs)
}

fn serve_catalog(backend_port: u16) -> Outcome<Server> {
    let settings = ServerBuilder::new(site::release_program());
    let file = format!(
        "providers: {{tds: {{url: 'http://127.0.0.1:{backend_port}/thredds', type: thredds}}}}
permissions:
- {{service: tds, permission: browse-allow-match, group: anonymous}}
- {{service: tds, resource: shown, type: directory, permission: browse, group: anonymous}}
"
    );
    std::fs::write(settings.folder().join("config.yml"), file)?;
    site::serve(settings.set("MAGPIE_CONFIG_PATH", "config.yml"))
}

fn fetch_catalog(server: &Server) -> Outcome<String> {
    let port = server.settings.port;
    let mut command = Command::new("curl");
    command
        .args(["-q", "-sS", "--fail", "--noproxy", "*", "--max-time", "300"])
        .arg(format!(
            "http://127.0.0.1:{port}{PREFIX}/tds/catalog/catalog.xml"
        ));
    shell::output(&mut command)
}
