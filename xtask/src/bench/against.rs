//! Our server beside that of another commit, to show what a change costs.

use super::lab::Lab;
use super::load::CheckedLoad;
use super::row::{Goal, Pair, Row};
use super::site::{self, Site};
use super::{proxy, verify};
use crate::Outcome;

const PEER: &str = "the other commit";

pub(super) fn measure(lab: &Lab) -> Outcome<Vec<Row>> {
    let Some(other_server) = &lab.options.other_server else {
        return Err("it needs --against FOLDER".into());
    };
    // Both servers are new and get the same loads, since memory depends on what one has been doing.
    let ours = Site::start(1, lab.backend.port)?;
    let theirs = Site::start_with(other_server, 1, lab.backend.port)?;
    let verified = compare(lab, &ours, &theirs, verify::PREFIX)?;
    let proxied = compare(lab, &ours, &theirs, proxy::PREFIX)?;
    let rate = |sample: &Sample| sample.rate;
    let cpu = |sample: &Sample| sample.cpu;
    let memory = |sample: &Sample| sample.memory;
    let data_memory = |sample: &Sample| sample.data_memory;
    Ok(vec![
        row("`/ows/verify`, requests a second", &verified, rate),
        row("`/ows/verify`, CPU µs a request", &verified, cpu),
        row("`/ows/proxy`, 1 KB replies a second", &proxied, rate),
        row("`/ows/proxy`, CPU µs a request", &proxied, cpu),
        row("resident memory, MB", &proxied, memory),
        row("the same, without mapped files", &proxied, data_memory),
    ])
}

/// What one run of a load shows of a server.
struct Sample {
    /// Requests a second.
    rate: f64,
    /// The microseconds of processor time that the server spent on each request.
    cpu: f64,
    /// Resident memory after the run, in MB.
    memory: f64,
    /// The part of it that no file backs. How much of the program's own file is resident depends
    /// on the page cache, and differs by a megabyte or two between runs of one program.
    data_memory: f64,
}

fn compare(
    lab: &Lab,
    ours: &Site,
    theirs: &Site,
    prefix: &'static str,
) -> Outcome<Vec<Pair<Sample>>> {
    let our_load = ours.load(prefix).check()?;
    let their_load = theirs.load(prefix).check()?;
    lab.alternate(
        || sample(ours, &our_load, lab.options.seconds),
        || sample(theirs, &their_load, lab.options.seconds),
    )
}

fn sample(site: &Site, load: &CheckedLoad, seconds: usize) -> Outcome<Sample> {
    let figures = load.run(seconds)?;
    Ok(Sample {
        rate: figures.rate,
        cpu: figures.cpu,
        memory: site::resident_megabytes(&site.server),
        data_memory: site::megabytes(&site.server, "RssAnon"),
    })
}

fn row(title: &str, rounds: &[Pair<Sample>], figure: fn(&Sample) -> f64) -> Row {
    let pairs: Vec<_> = rounds.iter().map(|round| round.map(figure)).collect();
    Row::against(title, PEER, &pairs, Goal::None)
}
