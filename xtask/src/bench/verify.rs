//! The measures of `/ows/verify`.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use magpie_testkit::Client;

use super::lab::Lab;
use super::load::{CheckedLoad, Load};
use super::row::{Goal, Row};
use super::site;
use crate::{Outcome, shell};

pub(super) const PREFIX: &str = "/ows/verify";
/// The name and the password of `user0`, in Base64.
const BASIC: &str = "Basic dXNlcjA6YmVuY2gtcGFzc3dvcmQtMTIz";
const WRITES_A_SECOND: u32 = 50;

pub(super) fn cookie(lab: &Lab) -> Outcome<Vec<Row>> {
    beside_nginx(lab, "`/ows/verify`", lab.small_site()?.load(PREFIX))
}

pub(super) fn at_scale_10(lab: &Lab) -> Outcome<Vec<Row>> {
    beside_nginx(lab, "verify at scale 10", lab.large_site()?.load(PREFIX))
}

/// With a single worker, the server and wrk need not share a core even on a machine of two.
pub(super) fn one_worker(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let server = site::serve(site.second_server().set("MAGPIE_WORKERS", "1"))?;
    beside_nginx(
        lab,
        "verify with `MAGPIE_WORKERS=1`",
        site.load(PREFIX).on(&server),
    )
}

/// Under Linux's batch policy, a worker that wakes does not take the core from wrk.
pub(super) fn batch(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let server = site::serve(site.second_server())?;
    let mut chrt = Command::new("chrt");
    chrt.args(["--all-tasks", "--batch", "--pid", "0"]);
    shell::run(chrt.arg(server.process.id().to_string()))?;
    beside_nginx(
        lab,
        "verify under `chrt --batch`",
        site.load(PREFIX).on(&server),
    )
}

fn beside_nginx(lab: &Lab, title: &str, ours: Load) -> Outcome<Vec<Row>> {
    let theirs = ours.clone().on(&lab.backend);
    let goal = Goal::AtLeast {
        reach: 0.9,
        aim: 1.0,
    };
    lab.rate_and_cpu(title, ours, "nginx returning a constant", theirs, goal)
}

pub(super) fn token(lab: &Lab) -> Outcome<Vec<Row>> {
    let title = "`/ows/verify` with a token, requests a second";
    beside_cookie(lab, title, &personal_token(lab, "bench")?)
}

/// The `Authorization` of a new token of `user0`.
pub(super) fn personal_token(lab: &Lab, name: &str) -> Outcome<String> {
    let user = &lab.small_site()?.user;
    let body = format!(r#"{{"name": "{name}"}}"#);
    let reply = site::create(user, "/users/current/tokens", &body).json();
    let secret = reply
        .pointer("/token/secret")
        .and_then(|secret| secret.as_str())
        .ok_or("the reply holds no token")?;
    Ok(format!("Bearer {secret}"))
}

pub(super) fn basic(lab: &Lab) -> Outcome<Vec<Row>> {
    beside_cookie(lab, "`/ows/verify` with Basic, requests a second", BASIC)
}

fn beside_cookie(lab: &Lab, title: &str, authorization: &str) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    // The credentials must be those of the cookie's user, or the sides would do different work.
    let caller = site.server.anonymous().with("Authorization", authorization);
    caller.get("/users/user0").expect(200);
    let load = Load {
        header: format!("Authorization: {authorization}"),
        ..site.load(PREFIX)
    };
    Ok(vec![Row::against(
        title,
        "ours with a cookie",
        &lab.rates(load, site.load(PREFIX))?,
        Goal::AtLeast {
            reach: 0.9,
            aim: 1.0,
        },
    )])
}

pub(super) fn during_writes(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let load = site.load(PREFIX).check()?;
    let seconds = lab.options.seconds;
    // If the writer falls behind, the title gives its slowest rate in place of the planned one.
    let planned_rate = f64::from(WRITES_A_SECOND);
    let mut stated_rate = planned_rate;
    let busy = || {
        let run = BusyRun::measure(&load, seconds, &site.admin)?;
        if run.write_rate < 0.95 * planned_rate {
            stated_rate = stated_rate.min(run.write_rate);
        }
        Ok(run.tail_latency)
    };
    let quiet = || Ok(load.run(seconds)?.tail_latency);
    let latencies = lab.alternate(busy, quiet)?;
    Ok(vec![Row::against(
        &format!("verify's 99th percentile with {stated_rate:.0} writes a second, ms"),
        "ours with none",
        &latencies,
        Goal::AtMost {
            reach: 2.0,
            aim: 1.2,
        },
    )])
}

/// A run of a load while the administrator changes the caller's permissions.
struct BusyRun {
    tail_latency: f64,
    /// The writes that were made in a second.
    write_rate: f64,
}

impl BusyRun {
    fn measure(load: &CheckedLoad, seconds: usize, admin: &Client) -> Outcome<Self> {
        let done = AtomicBool::new(false);
        std::thread::scope(|scope| {
            let writer = scope.spawn(|| write_until(admin, &done));
            // The writer must be stopped even if the load fails, or the scope would never end.
            let figures = load.run(seconds);
            done.store(true, Ordering::Relaxed);
            let write_rate = writer.join().map_err(|_| "a write failed")?;
            Ok(Self {
                tail_latency: figures?.tail_latency,
                write_rate,
            })
        })
    }
}

/// Grants and revokes on a fixed schedule. Returns the writes made in a second.
fn write_until(admin: &Client, done: &AtomicBool) -> f64 {
    let started = Instant::now();
    let mut writes = 0;
    while !done.load(Ordering::Relaxed) {
        for write in [site::grant, site::revoke] {
            write(admin);
            writes += 1;
            let next_due = Duration::from_secs(1) * writes / WRITES_A_SECOND;
            std::thread::sleep(next_due.saturating_sub(started.elapsed()));
        }
    }
    f64::from(writes) / started.elapsed().as_secs_f64()
}
