//! What the measures share.

use std::cell::OnceCell;

use super::load::Load;
use super::nginx::Nginx;
use super::options::Options;
use super::row::Pairs;
use super::site::Site;
use crate::Outcome;

pub(super) struct Lab {
    pub(super) options: Options,
    pub(super) backend: Nginx,
    small: OnceCell<Site>,
    large: OnceCell<Site>,
}

impl Lab {
    pub(super) fn new(options: Options) -> Outcome<Self> {
        Ok(Self {
            options,
            backend: Nginx::backend()?,
            small: OnceCell::new(),
            large: OnceCell::new(),
        })
    }

    /// The site at scale 1.
    pub(super) fn small(&self) -> Outcome<&Site> {
        self.started(&self.small, 1)
    }

    /// The site at scale 10.
    pub(super) fn large(&self) -> Outcome<&Site> {
        self.started(&self.large, 10)
    }

    fn started<'a>(&self, cell: &'a OnceCell<Site>, scale: u32) -> Outcome<&'a Site> {
        match cell.get() {
            Some(site) => Ok(site),
            None => Site::start(scale, self.backend.port).map(|site| cell.get_or_init(|| site)),
        }
    }

    /// Measures both sides in each round. They take turns to go first, so that drift favours neither.
    pub(super) fn alternate<T>(
        &self,
        ours: impl Fn() -> Outcome<T>,
        theirs: impl Fn() -> Outcome<T>,
    ) -> Outcome<Vec<(T, T)>> {
        let round = |number| {
            if number % 2 == 0 {
                Ok((ours()?, theirs()?))
            } else {
                theirs().and_then(|first| Ok((ours()?, first)))
            }
        };
        (0..self.options.rounds).map(round).collect()
    }

    /// Requests a second under two loads.
    pub(super) fn rates(&self, ours: &Load, theirs: &Load) -> Outcome<Pairs> {
        let (ours, theirs, seconds) = (ours.check()?, theirs.check()?, self.options.seconds);
        self.alternate(
            || Ok(ours.run(seconds)?.rate),
            || Ok(theirs.run(seconds)?.rate),
        )
    }
}
