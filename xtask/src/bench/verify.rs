//! The measures of `/ows/verify`.

use std::cell::Cell;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use magpie_testkit::{Client, Server, free_port};

use super::lab::Lab;
use super::load::Load;
use super::row::{Goal, Row};
use super::site;
use crate::{Outcome, shell};

pub(super) const PREFIX: &str = "/ows/verify";
/// `user0:` and [`site::PASSWORD`], in Base64.
const BASIC: &str = "Basic dXNlcjA6YmVuY2gtcGFzc3dvcmQtMTIz";
const WRITES_A_SECOND: u32 = 50;

pub(super) fn cookie(lab: &Lab) -> Outcome<Vec<Row>> {
    beside_nginx(
        lab,
        "`/ows/verify`, requests a second",
        lab.small()?.user.port,
    )
}

/// With a single worker, the server and wrk need not share a core even on a machine of two.
pub(super) fn one_worker(lab: &Lab) -> Outcome<Vec<Row>> {
    let server = second_server(lab, "1")?;
    beside_nginx(
        lab,
        "the same with `MAGPIE_WORKERS=1`",
        server.settings.port,
    )
}

/// Under Linux's batch policy, a worker that wakes does not take the core from wrk.
pub(super) fn batch(lab: &Lab) -> Outcome<Vec<Row>> {
    let server = second_server(lab, "")?;
    shell::run(
        Command::new("chrt")
            .args(["--all-tasks", "--batch", "--pid", "0"])
            .arg(server.process.id().to_string()),
    )?;
    beside_nginx(lab, "the same under `chrt --batch`", server.settings.port)
}

/// Another server on the small site's database. An empty `workers` is the default.
fn second_server(lab: &Lab, workers: &str) -> Outcome<Server> {
    let settings = lab.small()?.server.settings.clone();
    let mut settings = settings
        .set("MAGPIE_CONFIG_PATH", "")
        .set("MAGPIE_WORKERS", workers);
    settings.port = free_port();
    site::serve(settings)
}

fn beside_nginx(lab: &Lab, title: &str, port: u16) -> Outcome<Vec<Row>> {
    let load = lab.small()?.load(PREFIX);
    let [ours, theirs] = [port, lab.backend.port].map(|port| Load {
        port,
        ..load.clone()
    });
    Ok(vec![Row::against(
        title,
        "nginx returning a constant",
        lab.rates(&ours, &theirs)?,
        Goal::AtLeast(0.8, 1.0),
    )])
}

pub(super) fn token(lab: &Lab) -> Outcome<Vec<Row>> {
    let reply = site::create(
        &lab.small()?.user,
        "/users/current/tokens",
        r#"{"name": "bench"}"#,
    )
    .json();
    let secret = reply
        .pointer("/token/secret")
        .and_then(|it| it.as_str())
        .ok_or("the reply holds no token")?;
    beside_cookie(
        lab,
        "`/ows/verify` with a token, requests a second",
        &format!("Bearer {secret}"),
    )
}

pub(super) fn basic(lab: &Lab) -> Outcome<Vec<Row>> {
    beside_cookie(lab, "`/ows/verify` with Basic, requests a second", BASIC)
}

fn beside_cookie(lab: &Lab, title: &str, authorization: &str) -> Outcome<Vec<Row>> {
    let site = lab.small()?;
    site.server
        .anonymous()
        .with("Authorization", authorization)
        .get("/users/user0")
        .expect(200);
    let cookie = site.load(PREFIX);
    let pairs = lab.rates(
        &Load {
            header: format!("Authorization: {authorization}"),
            ..cookie.clone()
        },
        &cookie,
    )?;
    Ok(vec![Row::against(
        title,
        "ours with a cookie",
        pairs,
        Goal::AtLeast(0.9, 1.0),
    )])
}

pub(super) fn during_writes(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small()?;
    let load = site.load(PREFIX);
    let load = load.check()?;
    let quiet = || Ok(load.run(lab.options.seconds)?.tail);
    let slowest = Cell::new(f64::from(WRITES_A_SECOND));
    let busy = || {
        let (admin, done) = (&site.admin, AtomicBool::new(false));
        std::thread::scope(|scope| {
            let writer = scope.spawn(|| write_until(admin, &done));
            let tail = quiet();
            done.store(true, Ordering::Relaxed);
            let rate = writer.join().map_err(|_| "a write failed")?;
            if rate < 0.95 * f64::from(WRITES_A_SECOND) {
                slowest.set(rate.min(slowest.get()));
            }
            tail
        })
    };
    let pairs = lab.alternate(busy, quiet)?;
    // If the writer fell behind, the title says so.
    let title = format!(
        "verify's 99th percentile with {:.0} writes a second, ms",
        slowest.get()
    );
    Ok(vec![Row::against(
        &title,
        "ours with none",
        pairs,
        Goal::AtMost(2.0, 1.2),
    )])
}

/// Grants and revokes on a fixed schedule. Returns the writes made in a second.
fn write_until(admin: &Client, done: &AtomicBool) -> f64 {
    let (started, mut writes) = (Instant::now(), 0);
    while !done.load(Ordering::Relaxed) {
        for write in [site::grant, site::revoke] {
            write(admin);
            writes += 1;
            std::thread::sleep(
                (Duration::from_secs(1) * writes / WRITES_A_SECOND)
                    .saturating_sub(started.elapsed()),
            );
        }
    }
    f64::from(writes) / started.elapsed().as_secs_f64()
}
