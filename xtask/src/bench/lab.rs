//! What the measures share: the options, the backend and the sites.

use std::cell::OnceCell;

use super::load::{Figures, Load};
use super::nginx::Nginx;
use super::options::Options;
use super::row::{Goal, Pair, Row};
use super::site::Site;
use crate::Outcome;

/// Each site is started when a measure first asks for it.
pub(super) struct Lab {
    pub(super) options: Options,
    pub(super) backend: Nginx,
    small_site: OnceCell<Site>,
    large_site: OnceCell<Site>,
}

impl Lab {
    pub(super) fn new(options: Options) -> Outcome<Self> {
        Ok(Self {
            options,
            backend: Nginx::backend()?,
            small_site: OnceCell::new(),
            large_site: OnceCell::new(),
        })
    }

    /// The site at scale 1.
    pub(super) fn small_site(&self) -> Outcome<&Site> {
        self.start_once(&self.small_site, 1)
    }

    /// The site at scale 10.
    pub(super) fn large_site(&self) -> Outcome<&Site> {
        self.start_once(&self.large_site, 10)
    }

    fn start_once<'a>(&self, cell: &'a OnceCell<Site>, scale: u32) -> Outcome<&'a Site> {
        if let Some(site) = cell.get() {
            return Ok(site);
        }
        let site = Site::start(scale, self.backend.port)?;
        Ok(cell.get_or_init(|| site))
    }

    /// Measures both sides in each round. They take turns to go first, so that drift favours
    /// neither.
    pub(super) fn alternate<T>(
        &self,
        mut measure_ours: impl FnMut() -> Outcome<T>,
        mut measure_theirs: impl FnMut() -> Outcome<T>,
    ) -> Outcome<Vec<Pair<T>>> {
        let mut pairs = Vec::new();
        for round in 0..self.options.rounds {
            let ours;
            let theirs;
            if round % 2 == 0 {
                ours = measure_ours()?;
                theirs = measure_theirs()?;
            } else {
                theirs = measure_theirs()?;
                ours = measure_ours()?;
            }
            pairs.push(Pair { ours, theirs });
        }
        Ok(pairs)
    }

    /// The figures of two loads.
    pub(super) fn runs(&self, ours: Load, theirs: Load) -> Outcome<Vec<Pair<Figures>>> {
        let ours = ours.check()?;
        let theirs = theirs.check()?;
        self.alternate(
            || ours.run(self.options.seconds),
            || theirs.run(self.options.seconds),
        )
    }

    /// Requests a second under two loads.
    pub(super) fn rates(&self, ours: Load, theirs: Load) -> Outcome<Vec<Pair>> {
        let runs = self.runs(ours, theirs)?;
        Ok(runs.iter().map(|run| run.map(|it| it.rate)).collect())
    }

    /// A row for the rate, and one for the processor time. The second has a goal if the first has.
    pub(super) fn rate_and_cpu(
        &self,
        title: &str,
        ours: Load,
        peer: &'static str,
        theirs: Load,
        goal: Goal,
    ) -> Outcome<Vec<Row>> {
        let runs = self.runs(ours, theirs)?;
        let rates: Vec<_> = runs.iter().map(|run| run.map(|it| it.rate)).collect();
        let times: Vec<_> = runs.iter().map(|run| run.map(|it| it.cpu)).collect();
        let cpu_goal = match goal {
            Goal::None => Goal::None,
            _ => Goal::AtMost {
                reach: 1.25,
                aim: 1.0,
            },
        };
        Ok(vec![
            Row::against(&format!("{title}, requests a second"), peer, &rates, goal),
            Row::against(
                &format!("{title}, CPU µs a request"),
                peer,
                &times,
                cpu_goal,
            ),
        ])
    }
}
