//! What the daemon's threads share, and the two ways in which they change things: a step outside
//! the database, and a write to it. Both are reported, and a dry run does neither.

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::Display;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use magpie_core::UserId;
use magpie_runtime::{Client, Settings, Trust};
use magpie_store::{Actor, Store, Transaction};
use parking_lot::Mutex;
use serde::Serialize;

use super::Outcome;
use super::config::Config;
use super::queue::{Handler, Queues};
use super::watcher::Watcher;

/// The name under which the handlers' writes appear in the change log.
pub(super) const ACTOR: &str = "workspace sync";
/// How many layers or memos one write may deal with, so that it holds the write lock only briefly.
pub(super) const BATCH: usize = 50;
/// A writer that waits for SQLite looks for its turn every 100 ms.
const PAUSE_AFTER_BATCH: Duration = Duration::from_millis(120);
const DEFAULT_TIMEOUT_SECONDS: u64 = 5;
const MOST_ANSWER_BYTES: u64 = 1 << 20;

pub(super) struct Daemon {
    pub(super) store: Store,
    pub(super) config: Config,
    pub(super) client: Client,
    pub(super) is_dry: bool,
    pub(super) plan: Mutex<Plan>,
    /// Only `magpie-sync run` watches the file system.
    pub(super) watcher: Option<Watcher>,
    pub(super) queues: Queues,
    /// How many steps and changes have been reported.
    pub(super) actions: AtomicU64,
    /// How many attempts at a task have failed.
    pub(super) failures: AtomicU64,
}

/// What a dry run has promised. It does none of it, so each handler finds the same things missing.
#[derive(Default)]
pub(super) struct Plan {
    lines: BTreeSet<String>,
    /// The users whose folder a real run would have made at this point.
    pub(super) homes: BTreeSet<UserId>,
}

/// Ends a transaction that must not be committed.
#[derive(Debug, thiserror::Error)]
#[error("this is a dry run")]
struct DryRun;

impl Daemon {
    pub(super) fn new(config_path: &Path, settings: &Settings) -> Outcome<Self> {
        let seconds = settings.parse("COWBIRD_REQUEST_TIMEOUT")?;
        let timeout = Duration::from_secs(seconds.unwrap_or(DEFAULT_TIMEOUT_SECONDS));
        let config = Config::read(config_path, settings)?;
        let url = settings.database_url()?;
        let store = Store::open(&url, settings.store_options()?)?;
        if store.snapshot().revision() == 0 {
            tracing::warn!(
                "the database {url} is empty; is it the server's? \
                 See MAGPIE_DB_URL and MAGPIE_DATA_DIR"
            );
        }
        Ok(Self {
            store,
            config,
            client: Client::new(Trust::for_backends(settings)?, timeout, MOST_ANSWER_BYTES),
            is_dry: false,
            plan: Mutex::default(),
            watcher: None,
            queues: Queues::default(),
            actions: AtomicU64::new(0),
            failures: AtomicU64::new(0),
        })
    }

    /// The active handlers, in the order in which one pass runs them.
    pub(super) fn handlers(&self) -> Vec<Handler> {
        let mut handlers = Vec::new();
        if self.config.file_system.is_some() {
            handlers.push(Handler::Files);
        }
        if self.config.geoserver.is_some() {
            handlers.extend([Handler::Publisher, Handler::Modes]);
        }
        handlers
    }

    /// Does one step outside the database, and says so. A dry run only says so.
    pub(super) fn act<T, E: Display>(
        &self,
        what: &str,
        step: impl FnOnce() -> Result<T, E>,
    ) -> Outcome {
        if !self.is_dry {
            step().map_err(|error| format!("cannot {what}: {error}"))?;
        }
        self.report(what);
        Ok(())
    }

    /// Counts an action, and logs or prints it. A dry run promises each action only once.
    pub(super) fn report(&self, what: &str) {
        if self.is_dry && !self.plan.lock().lines.insert(what.to_owned()) {
            return;
        }
        self.actions.fetch_add(1, Ordering::Relaxed);
        // Users choose the names of their files, and must not be able to forge a line with one.
        let what = what.replace(char::is_control, "\u{fffd}");
        if self.watcher.is_some() {
            tracing::info!("{what}");
        } else {
            println!("{what}");
        }
    }

    /// Writes a memo, or with `None` deletes it. A dry run leaves the memos as they are.
    pub(super) fn remember(
        &self,
        scope: &str,
        name: &str,
        value: Option<&impl Serialize>,
    ) -> Outcome {
        if !self.is_dry {
            self.store.set_memo(scope, name, value)?;
        }
        Ok(())
    }

    /// Lets other writers have their turn after a full batch, which more may follow.
    pub(super) fn give_way(&self, batch_length: usize) {
        if batch_length == BATCH {
            std::thread::sleep(PAUSE_AFTER_BATCH);
        }
    }

    /// Writes to the database, and says what changed. A dry run only says so.
    pub(super) fn write(
        &self,
        actor: &str,
        work: impl FnOnce(&mut Transaction<'_>) -> Outcome,
    ) -> Outcome {
        let mut entries = Vec::new();
        let outcome = self.store.write(&Actor::new(actor), |transaction| {
            work(transaction)?;
            entries = transaction.preview();
            if self.is_dry {
                return Err(Box::<dyn Error>::from(DryRun));
            }
            Ok(())
        });
        if let Err(error) = outcome
            && !error.is::<DryRun>()
        {
            return Err(error);
        }
        for entry in &entries {
            self.report(&entry.summary());
        }
        Ok(())
    }
}

/// The users that memos are named after. Other names, such as `public`, are passed over.
pub(super) fn user_ids(names: impl IntoIterator<Item = String>) -> Vec<UserId> {
    let numbers = names.into_iter().filter_map(|name| name.parse().ok());
    numbers.map(UserId::new).collect()
}
