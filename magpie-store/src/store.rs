//! The handle to a database, and the snapshot that it keeps.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use magpie_services::{AccountRules, ServiceTypes};
use parking_lot::{Condvar, Mutex};

use crate::database::{Borrowed, Connection, Mode, Pool, prepare_schema};
use crate::policy::{Snapshot, load};
use crate::work::ParsedTrees;
use crate::{DatabaseUrl, StoreError};

/// A database, and a snapshot of its policy. Clones share both.
///
/// Methods that reach the database block; call them off an async runtime's threads.
/// [`Store::snapshot`] never does.
#[derive(Clone)]
pub struct Store(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) url: DatabaseUrl,
    pub(crate) options: StoreOptions,
    pub(crate) pool: Pool,
    snapshot: ArcSwap<Snapshot>,
    /// Held while the snapshot is replaced, so that an older one never takes a newer one's place.
    advancing: Mutex<()>,
    /// Held while the policy is read afresh, so that many callers do not each read it.
    pub(crate) reloading: Mutex<()>,
    /// This process's writers queue here, and not on the database with a connection each.
    pub(crate) writing: Mutex<()>,
    /// Wakes those who wait for a newer snapshot.
    published: Condvar,
    /// Held by a waiter from its look at the snapshot until it sleeps on `published`.
    waiting: Mutex<()>,
    pub(crate) parsed_trees: Mutex<ParsedTrees>,
    opened: Instant,
    /// Milliseconds after `opened` at which the snapshot was last known to be current.
    confirmed: AtomicU64,
}

/// How to open a [`Store`].
///
/// ```
/// # use magpie_store::*;
/// # let folder = tempfile::tempdir()?;
/// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
/// let mut options = StoreOptions::default();
/// options.migrate = false;
/// assert!(matches!(Store::open(&url, options), Err(StoreError::NotMigrated)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoreOptions {
    /// The service types that this program knows.
    pub types: ServiceTypes,
    /// The demands on new user names and passwords.
    pub rules: AccountRules,
    /// Whether a missing or old schema is brought up to date. True by default.
    pub migrate: bool,
    /// How many times to try while the database comes up, two seconds apart. Once by default.
    pub attempts: u32,
    /// Seconds for which a one-time link works. A day by default.
    pub link_lifetime: u64,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self {
            types: ServiceTypes::built_in(),
            rules: AccountRules::default(),
            migrate: true,
            attempts: 1,
            link_lifetime: 86400,
        }
    }
}

impl Store {
    /// The format of the databases that this version writes.
    pub const FORMAT: i64 = crate::database::FORMAT;

    /// Connects, migrates and reads the whole policy. To see what other processes write, also call
    /// [`Store::follow`].
    pub fn open(url: &DatabaseUrl, options: StoreOptions) -> Result<Self, StoreError> {
        let (snapshot, target) = retry(options.attempts, || {
            let (mut connection, target) = Connection::open_best(url)?;
            prepare_schema(&mut connection, options.migrate)?;
            let snapshot = connection
                .transaction(Mode::Read, |connection| load(connection, &options.types))?;
            Ok((snapshot, target))
        })?;
        Ok(Self(Arc::new(Shared {
            url: url.clone(),
            options,
            pool: Pool::new(url.clone(), target),
            snapshot: ArcSwap::from_pointee(snapshot),
            advancing: Mutex::new(()),
            reloading: Mutex::new(()),
            writing: Mutex::new(()),
            published: Condvar::new(),
            waiting: Mutex::new(()),
            parsed_trees: Mutex::default(),
            opened: Instant::now(),
            confirmed: AtomicU64::new(0),
        })))
    }

    /// The latest snapshot. It takes no lock and never waits for a writer.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.0.snapshot.load_full()
    }

    /// Looks at the latest snapshot, without the shared counter that [`Store::snapshot`] must
    /// touch.
    pub fn with_snapshot<T>(&self, look: impl FnOnce(&Snapshot) -> T) -> T {
        look(&self.0.snapshot.load())
    }

    /// How long ago the snapshot was last known to be current. A gateway should refuse requests
    /// once this grows long.
    pub fn staleness(&self) -> Duration {
        let confirmed = Duration::from_millis(self.0.confirmed.load(Ordering::Relaxed));
        self.0.opened.elapsed().saturating_sub(confirmed)
    }

    /// Waits until the snapshot is past `revision`, or the time is up. Returns whether it is.
    pub fn wait_past(&self, revision: u64, timeout: Duration) -> bool {
        let is_behind = |_: &mut ()| self.with_snapshot(Snapshot::revision) <= revision;
        let mut waiting = self.0.waiting.lock();
        let wait = self
            .0
            .published
            .wait_while_for(&mut waiting, is_behind, timeout);
        !wait.timed_out()
    }

    /// The demands on new user names and passwords.
    pub fn rules(&self) -> &AccountRules {
        &self.0.options.rules
    }

    pub(crate) fn connection(&self) -> Result<Borrowed, StoreError> {
        self.0.pool.get()
    }

    /// Publishes `next`, which was made from `known`. Another thread may have published something
    /// else since: `next` then replaces only an earlier revision of its own history. Returns
    /// whether the latest snapshot includes `next`.
    pub(crate) fn offer(&self, known: &Arc<Snapshot>, next: &Arc<Snapshot>) -> bool {
        let _advancing = self.0.advancing.lock();
        let latest = self.snapshot();
        if !Arc::ptr_eq(known, &latest) {
            if next.history != latest.history {
                return false;
            }
            if next.revision <= latest.revision {
                return true;
            }
        }
        self.publish(Arc::clone(next));
        true
    }

    fn publish(&self, snapshot: Arc<Snapshot>) {
        self.0.snapshot.store(snapshot);
        // Taking the lock lets a waiter that has just seen the old snapshot fall asleep first, so
        // that it does not miss the call.
        drop(self.0.waiting.lock());
        self.0.published.notify_all();
    }

    /// Notes that the snapshot holds everything that was committed before `moment`.
    pub(crate) fn confirm(&self, moment: Instant) {
        let millis =
            u64::try_from(moment.duration_since(self.0.opened).as_millis()).unwrap_or(u64::MAX);
        self.0.confirmed.fetch_max(millis, Ordering::Relaxed);
    }
}

/// Tries again while the database is unavailable.
pub(crate) fn retry<T>(
    attempts: u32,
    mut work: impl FnMut() -> Result<T, StoreError>,
) -> Result<T, StoreError> {
    for attempt in 1..attempts {
        match work() {
            Err(error @ StoreError::Unavailable(_)) => {
                tracing::warn!("attempt {attempt} of {attempts}: {error}")
            }
            outcome => return outcome,
        }
        std::thread::sleep(Duration::from_secs(2));
    }
    work()
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.0.url).finish()
    }
}
