//! `cargo xtask licences`: holds every dependency to the rules of `deny.toml`.

use crate::{Outcome, shell, tools};

pub(crate) fn run() -> Outcome {
    let mut command = tools::CARGO_DENY.command()?;
    // Advisories are left out, since they need the network and change while the code does not.
    command.args(["--locked", "check", "licenses", "bans", "sources"]);
    shell::run(&mut command)
}
