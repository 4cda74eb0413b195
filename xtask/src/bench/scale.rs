//! How speed, memory and start-up change with the size of the site.

use std::time::Instant;

use magpie_testkit::ServerBuilder;

use super::lab::Lab;
use super::row::{Goal, Row, median};
use super::site::{self, Site};
use super::verify::PREFIX;
use crate::Outcome;

const GRANTS_PER_ROUND: usize = 50;

pub(super) fn grant(lab: &Lab) -> Outcome<Vec<Row>> {
    let large = lab.large_site()?;
    let small = lab.small_site()?;
    let times = lab.alternate(|| Ok(time_grants(large)), || Ok(time_grants(small)))?;
    Ok(vec![Row::against(
        "one grant at scale 10, ms",
        "ours at scale 1",
        &times,
        Goal::AtMost {
            reach: 1.5,
            aim: 1.0,
        },
    )])
}

/// The median time of a grant, in milliseconds.
fn time_grants(site: &Site) -> f64 {
    let mut times = Vec::new();
    for _ in 0..GRANTS_PER_ROUND {
        let started = Instant::now();
        site::grant(&site.admin);
        times.push(started.elapsed().as_secs_f64() * 1e3);
        site::revoke(&site.admin);
    }
    median(&times)
}

pub(super) fn memory(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let mut sizes = Vec::new();
    for _ in 0..lab.options.rounds {
        site.load(PREFIX).check()?;
        sizes.push(site::resident_megabytes(&site.server));
    }
    let title = "resident memory at scale 1, MB";
    let goal = Goal::AtMost {
        reach: 25.0,
        aim: 20.0,
    };
    Ok(vec![Row::alone(title, sizes, goal)])
}

pub(super) fn start_up(lab: &Lab) -> Outcome<Vec<Row>> {
    // Each site is started once beforehand, to fill its database.
    let huge = Site::start(100, lab.backend.port)?.stop();
    let large = Site::start(10, lab.backend.port)?.stop();
    let rounds = lab.alternate(|| StartUp::measure(&huge), || StartUp::measure(&large))?;
    let mut sizes = Vec::new();
    let mut times = Vec::new();
    for round in rounds {
        sizes.push(round.map(|start_up| start_up.megabytes));
        times.push(round.map(|start_up| start_up.seconds));
    }
    let peer = "ours at scale 10";
    let goal = Goal::AtMost {
        reach: 12.0,
        aim: 10.0,
    };
    Ok(vec![
        Row::against("resident memory at scale 100, MB", peer, &sizes, goal),
        Row::against("start-up at scale 100, s", peer, &times, goal),
    ])
}

/// How long a server takes to become healthy, and its resident memory then.
struct StartUp {
    seconds: f64,
    megabytes: f64,
}

impl StartUp {
    fn measure(settings: &ServerBuilder) -> Outcome<Self> {
        let started = Instant::now();
        let server = site::serve(settings.clone())?;
        Ok(Self {
            seconds: started.elapsed().as_secs_f64(),
            megabytes: site::resident_megabytes(&server),
        })
    }
}
