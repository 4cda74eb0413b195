//! The measures of `/ows/proxy`.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use magpie_testkit::{Process, free_port};
use tempfile::{NamedTempFile, TempDir};

use super::haproxy::HaProxy;
use super::lab::Lab;
use super::load::Load;
use super::nginx::{LARGE_FILE_BYTES, Nginx};
use super::row::{Goal, Pair, Row};
use super::site::{self, Site};
use crate::{Outcome, setup, shell};

pub(super) const PREFIX: &str = "/ows/proxy";
pub(super) const PEER: &str = "nginx `proxy_pass`";
pub(super) const RATE_GOAL: Goal = Goal::AtLeast {
    reach: 0.9,
    aim: 1.1,
};
const TITLE: &str = "`/ows/proxy`, 1 KB";
const READS: usize = 5_000;
const READS_GOAL: Goal = Goal::AtMost {
    reach: 1.1,
    aim: 1.0,
};

pub(super) fn small_replies(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let peer = Nginx::proxy("tds", lab.backend.port)?;
    lab.rate_and_cpu(
        TITLE,
        site.load(PREFIX),
        PEER,
        site.load(PREFIX).on(&peer),
        RATE_GOAL,
    )
}

pub(super) fn beside_haproxy(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let peer = HaProxy::before(lab.backend.port)?;
    lab.rate_and_cpu(
        TITLE,
        site.load(PREFIX),
        "HAProxy",
        site.load(PREFIX).on(&peer),
        Goal::None,
    )
}

pub(super) fn beside_auth_request(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let peer = Nginx::asking_proxy("tds", lab.backend.port)?;
    let name = "nginx with `auth_request`";
    lab.rate_and_cpu(
        TITLE,
        site.load(PREFIX),
        name,
        site.load(PREFIX).on(&peer),
        Goal::None,
    )
}

/// It has a server of its own, so that the memory of these connections is in no other measure.
pub(super) fn many_connections(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let server = site::serve(site.second_server())?;
    let peer = Nginx::proxy("tds", lab.backend.port)?;
    let load = || Load {
        connections: 1000,
        ..site.load(PREFIX)
    };
    let runs = lab.runs(load().on(&server), load().on(&peer))?;
    let latencies: Vec<_> = runs
        .iter()
        .map(|run| run.map(|it| it.tail_latency))
        .collect();
    let title = "the proxy's 99th percentile with 1,000 connections, ms";
    let goal = Goal::AtMost {
        reach: 1.2,
        aim: 1.0,
    };
    Ok(vec![Row::against(title, PEER, &latencies, goal)])
}

pub(super) fn download(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let peer = Nginx::proxy("tds", lab.backend.port)?;
    let file = ["tds/fileServer/project0/large.nc".to_owned()];
    let speed = |port| Ok(LARGE_FILE_BYTES as f64 / 1e6 / time_fetches(site, port, &file)?);
    // The first download brings the file into the kernel's cache, so it is not counted.
    speed(peer.port)?;
    let speeds = lab.alternate(|| speed(site.user.port), || speed(peer.port))?;
    Ok(vec![Row::against(
        "`/ows/proxy`, one 1 GB download, MB a second",
        PEER,
        &speeds,
        RATE_GOAL,
    )])
}

/// Reads from a real OPeNDAP server. It is slow, so the rounds share the reads between them.
pub(super) fn opendap(lab: &Lab) -> Outcome<Vec<Row>> {
    let port = free_port();
    let folder = TempDir::new()?;
    let _pydap = start_pydap(port, folder.path())?;

    let admin = &lab.small_site()?.admin;
    let service = format!(
        r#"{{"service_name": "dap", "service_type": "thredds",
             "service_url": "http://127.0.0.1:{port}"}}"#
    );
    site::create(admin, "/services", &service);
    let permission = r#"{"permission": "read-allow-recursive"}"#;
    site::create(admin, "/users/user0/services/dap/permissions", permission);

    let peer = Nginx::proxy("dap", port)?;
    let reads_per_round = READS.div_ceil(lab.options.rounds);
    let times = time_reads(lab, &peer, "dap/dodsC/public", reads_per_round)?;
    let title = "5,000 sequential OPeNDAP reads from pydap, s";
    Ok(vec![Row::against(title, PEER, &times, READS_GOAL)])
}

/// The same reads from a backend that answers at once, which hides nothing of the gateway's cost.
pub(super) fn sequential(lab: &Lab) -> Outcome<Vec<Row>> {
    let peer = Nginx::proxy("tds", lab.backend.port)?;
    let times = time_reads(lab, &peer, "tds/dodsC/project0", READS)?;
    let title = "5,000 sequential reads from an instant backend, s";
    Ok(vec![Row::against(title, PEER, &times, READS_GOAL)])
}

fn start_pydap(port: u16, folder: &Path) -> Outcome<Process> {
    let python = match std::env::var_os("MAGPIE_TEST_PYTHON") {
        Some(path) => path.into(),
        None => setup::python()?,
    };
    let mut command = Command::new(python);
    command
        .arg("-B")
        .arg(shell::root().join("testkit/peers/opendap_server.py"))
        .arg(port.to_string())
        .arg(folder);
    Ok(Process::listening(&mut command, port))
}

/// The seconds that [`READS`] reads take, at the pace of `count` of them.
fn time_reads(lab: &Lab, peer: &Nginx, folder: &str, count: usize) -> Outcome<Vec<Pair>> {
    let site = lab.small_site()?;
    // One read that is not counted opens each side's connection to the backend.
    for port in [site.user.port, peer.port] {
        time_fetches(site, port, &[slice_target(folder, 0)])?;
    }
    let targets: Vec<_> = (0..count).map(|it| slice_target(folder, it)).collect();
    let time = |port| Ok(time_fetches(site, port, &targets)? * READS as f64 / count as f64);
    lab.alternate(|| time(site.user.port), || time(peer.port))
}

/// Asks for `tas[time][latitude][0:29]`: one row of a grid of 10 times and 20 latitudes.
fn slice_target(folder: &str, number: usize) -> String {
    let time = number % 10;
    let latitude = number / 10 % 20;
    format!("{folder}/tas.nc.dods?tas%5B{time}%5D%5B{latitude}%5D%5B0:29%5D")
}

/// The seconds that curl takes to fetch the targets in turn, over one connection.
fn time_fetches(site: &Site, port: u16, targets: &[String]) -> Outcome<f64> {
    let mut list = NamedTempFile::new()?;
    for target in targets {
        writeln!(list, "url = \"http://127.0.0.1:{port}{PREFIX}/{target}\"")?;
        writeln!(list, "output = /dev/null")?;
    }
    let mut command = Command::new("curl");
    command
        .args(["-q", "-sS", "--fail-early", "--noproxy", "*"])
        .args(["--max-time", "120", "-w", "%{http_code}\n"])
        .args(["-H", &site.cookie_header(), "--config"])
        .arg(list.path());
    let started = Instant::now();
    let statuses = shell::output(&mut command)?;
    let elapsed = started.elapsed();
    match statuses.lines().find(|status| *status != "200") {
        Some(status) => Err(format!("an answer was {status}").into()),
        None => Ok(elapsed.as_secs_f64()),
    }
}
