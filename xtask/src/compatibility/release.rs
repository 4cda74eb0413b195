//! The last release, as git keeps it.

use std::path::Path;
use std::process::Command;

use tempfile::NamedTempFile;

use crate::{Outcome, shell};

/// The commit of the last release.
pub(super) const COMMIT: &str = "f991e4c";

/// The libraries whose interface was promised in that release.
pub(super) const LIBRARIES: &[&str] = &[
    "magpie-core",
    "magpie-services",
    "magpie-store",
    "magpie-sync",
    "magpie-api",
];

/// Writes what the release has in its folder `source` into `destination`. An empty `source` is
/// the release's root.
pub(super) fn unpack(source: &str, destination: &Path) -> Outcome {
    let commit = format!("{COMMIT}^{{commit}}");
    if let Err(error) = shell::output(&mut git(&["cat-file", "-e", &commit])) {
        return Err(format!(
            "cannot find the last release, commit {COMMIT}. This check needs a git clone with its \
             history, which `git fetch --unshallow` gives to a shallow one.\n{error}"
        )
        .into());
    }
    let archive = NamedTempFile::new()?;
    let tree = format!("{COMMIT}:{source}");
    shell::run(git(&["archive", &tree, "--output"]).arg(archive.path()))?;
    std::fs::create_dir_all(destination)?;
    let mut tar = Command::new("tar");
    tar.arg("-xf").arg(archive.path()).current_dir(destination);
    shell::run(&mut tar)
}

fn git(arguments: &[&str]) -> Command {
    let mut command = Command::new("git");
    command.args(arguments).current_dir(shell::root());
    command
}
