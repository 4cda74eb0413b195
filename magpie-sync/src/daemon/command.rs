//! The program's arguments, and its two ways of running.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use clap::Parser;
use magpie_runtime::{Settings, start_background_logging};

use super::run::run;
use super::state::Daemon;
use super::{Outcome, log, tasks};

/// Runs `magpie-sync` with this process's arguments. A failure is printed.
pub fn main() -> ExitCode {
    match execute(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("magpie-sync: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Keeps GeoServer, user workspaces and mapped permissions in step with Magpie's database
/// (MAGPIE_DB_URL).
#[derive(Parser)]
#[command(name = "magpie-sync", version)]
enum Command {
    /// Stay up, and follow the change log and the file system
    Run {
        #[command(flatten)]
        file: ConfigFile,
        /// Serve /health and /metrics here
        #[arg(long, value_name = "ADDR")]
        listen: Option<SocketAddr>,
    },
    /// Repair whatever is out of step, once, and print what was done
    Reconcile {
        #[command(flatten)]
        file: ConfigFile,
        /// Only print what would be done
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(clap::Args)]
struct ConfigFile {
    /// Cowbird's file, or a folder of them
    #[arg(long, value_name = "PATH", env = "COWBIRD_CONFIG_PATH")]
    config: PathBuf,
}

fn execute(command: Command) -> Outcome {
    let settings = Settings::from_environment()?;
    let _log = start_background_logging(&settings, tracing::Level::INFO)?;
    match command {
        Command::Run { file, listen } => {
            run(Daemon::new(&file.config, &settings)?, &settings, listen)
        }
        Command::Reconcile { file, dry_run } => {
            let mut daemon = Daemon::new(&file.config, &settings)?;
            daemon.is_dry = dry_run;
            reconcile(&daemon)
        }
    }
}

fn reconcile(daemon: &Daemon) -> Outcome {
    // A second round picks up what the first made possible, such as modes in a workspace that was
    // just claimed. A dry run makes nothing possible.
    let rounds = if daemon.is_dry { 1 } else { 2 };
    for _ in 0..rounds {
        // Only the tasks that fail in the last round count.
        daemon.failures.store(0, Ordering::Relaxed);
        log::map_permissions(daemon)?;
        for handler in daemon.handlers() {
            for task in tasks::everything(daemon)? {
                tasks::attempt(daemon, handler, &task);
            }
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
