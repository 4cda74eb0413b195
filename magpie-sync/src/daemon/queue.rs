//! What one handler has yet to look at. A task that fails comes back later, and holds up no other.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use magpie_core::UserId;
use parking_lot::{Condvar, Mutex};

/// A burst of events, such as the files of one shapefile, is given this long to end.
const SETTLING: Duration = Duration::from_millis(150);

/// Something to compare with how it should be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    User(UserId),
    /// A path among the WPS outputs, with all under it.
    Output(Vec<String>),
}

#[derive(Default)]
pub(super) struct Queue {
    /// When each is due, and how often it has failed.
    tasks: Mutex<BTreeMap<Task, (Instant, u32)>>,
    added: Condvar,
}

impl Queue {
    pub(super) fn add(&self, tasks: impl IntoIterator<Item = Task>) {
        let (mut all, due) = (self.tasks.lock(), Instant::now() + SETTLING);
        tasks.into_iter().for_each(|task| {
            _ = all
                .entry(task)
                .and_modify(|it| it.0 = it.0.min(due))
                .or_insert((due, 0))
        });
        self.added.notify_all();
    }

    pub(super) fn len(&self) -> usize {
        self.tasks.lock().len()
    }

    /// Waits for tasks that are due, and does them in the order in which they came.
    pub(super) fn work(&self, mut run: impl FnMut(&Task) -> bool) {
        let mut all = self.tasks.lock();
        let next = all
            .values()
            .map(|(due, _)| *due)
            .min()
            .unwrap_or(Instant::now() + Duration::from_secs(60));
        self.added.wait_until(&mut all, next);
        let now = Instant::now();
        let mut due: Vec<_> = all.extract_if(.., |_, (due, _)| *due <= now).collect();
        drop(all);
        due.sort_by_key(|(_, (due, _))| *due);
        for (task, (_, failures)) in due.into_iter().filter(|(task, _)| !run(task)) {
            self.tasks.lock().entry(task).or_insert((
                Instant::now() + Duration::from_millis(500 << failures.min(5)),
                failures + 1,
            ));
        }
    }
}
