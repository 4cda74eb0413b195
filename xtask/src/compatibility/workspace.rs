//! Other workspaces that build in our target folder, and so reuse our dependencies.
//!
//! OpenSSL and aws-lc take minutes to compile. Cargo reuses a dependency only at the same version
//! and with the same features, so these workspaces start from our lock file and are built whole.
//!
//! Cargo tells a workspace's own packages apart by name, version and path from the root. A package
//! that is not ours must differ from ours in one of them, or each is mistaken for the other.

use std::path::Path;
use std::process::Command;

use crate::{Outcome, shell};

/// Pins the dependencies of the workspace in `root` to the versions that ours have.
pub(super) fn use_our_lock_file(root: &Path) -> Outcome {
    std::fs::copy(shell::root().join("Cargo.lock"), root.join("Cargo.lock"))?;
    Ok(())
}

/// Replaces the first `old` in the manifest of the workspace in `root`.
pub(super) fn edit_manifest(root: &Path, old: &str, new: &str) -> Outcome {
    let manifest = root.join("Cargo.toml");
    let text = std::fs::read_to_string(&manifest)?;
    if !text.contains(old) {
        return Err(format!("expected {old:?} in {}", manifest.display()).into());
    }
    std::fs::write(manifest, text.replacen(old, new, 1))?;
    Ok(())
}

/// Cargo, on the whole of the workspace in `root`.
pub(super) fn cargo(root: &Path, arguments: &[&str]) -> Command {
    let mut command = shell::cargo(arguments);
    command
        .args(["--workspace", "--target-dir"])
        .arg(shell::target())
        .current_dir(root);
    command
}
