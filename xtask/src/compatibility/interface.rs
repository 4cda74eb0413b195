//! Compares each library's public interface with the release's, using `cargo-semver-checks`.
//!
//! Left to itself, that tool would compile every dependency twice more for each library. We hand
//! it rustdoc's JSON instead, made in our own target folder.
//!
//! The tool sees one crate at a time. It reports an item that moves to another crate as missing,
//! even if the item is re-exported at its old path.

use std::path::Path;

use super::{release, workspace};
use crate::{Outcome, shell, tools};

/// The tool must see private and hidden items to tell what is not part of the interface.
const RUSTDOC_FLAGS: &str = "-Z unstable-options --output-format=json --document-private-items \
                             --document-hidden-items --cap-lints=allow";

pub(super) fn check(scratch: &Path) -> Outcome {
    let source = scratch.join("source");
    let released = scratch.join("released");
    let current = scratch.join("current");
    unpack_release(&source)?;
    describe(&source, &released)?;
    describe(shell::root(), &current)?;

    let mut broken = Vec::new();
    for library in release::LIBRARIES {
        let mut command = tools::CARGO_SEMVER_CHECKS.command()?;
        // A minor release may add but not break. Naming the type makes the versions irrelevant.
        command
            .args(["semver-checks", "--release-type", "minor"])
            .arg("--baseline-rustdoc")
            .arg(released.join(json_name(library)))
            .arg("--current-rustdoc")
            .arg(current.join(json_name(library)));
        eprintln!("xtask: comparing {library} with the release");
        if let Err(error) = shell::run(&mut command) {
            eprintln!("xtask: {error}");
            broken.push(*library);
        }
    }
    if !broken.is_empty() {
        return Err(format!("not shown to be compatible: {}", broken.join(", ")).into());
    }
    Ok(())
}

/// The commit is added to the release's version, as in `1.2.3+abcdef0`. That keeps its packages
/// apart from ours in the target folder, and still meets their requirements of each other.
fn unpack_release(root: &Path) -> Outcome {
    release::unpack("", root)?;
    let manifest = std::fs::read_to_string(root.join("Cargo.toml"))?;
    let version = manifest
        .lines()
        .find_map(|line| line.strip_prefix("version = \"")?.strip_suffix('"'))
        .ok_or("the release's manifest has no version")?;
    workspace::edit_manifest(
        root,
        &format!("\nversion = \"{version}\""),
        &format!("\nversion = \"{version}+{}\"", release::COMMIT),
    )?;
    workspace::use_our_lock_file(root)
}

/// Writes the JSON of each library of the workspace in `root` into `destination`.
fn describe(root: &Path, destination: &Path) -> Outcome {
    // Every workspace writes the same file names here, so the folder is emptied first, even of
    // HTML. That way no file can pass for that of another workspace.
    let written = shell::target().join("doc");
    shell::remove_folder(&written)?;
    let mut command = workspace::cargo(root, &["doc", "--lib", "--no-deps"]);
    command
        .env("RUSTDOC", shell::root().join("xtask/unstable-rustdoc"))
        .env("RUSTDOCFLAGS", RUSTDOC_FLAGS);
    shell::run(&mut command)?;
    std::fs::rename(written, destination)?;
    Ok(())
}

fn json_name(library: &str) -> String {
    format!("{}.json", library.replace('-', "_"))
}
