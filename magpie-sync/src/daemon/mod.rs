//! `magpie-sync`. Each handler compares how things are with how they should be, so any step can be
//! done twice, and a start after a crash is like any other.

mod command;
mod config;
mod folder;
mod geoserver;
mod homes;
mod ledger;
mod log;
mod metrics;
mod mirror;
mod outputs;
mod queue;
mod run;
mod sections;
mod state;
mod status;
mod tasks;
mod trash;
mod watcher;

pub use self::command::main;

/// The daemon only logs or prints a failure, and tries again, so it needs no kinds of errors.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
