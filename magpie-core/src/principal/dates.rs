//! Which dated grants and memberships count for one caller.

use super::Principal;
use crate::{Access, Group, GroupId, Holder, Period};

impl<'a> Principal<'a> {
    /// The same caller, who asks at this Unix time.
    ///
    /// Without a time, whatever is dated counts in the way that refuses: an allow as absent and a
    /// deny as present, also when it comes through a dated membership. [`Period`] has an example.
    #[must_use]
    pub fn at(self, now: u64) -> Self {
        Self {
            now: Some(now),
            ..self
        }
    }

    /// The groups whose allows count for it.
    pub fn groups(self) -> impl Iterator<Item = &'a Group> {
        let counting = self.groups.iter();
        counting
            .filter(move |group| self.is_in(**group, Access::Allow))
            .filter_map(move |group| self.policy.group(*group))
    }

    /// The Unix times after its own at which one of its grants or memberships starts or ends, in
    /// order. Nothing that is decided for it changes between two of them.
    pub fn coming_dates(self) -> Vec<u64> {
        let holders: Vec<_> = self.holders().collect();
        let grants = self.policy.dated_grants();
        let periods = grants
            .filter(|grant| holders.contains(&grant.holder))
            .map(|grant| grant.period)
            .chain(self.periods.iter().map(|(_, period)| *period));
        let mut dates: Vec<_> = periods
            .flat_map(|period| [period.start(), period.end()])
            .flatten()
            .filter(|date| self.now.is_none_or(|now| *date > now))
            .collect();
        dates.sort_unstable();
        dates.dedup();
        dates
    }

    /// Whether it is a member, as far as the group's grants of that access go.
    pub(super) fn is_in(self, group: GroupId, access: Access) -> bool {
        self.groups.binary_search(&group).is_ok() && self.is_in_time(Holder::Group(group), access)
    }

    /// Whether no dated membership keeps the holder's grants of that access from counting.
    pub(super) fn is_in_time(self, holder: Holder, access: Access) -> bool {
        let mut periods = self.periods.iter();
        periods
            .all(|(group, period)| holder != Holder::Group(*group) || self.counts(*period, access))
    }

    pub(super) fn counts(self, period: Period, access: Access) -> bool {
        match self.now {
            Some(now) => period.contains(now),
            None => period.is_always() || access == Access::Deny,
        }
    }
}
