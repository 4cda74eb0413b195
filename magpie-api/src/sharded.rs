//! State of which each thread has its own, so that workers share no cache line.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::{Mutex, MutexGuard};

const SHARDS: usize = 32;

#[derive(Default)]
pub(crate) struct Sharded<T>([Shard<T>; SHARDS]);

/// A shard is aligned to two cache lines, since processors fetch them in pairs.
#[derive(Default)]
#[repr(align(128))]
struct Shard<T>(Mutex<T>);

impl<T> Sharded<T> {
    /// This thread's shard. It is shared only where there are more threads than shards.
    #[expect(
        clippy::indexing_slicing,
        reason = "the index is a remainder of the length"
    )]
    pub(crate) fn own(&self) -> MutexGuard<'_, T> {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static THREAD: usize = NEXT.fetch_add(1, Ordering::Relaxed));
        self.0[THREAD.with(|number| number % SHARDS)].0.lock()
    }

    /// A copy of every shard. Each is locked only while it is copied.
    pub(crate) fn copies(&self) -> Vec<T>
    where
        T: Clone,
    {
        self.0.iter().map(|shard| shard.0.lock().clone()).collect()
    }
}
