//! `magpie-sync`. Each handler compares how things are with how they should be, so any step can be done twice, and a
//! start after a crash is like any other.

mod command;
mod config;
mod folder;
mod geoserver;
mod homes;
mod log;
mod made;
mod outputs;
mod queue;
mod sections;
mod status;
mod watcher;

use std::collections::BTreeSet;
use std::error::Error;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use magpie_core::UserId;
use magpie_runtime::{Client, Settings, Trust};
use magpie_store::{Actor, LogEntry, Store, Transaction};
use parking_lot::Mutex;

pub use self::command::main;
use self::config::Config;
use self::queue::{Queue, Task};

const ACTOR: &str = "workspace sync";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

struct Daemon {
    store: Store,
    config: Config,
    client: Client,
    is_dry: bool,
    plan: Mutex<Plan>,
    /// `reconcile` has none.
    watcher: Option<watcher::Watcher>,
    files: Queue,
    publisher: Queue,
    modes: Queue,
    actions: AtomicU64,
    failures: AtomicU64,
}

/// What a dry run has promised. It does none of it, so each handler finds the same things missing.
#[derive(Default)]
struct Plan {
    lines: BTreeSet<String>,
    /// The users whose folder a real run would have made by now.
    homes: BTreeSet<UserId>,
}

/// Ends a transaction that must not be committed.
#[derive(Debug, thiserror::Error)]
#[error("this is a dry run")]
struct DryRun;

impl Daemon {
    fn new(path: &Path, settings: &Settings) -> Outcome<Self> {
        let timeout = Duration::from_secs(settings.parse("COWBIRD_REQUEST_TIMEOUT")?.unwrap_or(5));
        let (config, url) = (Config::read(path, settings)?, settings.database_url()?);
        let store = Store::open(&url, settings.store_options()?)?;
        if store.snapshot().revision() == 0 {
            tracing::warn!(
                "the database {url} is empty; is it the server's? See MAGPIE_DB_URL and MAGPIE_DATA_DIR"
            );
        }
        Ok(Self {
            config,
            client: Client::new(Trust::for_backends(settings)?, timeout, 1 << 20),
            store,
            is_dry: false,
            plan: Mutex::default(),
            watcher: None,
            files: Queue::default(),
            publisher: Queue::default(),
            modes: Queue::default(),
            actions: AtomicU64::new(0),
            failures: AtomicU64::new(0),
        })
    }

    /// The active handlers, in the order in which one pass runs them.
    fn handlers(&self) -> impl Iterator<Item = (&'static str, &Queue)> {
        let geoserver = self
            .config
            .geoserver
            .iter()
            .flat_map(|_| [("geoserver", &self.publisher), ("modes", &self.modes)]);
        self.config
            .file_system
            .iter()
            .map(|_| ("files", &self.files))
            .chain(geoserver)
    }

    /// Returns whether the task is done.
    fn attempt(&self, handler: &str, task: &Task) -> bool {
        let outcome = match (
            handler,
            task,
            &self.config.file_system,
            &self.config.geoserver,
        ) {
            ("files", _, Some(config), _) => outputs::Outputs::run(self, config, task),
            ("geoserver", Task::User(id), _, Some(config)) => geoserver::publish(self, config, *id),
            ("modes", Task::User(id), _, Some(config)) => {
                geoserver::reconcile_modes(self, config, *id)
            }
            _ => Ok(()),
        };
        let failed = outcome
            .inspect_err(
                |error| tracing::warn!(handler, ?task, cause = ?error.to_string(), "a task failed"),
            )
            .is_err();
        self.failures.fetch_add(failed.into(), Ordering::Relaxed);
        !failed
    }

    /// Every user, those who are gone but have left something behind, and all outputs.
    fn everything(&self) -> Outcome<BTreeSet<Task>> {
        let mut users: Vec<_> = self
            .store
            .refresh()?
            .policy()
            .users()
            .map(|user| user.id)
            .chain(geoserver::claimants(self)?)
            .collect();
        for root in self
            .config
            .file_system
            .iter()
            .map(|it| &it.workspaces)
            .chain(self.config.geoserver.iter().map(|it| &it.workspaces))
        {
            users.extend(self.tenants(root)?);
        }
        for prefix in ["modes ", made::PREFIX] {
            users.extend(
                self.store
                    .memo_scopes(prefix)?
                    .into_iter()
                    .filter_map(|id| id.parse().ok())
                    .map(UserId::new),
            );
        }
        Ok(users
            .into_iter()
            .map(Task::User)
            .chain([Task::Output(Vec::new())])
            .collect())
    }

    fn queue_everything(&self) -> Outcome {
        let tasks = self.everything()?;
        self.handlers()
            .for_each(|(_, queue)| queue.add(tasks.iter().cloned()));
        Ok(())
    }

    /// The name of a user who is to have a workspace. The built-in accounts have none.
    fn user_name(&self, id: UserId) -> Outcome<Option<String>> {
        let snapshot = self.store.refresh()?;
        let roles = snapshot.policy().roles();
        let is_built_in = roles.anonymous_user == Some(id)
            || (roles.administrator == Some(id)
                && self
                    .store
                    .memo::<serde_json::Value>("home", &id.to_string())?
                    .is_none());
        Ok(snapshot
            .policy()
            .user(id)
            .filter(|_| !is_built_in)
            .map(|user| user.name.clone()))
    }

    /// Does one step outside the database, and says so. A dry run only says so. Returns whether it was done.
    fn act(&self, what: String, step: impl FnOnce() -> Outcome) -> Outcome<bool> {
        if !self.is_dry {
            step().map_err(|error| format!("cannot {what}: {error}"))?;
        }
        self.report(&what);
        Ok(!self.is_dry)
    }

    fn report(&self, what: &str) {
        if self.is_dry && !self.plan.lock().lines.insert(what.to_owned()) {
            return;
        }
        self.actions.fetch_add(1, Ordering::Relaxed);
        let what = what.replace(char::is_control, "\u{fffd}");
        if self.watcher.is_some() {
            tracing::info!("{what}")
        } else {
            println!("{what}")
        }
    }

    fn write(&self, work: impl FnOnce(&mut Transaction<'_>) -> Outcome) -> Outcome {
        self.write_as(ACTOR, work)
    }

    /// Writes, and says what changed. A dry run only says so.
    fn write_as(&self, actor: &str, work: impl FnOnce(&mut Transaction<'_>) -> Outcome) -> Outcome {
        let mut entries = Vec::<LogEntry>::new();
        let outcome = self.store.write(&Actor::new(actor), |transaction| {
            work(transaction)?;
            entries = transaction.preview();
            if self.is_dry {
                Err(Box::<dyn Error>::from(DryRun))
            } else {
                Ok(())
            }
        });
        outcome.or_else(|error| {
            if error.is::<DryRun>() {
                Ok(())
            } else {
                Err(error)
            }
        })?;
        entries
            .iter()
            .for_each(|entry| self.report(&entry.summary()));
        Ok(())
    }
}
