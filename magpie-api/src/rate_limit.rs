//! How often something may happen within a sliding window. Each node counts for itself.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use parking_lot::RwLock;

/// Beyond this many keys, the least busy half is forgotten, so that a flood of keys cannot fill the memory.
const MOST_KEYS: usize = 100_000;

pub(crate) struct RateLimit<K> {
    pub(crate) most: usize,
    pub(crate) window: u64,
    times: RwLock<HashMap<K, VecDeque<u64>>>,
}

impl<K: Hash + Eq> RateLimit<K> {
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
        if all
            .get_mut(key)
            .is_some_and(|times| times.pop_back().is_some() && times.is_empty())
        {
            all.remove(key);
        }
    }

    /// As [`RateLimit::count`], but counts nothing. It is cheap while nothing has been counted.
    pub(crate) fn check(&self, key: impl FnOnce() -> K, now: fn() -> u64) -> Result<(), u64> {
        let all = self.times.read();
        let full = if all.is_empty() {
            None
        } else {
            all.get(&key()).filter(|times| times.len() >= self.most)
        };
        full.and_then(VecDeque::front)
            .map(|oldest| (oldest + self.window).saturating_sub(now()))
            .filter(|wait| *wait > 0)
            .map_or(Ok(()), Err)
    }

    /// Counts one event at the Unix time `now`, unless the limit is reached; the error is then the seconds to wait.
    pub(crate) fn count(&self, key: K, now: u64) -> Result<(), u64> {
        let mut all = self.times.write();
        if all.len() >= MOST_KEYS {
            let mut latest: Vec<_> = all
                .values()
                .map(|times| (times.len(), times.back().copied()))
                .collect();
            let median = *latest.select_nth_unstable(MOST_KEYS / 2).1;
            all.retain(|_, times| (times.len(), times.back().copied()) > median);
        }
        let times = all.entry(key).or_default();
        times.retain(|time| time + self.window > now);
        match times.front() {
            Some(oldest) if times.len() >= self.most => Err(oldest + self.window - now),
            _ => {
                times.push_back(now);
                Ok(())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_window_slides_and_keys_are_apart() {
        let limit = super::RateLimit::new(2, 300);
        let outcomes = [
            ("a", 0),
            ("a", 100),
            ("a", 120),
            ("b", 120),
            ("a", 300),
            ("a", 301),
        ]
        .map(|(key, now)| limit.count(key, now));
        assert_eq!(
            outcomes,
            [Ok(()), Ok(()), Err(180), Ok(()), Ok(()), Err(99)]
        );
    }
}
