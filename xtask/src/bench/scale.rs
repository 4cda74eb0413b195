//! How speed, memory and start-up change with the size of the site.

use std::time::Instant;

use magpie_testkit::ServerBuilder;

use super::lab::Lab;
use super::row::{Goal, Row, median};
use super::site::{self, Site};
use super::verify::PREFIX;
use crate::Outcome;

const GRANTS: usize = 50;

pub(super) fn verify(lab: &Lab) -> Outcome<Vec<Row>> {
    let pairs = lab.rates(&lab.large()?.load(PREFIX), &lab.small()?.load(PREFIX))?;
    Ok(vec![Row::against(
        "verify at scale 10, requests a second",
        "ours at scale 1",
        pairs,
        Goal::AtLeast(0.9, 1.0),
    )])
}

pub(super) fn grant(lab: &Lab) -> Outcome<Vec<Row>> {
    let time = |site: &Site| {
        let once = |_| {
            let started = Instant::now();
            site::grant(&site.admin);
            let elapsed = started.elapsed();
            site::revoke(&site.admin);
            elapsed.as_secs_f64() * 1e3
        };
        Ok(median(&(0..GRANTS).map(once).collect::<Vec<_>>()))
    };
    let (large, small) = (lab.large()?, lab.small()?);
    let pairs = lab.alternate(|| time(large), || time(small))?;
    Ok(vec![Row::against(
        "one grant at scale 10, ms",
        "ours at scale 1",
        pairs,
        Goal::AtMost(1.5, 1.0),
    )])
}

pub(super) fn memory(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small()?;
    let load = site.load(PREFIX);
    let after_load = |_| load.check().map(|_| site::resident(&site.server));
    let figures = (0..lab.options.rounds)
        .map(after_load)
        .collect::<Outcome<_>>()?;
    Ok(vec![Row::alone(
        "resident memory at scale 1, MB",
        figures,
        Goal::AtMost(45.0, 25.0),
    )])
}

pub(super) fn start_up(lab: &Lab) -> Outcome<Vec<Row>> {
    let filled = |scale| Site::start(scale, lab.backend.port).map(Site::stop);
    let (huge, large) = (filled(100)?, filled(10)?);
    let start = |settings: &ServerBuilder| {
        let started = Instant::now();
        let server = site::serve(settings.clone())?;
        Ok((started.elapsed().as_secs_f64(), site::resident(&server)))
    };
    let rounds = lab.alternate(|| start(&huge), || start(&large))?;
    let (times, sizes) = rounds
        .into_iter()
        .map(|(ours, theirs)| ((ours.0, theirs.0), (ours.1, theirs.1)))
        .unzip();
    let row =
        |title, pairs| Row::against(title, "ours at scale 10", pairs, Goal::AtMost(12.0, 10.0));
    Ok(vec![
        row("resident memory at scale 100, MB", sizes),
        row("start-up at scale 100, s", times),
    ])
}
