//! The daemon, on a real file system with real events.

mod dry_run;
mod failover;
mod layers;
mod mapped_grants;
mod modes;
mod outputs;
mod ownership;
mod recovery;
mod sharing;
mod status;
mod trash;
