//! The measures of `/ows/proxy`.

use std::process::Command;
use std::time::Instant;

use magpie_testkit::{Process, free_port};
use tempfile::{NamedTempFile, TempDir};

use super::lab::Lab;
use super::load::Load;
use super::nginx::{LARGE, Nginx};
use super::row::{Goal, Pairs, Row};
use super::site::{self, Site};
use crate::{Outcome, setup, shell};

const PREFIX: &str = "/ows/proxy";
const PEER: &str = "nginx `proxy_pass`";
const READS: usize = 5_000;

pub(super) fn small_replies(lab: &Lab) -> Outcome<Vec<Row>> {
    let (ours, peer) = (
        lab.small()?.load(PREFIX),
        Nginx::proxy("tds", lab.backend.port, "")?,
    );
    let pairs = lab.rates(
        &ours,
        &Load {
            port: peer.port,
            ..ours.clone()
        },
    )?;
    Ok(vec![Row::against(
        "`/ows/proxy`, 1 KB replies a second",
        PEER,
        pairs,
        Goal::AtLeast(0.8, 1.1),
    )])
}

pub(super) fn download(lab: &Lab) -> Outcome<Vec<Row>> {
    let (site, peer) = (
        lab.small()?,
        Nginx::proxy("tds", lab.backend.port, "proxy_buffering off;")?,
    );
    let speed = |port| {
        Ok(LARGE as f64
            / 1e6
            / fetch(site, port, &["tds/fileServer/project0/large.nc".to_owned()])?)
    };
    speed(peer.port)?;
    let pairs = lab.alternate(|| speed(site.user.port), || speed(peer.port))?;
    let title = "`/ows/proxy`, one 1 GB download, MB a second";
    Ok(vec![Row::against(
        title,
        "nginx, `proxy_buffering off`",
        pairs,
        Goal::AtLeast(0.9, 1.2),
    )])
}

/// Reads from a real OPeNDAP server. It is slow, so the rounds share the reads between them.
pub(super) fn opendap(lab: &Lab) -> Outcome<Vec<Row>> {
    let python = std::env::var_os("MAGPIE_TEST_PYTHON")
        .map_or_else(setup::python, |path| Ok(path.into()))?;
    let (port, folder, mut command) = (free_port(), TempDir::new()?, Command::new(python));
    command
        .arg("-B")
        .arg(shell::root().join("testkit/peers/opendap_server.py"));
    let _pydap = Process::listening(command.arg(port.to_string()).arg(folder.path()), port);
    let admin = &lab.small()?.admin;
    let service = format!(
        r#"{{"service_name": "dap", "service_type": "thredds", "service_url": "http://127.0.0.1:{port}"}}"#
    );
    site::create(admin, "/services", &service);
    site::create(
        admin,
        "/users/user0/services/dap/permissions",
        r#"{"permission": "read-allow-recursive"}"#,
    );
    let count = READS.div_ceil(lab.options.rounds);
    let pairs = reads(
        lab,
        &Nginx::proxy("dap", port, "")?,
        "dap/dodsC/public",
        count,
    )?;
    Ok(vec![Row::against(
        "5,000 sequential OPeNDAP reads from pydap, s",
        PEER,
        pairs,
        Goal::AtMost(1.1, 1.0),
    )])
}

/// The same reads from a backend that answers at once, which hides nothing of the gateway's own cost.
pub(super) fn sequential(lab: &Lab) -> Outcome<Vec<Row>> {
    let pairs = reads(
        lab,
        &Nginx::proxy("tds", lab.backend.port, "")?,
        "tds/dodsC/project0",
        READS,
    )?;
    Ok(vec![Row::against(
        "5,000 sequential reads from an instant backend, s",
        PEER,
        pairs,
        Goal::AtMost(1.1, 1.0),
    )])
}

/// The seconds that [`READS`] reads take, at the pace of `count` of them.
fn reads(lab: &Lab, peer: &Nginx, folder: &str, count: usize) -> Outcome<Pairs> {
    let site = lab.small()?;
    let target = |at| {
        format!(
            "{folder}/tas.nc.dods?tas%5B{}%5D%5B{}%5D%5B0:29%5D",
            at % 10,
            at / 10 % 20
        )
    };
    for port in [site.user.port, peer.port] {
        fetch(site, port, &[target(0)])?;
    }
    let targets: Vec<_> = (0..count).map(target).collect();
    let time = |port| Ok(fetch(site, port, &targets)? * READS as f64 / count as f64);
    lab.alternate(|| time(site.user.port), || time(peer.port))
}

/// The seconds that curl takes to fetch these in turn, over one connection.
fn fetch(site: &Site, port: u16, targets: &[String]) -> Outcome<f64> {
    let list = NamedTempFile::new()?;
    let entry = |target| {
        format!("url = \"http://127.0.0.1:{port}{PREFIX}/{target}\"\noutput = /dev/null\n")
    };
    std::fs::write(&list, targets.iter().map(entry).collect::<String>())?;
    let mut command = Command::new("curl");
    command.args([
        "-q",
        "-sS",
        "--fail-early",
        "--noproxy",
        "*",
        "--max-time",
        "120",
        "-w",
        "%{http_code}\n",
    ]);
    command
        .args(["-H", &site.load(PREFIX).header, "--config"])
        .arg(list.path());
    let started = Instant::now();
    let statuses = shell::output(&mut command)?;
    let elapsed = started.elapsed();
    match statuses.lines().find(|status| *status != "200") {
        Some(status) => Err(format!("an answer was {status}").into()),
        None => Ok(elapsed.as_secs_f64()),
    }
}
