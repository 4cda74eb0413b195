//! How often something may happen within a sliding window.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use parking_lot::RwLock;

use crate::http::Network;

/// Beyond this many keys, the least busy half is forgotten, so that a flood of keys cannot fill the
/// memory.
const MOST_KEYS: usize = 100_000;

/// What a limit may count by. A bare IP address is left out, since a caller can have very many:
/// count by its [`Network`].
pub(crate) trait Key: Hash + Eq {}

impl Key for () {}
impl Key for String {}
impl Key for Network {}

/// Allows each key so many events in any window of time.
pub(crate) struct RateLimit<K> {
    most: usize,
    /// The length of the window, in seconds.
    window: u64,
    /// The Unix times of the events of each key, oldest first.
    times: RwLock<HashMap<K, VecDeque<u64>>>,
}

impl<K: Key> RateLimit<K> {
    pub(crate) fn new(most: usize, window: u64) -> Self {
        Self {
            most,
            window,
            times: RwLock::default(),
        }
    }

    /// Takes the latest event back.
    pub(crate) fn forgive(&self, key: &K) {
        let mut all = self.times.write();
        let Some(times) = all.get_mut(key) else {
            return;
        };
        times.pop_back();
        if times.is_empty() {
            all.remove(key);
        }
    }

    /// As [`RateLimit::count`], but counts nothing. The clock is read only for a full key.
    pub(crate) fn check(&self, key: &K, now: fn() -> u64) -> Result<(), u64> {
        let all = self.times.read();
        let Some(oldest) = all.get(key).and_then(|times| self.oldest_if_full(times)) else {
            return Ok(());
        };
        match (oldest + self.window).saturating_sub(now()) {
            0 => Ok(()),
            seconds => Err(seconds),
        }
    }

    /// Counts one event at the Unix time `now`, unless the limit is reached; the error is then the
    /// seconds to wait.
    pub(crate) fn count(&self, key: K, now: u64) -> Result<(), u64> {
        let mut all = self.times.write();
        self.make_room(&mut all, now);
        let times = all.entry(key).or_default();
        times.retain(|time| time + self.window > now);
        if let Some(oldest) = self.oldest_if_full(times) {
            return Err(oldest + self.window - now);
        }
        times.push_back(now);
        Ok(())
    }

    /// Counts an event that has happened anyway, as on another node, at the Unix time `time`.
    pub(crate) fn add(&self, key: K, time: u64) {
        let mut all = self.times.write();
        self.make_room(&mut all, time);
        let times = all.entry(key).or_default();
        times.insert(times.partition_point(|other| *other <= time), time);
        // Up to `most` of the events may yet be taken back, and the rest must then still be there.
        if times.len() > 2 * self.most {
            times.pop_front();
        }
    }

    /// The time of the event that must leave the window before a full key has room again.
    fn oldest_if_full(&self, times: &VecDeque<u64>) -> Option<u64> {
        times.get(times.len().checked_sub(self.most)?).copied()
    }

    fn make_room(&self, all: &mut HashMap<K, VecDeque<u64>>, now: u64) {
        if all.len() < MOST_KEYS {
            return;
        }
        // Keys that were busy long ago must not crowd out those that are being counted.
        all.retain(|_, times| times.back().is_some_and(|time| time + self.window > now));
        if all.len() > MOST_KEYS / 2 {
            forget_least_busy(all);
        }
    }
}

fn forget_least_busy<K>(all: &mut HashMap<K, VecDeque<u64>>) {
    // Of two keys with as many events, the one with the later event is the busier.
    let activity = |times: &VecDeque<u64>| (times.len(), times.back().copied());
    let mut activities: Vec<_> = all.values().map(activity).collect();
    let (_, median, _) = activities.select_nth_unstable(all.len() / 2);
    all.retain(|_, times| activity(times) > *median);
}

#[cfg(test)]
mod tests {
    use super::{Key, MOST_KEYS, RateLimit};

    impl Key for usize {}

    #[test]
    fn the_window_slides_and_keys_are_apart() {
        let limit = RateLimit::new(2, 300);
        assert_eq!(limit.count(1, 0), Ok(()));
        assert_eq!(limit.count(1, 100), Ok(()));
        assert_eq!(limit.count(1, 120), Err(180));
        assert_eq!(limit.count(2, 120), Ok(()));
        assert_eq!(limit.count(1, 300), Ok(()));
        assert_eq!(limit.count(1, 301), Err(99));
    }

    #[test]
    fn the_latest_events_count_in_whatever_order_they_are_learnt() {
        let limit = RateLimit::new(2, 300);
        for time in [100, 10, 50] {
            limit.add((), time);
        }
        assert_eq!(limit.check(&(), || 120), Err(230));
        assert_eq!(limit.count((), 350), Ok(()));
    }

    #[test]
    fn taking_an_event_back_erases_none_that_was_learnt_meanwhile() {
        let limit = RateLimit::new(2, 300);
        assert_eq!(limit.count((), 100), Ok(()));
        limit.add((), 90);
        limit.add((), 95);
        limit.forgive(&());
        assert_eq!(limit.count((), 100), Err(290));
    }

    #[test]
    fn a_full_table_forgets_old_keys_before_live_ones() {
        let limit = RateLimit::new(2, 300);
        for key in 1..MOST_KEYS {
            limit.add(key, 0);
            limit.add(key, 0);
        }
        assert_eq!(limit.count(0, 1000), Ok(()));
        assert_eq!(limit.count(0, 1000), Ok(()));
        assert_eq!(limit.count(0, 1000), Err(300));
    }
}
