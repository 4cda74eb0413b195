//! `magpie-sync run`: the threads that follow the change log and the file system.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use magpie_runtime::{Settings, repeat};
use magpie_store::program::history_of;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::queue::Task;
use super::state::Daemon;
use super::watcher::{Events, Watcher};
use super::{Outcome, log, status, tasks};

const DEFAULT_INTERVAL_SECONDS: u64 = 3600;
/// How long a reader of the change log sleeps if nothing is written.
const LONGEST_IDLE: Duration = Duration::from_secs(5);
/// How often the main thread looks for a signal, and for a reason to start a full pass.
const TICK: Duration = Duration::from_millis(100);

/// Works until the process is told to stop.
pub(super) fn run(mut daemon: Daemon, settings: &Settings, listen: Option<SocketAddr>) -> Outcome {
    let seconds = settings.parse::<NonZeroU64>("MAGPIE_RECONCILE_INTERVAL")?;
    let interval = Duration::from_secs(seconds.map_or(DEFAULT_INTERVAL_SECONDS, u64::from));
    daemon.watcher = Some(Watcher::new()?);
    let daemon = Arc::new(daemon);
    let must_stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register(signal, Arc::clone(&must_stop))?;
    }
    settings.warn_of_misspellings();
    daemon.store.follow()?;

    // Both cursors exist before the first full pass begins, so no change can fall between the two.
    daemon.store.cursor(log::WORKSPACES_CURSOR)?;
    log::map_permissions(&daemon)?;

    let has_lost_events = Arc::new(AtomicBool::new(false));
    start_threads(&daemon, Arc::clone(&has_lost_events))?;
    if let Some(address) = listen {
        let listener = TcpListener::bind(address)
            .map_err(|error| format!("cannot listen on {address}: {error}"))?;
        spawn(&daemon, "status", move |daemon| {
            status::answer_next(daemon, &listener)
        })?;
    }
    tracing::info!("following the change log and the file system");

    let mut last_pass: Option<Instant> = None;
    let mut last_history = daemon.store.with_snapshot(history_of);
    while !must_stop.load(Ordering::Relaxed) {
        // No entry of the log tells of the writes that a failover or a restore has undone.
        let history = daemon.store.with_snapshot(history_of);
        if has_lost_events.swap(false, Ordering::Relaxed) || history != last_history {
            last_pass = None;
        }
        last_history = history;
        let is_due = last_pass.is_none_or(|time| time.elapsed() >= interval);
        if is_due && tasks::queue_everything(&daemon).is_ok() {
            last_pass = Some(Instant::now());
        }
        std::thread::sleep(TICK);
    }
    // Every step can be done again, so the threads need not be waited for.
    Ok(())
}

fn start_threads(daemon: &Arc<Daemon>, has_lost_events: Arc<AtomicBool>) -> io::Result<()> {
    let has_lost_entries = Arc::clone(&has_lost_events);
    spawn(daemon, "dispatch", move |daemon| {
        let outcome = read_log_and_wait(daemon, log::dispatch);
        if outcome.is_err() {
            has_lost_entries.store(true, Ordering::Relaxed);
        }
        outcome
    })?;
    spawn(daemon, "mapping", |daemon| {
        read_log_and_wait(daemon, log::map_permissions)
    })?;
    for handler in daemon.handlers() {
        spawn(daemon, handler.name(), move |daemon| {
            let queue = daemon.queues.of(handler);
            queue.work(|task| tasks::attempt(daemon, handler, task));
            Ok(())
        })?;
    }
    spawn(daemon, "watcher", move |daemon| {
        pass_events_on(daemon, &has_lost_events)
    })
}

/// Does `round` again and again, on a thread of its own. It must itself wait for work.
fn spawn(
    daemon: &Arc<Daemon>,
    name: &str,
    round: impl Fn(&Daemon) -> Outcome + Send + 'static,
) -> io::Result<()> {
    let daemon = Arc::clone(daemon);
    repeat(name, Duration::ZERO, move || round(&daemon))
}

fn read_log_and_wait(daemon: &Daemon, read: fn(&Daemon) -> Outcome) -> Outcome {
    // The revision is taken first, so that a write during the reading ends the wait at once.
    let seen = daemon.store.snapshot().revision();
    read(daemon)?;
    daemon.store.wait_past(seen, LONGEST_IDLE);
    Ok(())
}

fn pass_events_on(daemon: &Daemon, has_lost_events: &AtomicBool) -> Outcome {
    let watcher = daemon.watcher.as_ref().ok_or("there is no watcher")?;
    let Events::About(tasks) = watcher.wait()? else {
        tracing::warn!("file events were lost; looking at everything");
        has_lost_events.store(true, Ordering::Relaxed);
        return Ok(());
    };
    for task in tasks {
        match task {
            // The only folder of a user that is watched is their datastore.
            Task::User(_) => {
                daemon.queues.publisher.add([task.clone()]);
                daemon.queues.modes.add([task]);
            }
            Task::Output(_) | Task::Trash => daemon.queues.files.add([task]),
        }
    }
    Ok(())
}
