//! What the measures share: the options, the backend and the sites.

use std::cell::OnceCell;

use super::load::Load;
use super::nginx::Nginx;
use super::options::Options;
use super::row::Pair;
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

    /// Requests a second under two loads.
    pub(super) fn rates(&self, ours: Load, theirs: Load) -> Outcome<Vec<Pair>> {
        let ours = ours.check()?;
        let theirs = theirs.check()?;
        self.alternate(
            || Ok(ours.run(self.options.seconds)?.rate),
            || Ok(theirs.run(self.options.seconds)?.rate),
        )
    }
}
