//! What each handler has yet to look at. A task that fails comes back later, and holds up no other.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use magpie_core::UserId;
use parking_lot::{Condvar, Mutex};

/// A burst of events, such as the files of one shapefile, is given this long to end.
const SETTLING: Duration = Duration::from_millis(150);
/// How long `work` waits on an empty queue.
const LONGEST_IDLE: Duration = Duration::from_secs(60);
/// The pause after a task's first failure. It doubles with each further one, up to a limit.
const FIRST_RETRY: Duration = Duration::from_millis(500);
const MOST_DOUBLINGS: u32 = 5;

/// Something to compare with how it should be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    User(UserId),
    /// A path among the WPS outputs, with all under it.
    Output(Vec<String>),
    /// What has been in the trash for too long.
    Trash,
}

impl Task {
    pub(super) const ALL_OUTPUTS: Self = Self::Output(Vec::new());
}

/// A kind of work with a queue and a thread of its own, so that a GeoServer which is down delays
/// neither links nor modes.
#[derive(Clone, Copy)]
pub(super) enum Handler {
    /// Links outputs and notebooks.
    Files,
    /// Keeps GeoServer's workspaces and layers.
    Publisher,
    /// Keeps the modes of shapefiles and the permissions on their layers alike.
    Modes,
}

impl Handler {
    /// Its name in logs and metrics.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::Publisher => "geoserver",
            Self::Modes => "modes",
        }
    }
}

#[derive(Default)]
pub(super) struct Queues {
    pub(super) files: Queue,
    pub(super) publisher: Queue,
    pub(super) modes: Queue,
}

impl Queues {
    pub(super) fn of(&self, handler: Handler) -> &Queue {
        match handler {
            Handler::Files => &self.files,
            Handler::Publisher => &self.publisher,
            Handler::Modes => &self.modes,
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    waiting: Mutex<BTreeMap<Task, Schedule>>,
    added: Condvar,
}

struct Schedule {
    due: Instant,
    failures: u32,
}

impl Queue {
    /// A task that is waiting already is not doubled, and never put off.
    pub(super) fn add(&self, tasks: impl IntoIterator<Item = Task>) {
        let mut waiting = self.waiting.lock();
        let due = Instant::now() + SETTLING;
        for task in tasks {
            let schedule = waiting.entry(task).or_insert(Schedule { due, failures: 0 });
            schedule.due = schedule.due.min(due);
        }
        self.added.notify_all();
    }

    pub(super) fn len(&self) -> usize {
        self.waiting.lock().len()
    }

    /// Waits for tasks that are due, and attempts them in the order in which they came. `attempt`
    /// returns whether its task is done.
    pub(super) fn work(&self, mut attempt: impl FnMut(&Task) -> bool) {
        let mut waiting = self.waiting.lock();
        let next = waiting.values().map(|schedule| schedule.due).min();
        let deadline = next.unwrap_or(Instant::now() + LONGEST_IDLE);
        self.added.wait_until(&mut waiting, deadline);
        let now = Instant::now();
        let mut due: Vec<_> = waiting
            .extract_if(.., |_, schedule| schedule.due <= now)
            .collect();
        // An attempt may add tasks, so the lock is let go first.
        drop(waiting);
        due.sort_by_key(|(_, schedule)| schedule.due);
        for (task, schedule) in due {
            if !attempt(&task) {
                self.retry(task, schedule.failures);
            }
        }
    }

    /// A task that was added again during its attempt keeps that schedule.
    fn retry(&self, task: Task, earlier_failures: u32) {
        let pause = FIRST_RETRY * 2_u32.pow(earlier_failures.min(MOST_DOUBLINGS));
        self.waiting.lock().entry(task).or_insert(Schedule {
            due: Instant::now() + pause,
            failures: earlier_failures + 1,
        });
    }
}
