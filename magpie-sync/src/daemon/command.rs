//! The program's arguments, and its two ways of running.

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clap::Parser;
use magpie_runtime::{Settings, repeat, start_logging};

use super::watcher::Watcher;
use super::{Daemon, Outcome, Task, log, status};

/// Keeps GeoServer, user workspaces and mapped permissions in step with Magpie's database (MAGPIE_DB_URL).
#[derive(Parser)]
#[command(name = "magpie-sync", version)]
enum Command {
    /// Stay up, and follow the change log and the file system
    Run {
        #[command(flatten)]
        file: File,
        /// Serve /health and /metrics here
        #[arg(long, value_name = "ADDR")]
        listen: Option<SocketAddr>,
    },
    /// Repair whatever is out of step, once, and print what was done
    Reconcile {
        #[command(flatten)]
        file: File,
        /// Only print what would be done
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(clap::Args)]
struct File {
    /// Cowbird's file, or a folder of them
    #[arg(long, value_name = "PATH", env = "COWBIRD_CONFIG_PATH")]
    config: PathBuf,
}

/// Runs `magpie-sync` with this process's arguments. A failure is printed.
pub fn main() -> ExitCode {
    let command = Command::parse();
    let outcome = Settings::from_environment()
        .map_err(Into::into)
        .and_then(|settings| {
            start_logging(&settings, tracing::Level::INFO)?;
            match command {
                Command::Run { file, listen } => {
                    run(Daemon::new(&file.config, &settings)?, &settings, listen)
                }
                Command::Reconcile { file, dry_run } => reconcile(&Daemon {
                    is_dry: dry_run,
                    ..Daemon::new(&file.config, &settings)?
                }),
            }
        });
    outcome
        .inspect_err(|error| eprintln!("magpie-sync: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn reconcile(daemon: &Daemon) -> Outcome {
    // A second round picks up what the first made possible, such as modes in a workspace that was just claimed.
    for _ in 0..if daemon.is_dry { 1 } else { 2 } {
        daemon.failures.store(0, Ordering::Relaxed);
        daemon.map_permissions()?;
        for (name, _) in daemon.handlers() {
            daemon
                .everything()?
                .iter()
                .for_each(|task| _ = daemon.attempt(name, task));
        }
    }
    if daemon.actions.load(Ordering::Relaxed) == 0 {
        eprintln!("nothing to do");
    }
    match daemon.failures.load(Ordering::Relaxed) {
        0 => Ok(()),
        count => Err(format!("{count} tasks failed").into()),
    }
}

fn run(daemon: Daemon, settings: &Settings, listen: Option<SocketAddr>) -> Outcome {
    let interval = Duration::from_secs(
        settings
            .parse::<std::num::NonZeroU64>("MAGPIE_RECONCILE_INTERVAL")?
            .map_or(3600, u64::from),
    );
    let (daemon, stops) = (
        Arc::new(Daemon {
            watcher: Some(Watcher::new()?),
            ..daemon
        }),
        Arc::new(AtomicBool::new(false)),
    );
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGINT] {
        signal_hook::flag::register(signal, Arc::clone(&stops))?;
    }
    let spawn = |name: &str, job: Box<dyn Fn(&Daemon) -> Outcome + Send>| {
        let daemon = Arc::clone(&daemon);
        repeat(name, Duration::ZERO, move || job(&daemon))
    };
    settings.warn_of_misspellings();
    daemon.store.follow()?;
    // From here on nothing can be missed: the cursors stand before the first full pass begins.
    daemon.store.cursor(log::WORKSPACES)?;
    daemon.map_permissions()?;
    for (name, job) in [
        ("dispatch", Daemon::dispatch as fn(&Daemon) -> Outcome),
        ("mapping", Daemon::map_permissions),
    ] {
        let following = move |daemon: &Daemon| {
            let seen = daemon.store.snapshot().revision();
            job(daemon).map(|()| _ = daemon.store.wait_past(seen, Duration::from_secs(5)))
        };
        spawn(name, Box::new(following))?;
    }
    for (name, _) in daemon.handlers() {
        let work = move |daemon: &Daemon| {
            daemon
                .handlers()
                .filter(|(other, _)| *other == name)
                .for_each(|(_, queue)| queue.work(|task| daemon.attempt(name, task)));
            Ok(())
        };
        spawn(name, Box::new(work))?;
    }
    let has_lost_events = Arc::new(AtomicBool::new(false));
    let lost = Arc::clone(&has_lost_events);
    spawn(
        "watcher",
        Box::new(move |daemon| pass_events_on(daemon, &lost)),
    )?;
    if let Some(address) = listen {
        let listener = TcpListener::bind(address)
            .map_err(|error| format!("cannot listen on {address}: {error}"))?;
        spawn(
            "status",
            Box::new(move |daemon| Ok(status::answer_next(daemon, &listener)?)),
        )?;
    }
    tracing::info!("following the change log and the file system");
    // Every step can be done again, so the threads need not be waited for.
    let mut last_pass = None::<Instant>;
    while !stops.load(Ordering::Relaxed) {
        last_pass.take_if(|_| has_lost_events.swap(false, Ordering::Relaxed));
        if last_pass.is_none_or(|time| time.elapsed() >= interval)
            && daemon.queue_everything().is_ok()
        {
            last_pass = Some(Instant::now());
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}

fn pass_events_on(daemon: &Daemon, has_lost_events: &AtomicBool) -> Outcome {
    let Some(tasks) = daemon
        .watcher
        .as_ref()
        .ok_or("there is no watcher")?
        .next()?
    else {
        tracing::warn!("file events were lost; looking at everything");
        has_lost_events.store(true, Ordering::Relaxed);
        return Ok(());
    };
    for task in tasks {
        let queues = if matches!(task, Task::User(_)) {
            vec![&daemon.publisher, &daemon.modes]
        } else {
            vec![&daemon.files]
        };
        queues
            .into_iter()
            .for_each(|queue| queue.add([task.clone()]));
    }
    Ok(())
}
