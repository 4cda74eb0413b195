//! How often something may happen within a sliding window. Each node counts for itself.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use parking_lot::RwLock;

/// Beyond this many keys, the least busy half is forgotten, so that a flood of keys cannot fill the
/// memory.
const MOST_KEYS: usize = 100_000;

/// Allows each key so many events in any window of time.
pub(crate) struct RateLimit<K> {
    most: usize,
    /// The length of the window, in seconds.
    window: u64,
    /// The Unix times of the events of each key, oldest first.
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
        let Some(times) = all.get_mut(key) else {
            return;
        };
        times.pop_back();
        if times.is_empty() {
            all.remove(key);
        }
    }

    /// As [`RateLimit::count`], but counts nothing. It is cheap while nothing has been counted.
    pub(crate) fn check(&self, key: impl FnOnce() -> K, now: fn() -> u64) -> Result<(), u64> {
        let all = self.times.read();
        if all.is_empty() {
            return Ok(());
        }
        let full = all.get(&key()).filter(|times| times.len() >= self.most);
        let Some(oldest) = full.and_then(VecDeque::front) else {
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
        if all.len() >= MOST_KEYS {
            forget_least_busy(&mut all);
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

fn forget_least_busy<K>(all: &mut HashMap<K, VecDeque<u64>>) {
    // Of two keys with as many events, the one with the later event is the busier.
    let activity = |times: &VecDeque<u64>| (times.len(), times.back().copied());
    let mut activities: Vec<_> = all.values().map(activity).collect();
    let (_, median, _) = activities.select_nth_unstable(MOST_KEYS / 2);
    all.retain(|_, times| activity(times) > *median);
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_window_slides_and_keys_are_apart() {
        let limit = super::RateLimit::new(2, 300);
        assert_eq!(limit.count("a", 0), Ok(()));
        assert_eq!(limit.count("a", 100), Ok(()));
        assert_eq!(limit.count("a", 120), Err(180));
        assert_eq!(limit.count("b", 120), Ok(()));
        assert_eq!(limit.count("a", 300), Ok(()));
        assert_eq!(limit.count("a", 301), Err(99));
    }
}
