//! A store's connections, which must not go on using a server that has been replaced.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use diesel::r2d2::{self, ManageConnection, NopErrorHandler, PooledConnection, R2D2Connection};

use super::{Connection, DatabaseUrl, Target, query};
use crate::StoreError;

/// For how long a connection to PostgreSQL is used. A former primary that is still running gives no
/// sign that its address leads elsewhere: only connecting again finds that out.
const LIFETIME: Duration = Duration::from_secs(60);

pub(crate) struct Pool {
    connections: r2d2::Pool<Manager>,
    manager: Manager,
}

impl Pool {
    /// `first_target` holds until the first renewal. From then on only the primary will do.
    pub(crate) fn new(url: DatabaseUrl, first_target: Target) -> Self {
        let manager = Manager {
            url,
            first_target,
            generation: Arc::default(),
        };
        let connections = r2d2::Pool::builder()
            .max_size(8)
            .min_idle(Some(0))
            .connection_timeout(Duration::from_secs(3))
            .idle_timeout(Some(LIFETIME))
            .error_handler(Box::new(NopErrorHandler))
            .build_unchecked(manager.clone());
        Self {
            connections,
            manager,
        }
    }

    pub(crate) fn get(&self) -> Result<Borrowed, StoreError> {
        let connection = self.connections.get().map_err(StoreError::unavailable)?;
        Ok(Borrowed(connection))
    }

    /// A connection to the primary that its caller keeps.
    pub(crate) fn open_apart(&self) -> Result<Opened, StoreError> {
        self.manager
            .open(self.manager.generation(), Target::Primary)
    }

    /// Retires every connection that is open, so that the URL is resolved afresh.
    pub(crate) fn renew(&self) {
        self.manager.generation.fetch_add(1, Ordering::SeqCst);
    }

    pub(crate) fn is_retired(&self, opened: &Opened) -> bool {
        self.manager.is_retired(opened)
    }

    /// Gives up the standby that the store was opened on, if it was.
    pub(crate) fn require_primary(&self) {
        if self.manager.target(self.manager.generation()) == Target::Any {
            self.renew();
        }
    }
}

/// A connection, and when it was made.
pub(crate) struct Opened {
    pub(crate) connection: Connection,
    generation: u64,
    since: Instant,
}

impl Opened {
    pub(crate) fn is_old(&self) -> bool {
        self.connection.is_postgres() && self.since.elapsed() >= LIFETIME
    }

    /// Gives it another lifetime.
    pub(crate) fn prolong(&mut self) {
        self.since = Instant::now();
    }
}

/// A connection that goes back to the pool when it is dropped.
pub(crate) struct Borrowed(PooledConnection<Manager>);

impl Deref for Borrowed {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0.connection
    }
}

impl DerefMut for Borrowed {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0.connection
    }
}

/// Opens and checks connections.
#[derive(Clone)]
struct Manager {
    url: DatabaseUrl,
    first_target: Target,
    /// How many times the pool has been renewed.
    generation: Arc<AtomicU64>,
}

impl Manager {
    fn generation(&self) -> u64 {
        self.generation.load(Ordering::SeqCst)
    }

    fn target(&self, generation: u64) -> Target {
        match generation {
            0 => self.first_target,
            _ => Target::Primary,
        }
    }

    fn open(&self, generation: u64, target: Target) -> Result<Opened, StoreError> {
        Ok(Opened {
            connection: Connection::open(&self.url, target)?,
            generation,
            since: Instant::now(),
        })
    }

    fn is_retired(&self, opened: &Opened) -> bool {
        opened.generation != self.generation()
    }
}

impl ManageConnection for Manager {
    type Connection = Opened;
    type Error = StoreError;

    fn connect(&self) -> Result<Opened, StoreError> {
        let generation = self.generation();
        self.open(generation, self.target(generation))
    }

    fn is_valid(&self, opened: &mut Opened) -> Result<(), StoreError> {
        if self.is_retired(opened) || opened.is_old() {
            return Err(StoreError::unavailable("a connection is being replaced"));
        }
        opened.connection.on_postgres("SELECT 1")
    }

    fn has_broken(&self, opened: &mut Opened) -> bool {
        std::thread::panicking()
            || query!(&mut opened.connection, |db| Ok(db.is_broken())).unwrap_or(true)
    }
}
