//! The program `magpie-sync`, which keeps GeoServer, the users' workspaces and mapped permissions
//! in step with Magpie.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     magpie_sync::main()
//! }
//! ```

mod daemon;
mod held;
// The server and the command run these too. They are not part of this crate's stable interface.
#[doc(hidden)]
pub mod discovery;
#[doc(hidden)]
pub mod mapping;
#[doc(hidden)]
pub mod webhooks;

pub use daemon::main;
