//! Compiles the release's examples, unchanged, against today's libraries.

use std::path::Path;

use super::{release, workspace};
use crate::{Outcome, shell};

/// Makes a twin of our workspace in `root`, with the release's examples in place of ours.
pub(super) fn check(root: &Path) -> Outcome {
    let examples = format!("examples-{}", release::COMMIT);
    release::unpack("examples", &root.join(&examples))?;
    link_our_packages(root)?;
    std::fs::copy(shell::root().join("Cargo.toml"), root.join("Cargo.toml"))?;
    workspace::edit_manifest(root, "\"examples\"", &format!("\"{examples}\""))?;
    workspace::use_our_lock_file(root)?;

    shell::run(&mut workspace::cargo(root, &["check", "--bins"]))
        .map_err(|error| format!("the release's examples do not compile: {error}").into())
}

/// Each package has the same path from the root as in our workspace, so its build is reused.
fn link_our_packages(root: &Path) -> Outcome {
    for entry in shell::root().read_dir()? {
        let entry = entry?;
        if entry.path().join("Cargo.toml").is_file() {
            std::os::unix::fs::symlink(entry.path(), root.join(entry.file_name()))?;
        }
    }
    Ok(())
}
