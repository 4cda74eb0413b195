//! Making many calls, a few at a time.

use std::num::NonZeroU8;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::progress::Progress;

/// Where there is no terminal, progress is a line for every so many items.
const ITEMS_PER_LINE: usize = 1000;

pub(super) struct Workers<'a> {
    count: NonZeroU8,
    progress: &'a Progress,
}

impl<'a> Workers<'a> {
    pub(super) fn new(count: NonZeroU8, progress: &'a Progress) -> Self {
        Self { count, progress }
    }

    /// The result of the work on each item, in their order. The first error ends the work.
    pub(super) fn map<T: Sync, R: Send, E: Send>(
        &self,
        step: &str,
        items: &[T],
        work: impl Fn(&T) -> Result<R, E> + Sync,
    ) -> Result<Vec<R>, E> {
        let total = items.len();
        self.progress.step(&format!("{step}: {total}"));
        let next = AtomicUsize::new(0);
        let take_turns = || {
            let mut results = Vec::new();
            loop {
                let index = next.fetch_add(1, Relaxed);
                let Some(item) = items.get(index) else {
                    return results;
                };
                self.show(step, index + 1, total);
                let result = work(item);
                if result.is_err() {
                    next.store(total, Relaxed);
                }
                results.push((index, result));
            }
        };
        let mut results = Vec::new();
        thread::scope(|scope| {
            let threads: Vec<_> = (0..self.count.get())
                .map(|_| scope.spawn(take_turns))
                .collect();
            for thread in threads {
                match thread.join() {
                    Ok(done) => results.extend(done),
                    Err(panic) => std::panic::resume_unwind(panic),
                }
            }
        });
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    fn show(&self, step: &str, number: usize, total: usize) {
        let text = format!("{step}: {number} of {total}");
        if number.is_multiple_of(ITEMS_PER_LINE) {
            self.progress.step(&text);
        } else {
            self.progress.detail(&text);
        }
    }
}
