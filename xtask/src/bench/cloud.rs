//! What signing, and filtering a search, cost.

use std::io::Write;
use std::process::Command;
use std::time::Instant;

use magpie_testkit::{Backend, Server, ServerBuilder};
use tempfile::NamedTempFile;

use super::lab::Lab;
use super::load::Load;
use super::nginx::{LARGE_FILE_BYTES, Nginx};
use super::proxy::PREFIX;
use super::row::{Goal, Row};
use super::site;
use crate::{Outcome, shell};

const EMPTY_HASH: &str = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
const PASSWORD: &str = "bench-password-123";
const OBJECT: &str = "/data/climate/tas.zarr/tas/c/0/0";
const PAGES_A_ROUND: usize = 300;

/// A server with the same backend as the `s3` service `store`, the `api` service `plain` and the `stac` service
/// `stac`, and a token of a user who may use nearly all of it.
struct Cloud {
    server: Server,
    token: String,
    /// `KEY:SECRET`
    key_pair: String,
}

impl Cloud {
    fn before(backend_port: u16) -> Outcome<Self> {
        let address = format!("127.0.0.1:{backend_port}");
        let mut file = format!(
            "users: [{{username: ada, email: ada@example.org, password: {PASSWORD}}}]
providers:
  store: {{url: 'http://key:secret@{address}', type: s3}}
  plain: {{url: 'http://{address}', type: api}}
  stac: {{url: 'http://{address}', type: stac}}
permissions:
- {{service: store, resource: data/climate, permission: read, user: ada}}
- {{service: store, resource: data/climate, permission: write, user: ada}}
- {{service: plain, resource: data/climate, permission: read, user: ada}}
- {{service: stac, resource: collections/open, permission: read, user: ada}}
"
        );
        for number in (0..110).step_by(11) {
            file += &format!(
                "- {{service: stac, resource: collections/open/items/scene-{number}, permission: read-deny, user: ada}}\n"
            );
        }
        let server = site::serve(ServerBuilder::new(site::release_program()).site(&file))?;
        let user = server.anonymous().signed_in("ada", PASSWORD);
        let reply = site::create(&user, "/users/current/tokens", r#"{"name": "bench"}"#).json();
        let field = |name: &str| {
            let value = reply
                .pointer(&format!("/token/{name}"))
                .and_then(|it| it.as_str());
            value.ok_or("the reply holds no token")
        };
        Ok(Self {
            server,
            token: field("secret")?.to_owned(),
            key_pair: format!(
                "{}:{}",
                field("s3/access_key_id")?,
                field("s3/secret_access_key")?
            ),
        })
    }

    fn bearer(&self) -> String {
        format!("Authorization: Bearer {}", self.token)
    }

    /// A curl that signs a request for a key, whose body has this hash.
    fn signing_curl(&self, key: &str, hash: &str) -> Command {
        let mut command = curl();
        command
            .args([
                "--aws-sigv4",
                "aws:amz:us-east-1:s3",
                "--user",
                &self.key_pair,
            ])
            .args([
                "-H",
                &format!("x-amz-content-sha256: {hash}"),
                "-o",
                "/dev/null",
            ])
            .arg(format!("{}{PREFIX}/store{key}", self.server.url()));
        command
    }
}

fn curl() -> Command {
    let mut command = Command::new("curl");
    command.args(["-q", "-sSf", "--noproxy", "*", "--max-time", "120"]);
    command
}

/// wrk repeats one request that curl has signed. The gateway checks it, and signs its own, each time.
pub(super) fn signed_reads(lab: &Lab) -> Outcome<Vec<Row>> {
    let backend = Nginx::serving_as("application/octet-stream", |_| "x".repeat(64 << 10))?;
    let cloud = Cloud::before(backend.port)?;
    let trace = shell::output(
        cloud
            .signing_curl(OBJECT, EMPTY_HASH)
            .args(["-v", "--stderr", "-"]),
    )?;
    let is_of_signature = |line: &&str| {
        ["authorization", "x-amz-"]
            .iter()
            .any(|it| line.to_lowercase().starts_with(it))
    };
    let signed: Vec<_> = trace
        .lines()
        .filter_map(|line| line.strip_prefix("> "))
        .filter(is_of_signature)
        .collect();

    let mut paths = NamedTempFile::new()?;
    writeln!(paths, "{OBJECT}")?;
    let load = |prefix, header| Load {
        server: (&cloud.server).into(),
        connections: site::CONNECTIONS,
        prefix,
        header,
        paths: paths.path().to_owned(),
    };
    let rates = lab.rates(
        load("/ows/proxy/store", signed.join("\n")),
        load("/ows/proxy/plain", cloud.bearer()),
    )?;
    let goal = Goal::AtLeast {
        reach: 0.9,
        aim: 1.0,
    };
    Ok(vec![Row::against(
        "signed S3 GETs of 64 KB, requests a second",
        "our plain proxy",
        &rates,
        goal,
    )])
}

/// The upload has its hash checked.
pub(super) fn large_object(lab: &Lab) -> Outcome<Vec<Row>> {
    let key = "/data/climate/large.nc";
    let file = NamedTempFile::new()?;
    file.as_file().set_len(LARGE_FILE_BYTES)?;
    let printed = shell::output(Command::new("sha256sum").arg(file.path()))?;
    let hash = printed.split(' ').next().unwrap_or_default();

    let sink = Backend::ok();
    let mut growth = Vec::new();
    for (port, is_upload) in [(sink.port, true), (lab.backend.port, false)] {
        let cloud = Cloud::before(port)?;
        let before = site::peak_megabytes(&cloud.server);
        let mut command = cloud.signing_curl(key, if is_upload { hash } else { EMPTY_HASH });
        if is_upload {
            command.arg("-T").arg(file.path());
        }
        let sizes = shell::output(command.args(["-w", "%{size_upload} %{size_download}"]))?;
        if !sizes
            .split_whitespace()
            .any(|size| size == LARGE_FILE_BYTES.to_string())
        {
            return Err(format!("not all of the object was moved: {sizes}").into());
        }
        growth.push(site::peak_megabytes(&cloud.server) - before);
    }
    let title = "what a signed upload or download of 1 GB adds to the peak memory, MB";
    let most = growth.into_iter().fold(0.0, f64::max);
    Ok(vec![Row::alone(
        title,
        vec![most],
        Goal::AtMost {
            reach: 10.0,
            aim: 2.0,
        },
    )])
}

/// The backend's page has 110 items, of which 10 are hidden.
pub(super) fn filtered_page(lab: &Lab) -> Outcome<Vec<Row>> {
    let backend = Nginx::serving_as("application/geo+json", page_of_items)?;
    let cloud = Cloud::before(backend.port)?;
    let path = "/collections/open/items?limit=100";
    let url = format!("{}{PREFIX}/stac{path}", cloud.server.url());
    let page = shell::output(curl().args(["-H", &cloud.bearer(), &url]))?;
    if page.matches(r#""type":"Feature","#).count() != 100
        || page.contains(&format!(":{}/", backend.port))
    {
        return Err("the page was not filtered, or its links were not rewritten".into());
    }
    let milliseconds = |url: &str| {
        let mut command = curl();
        command.args(["-H", &cloud.bearer()]);
        for _ in 0..PAGES_A_ROUND {
            command.args(["-o", "/dev/null", url]);
        }
        let started = Instant::now();
        shell::output(&mut command)?;
        Ok(started.elapsed().as_secs_f64() * 1e3 / PAGES_A_ROUND as f64)
    };
    let direct = format!("http://127.0.0.1:{}{path}", backend.port);
    let times = lab.alternate(|| milliseconds(&url), || milliseconds(&direct))?;
    Ok(vec![Row::alone(
        "what filtering a STAC page of 100 items adds, ms",
        times.iter().map(|pair| pair.ours - pair.theirs).collect(),
        Goal::AtMost {
            reach: 2.0,
            aim: 1.0,
        },
    )])
}

/// Each item has some 2 KB, with four links and six assets.
fn page_of_items(url: &str) -> String {
    let item = |number: usize| {
        let links = ["self", "parent", "collection", "root"].map(|rel| {
            format!(r#"{{"rel":"{rel}","type":"application/json","href":"{url}/collections/open/items/scene-{number}"}}"#)
        });
        let assets = ["red", "green", "blue", "nir", "swir", "mask"].map(|band| {
            format!(
                r#""{band}":{{"href":"https://data.example.org/scenes/{number}/{band}.tif","title":"The {band} band","type":"image/tiff; application=geotiff; profile=cloud-optimized","roles":["data"]}}"#
            )
        });
        format!(
            r#"{{"type":"Feature","stac_version":"1.0.0","id":"scene-{number}","collection":"open","geometry":{{"type":"Polygon","coordinates":[[{}]]}},"properties":{{"datetime":"2020-01-01T00:00:00Z","eo:cloud_cover":12.5}},"links":[{}],"assets":{{{}}}}}"#,
            ["[-73.561668,45.508888]"; 20].join(","),
            links.join(","),
            assets.join(","),
        )
    };
    let items: Vec<_> = (0..110).map(item).collect();
    format!(
        r#"{{"type":"FeatureCollection","features":[{}],"links":[]}}"#,
        items.join(",")
    )
}
