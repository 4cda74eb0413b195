//! Programs that check the code, each installed at a pinned version when it is first needed.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, setup, shell};

/// A program whose package has the same name.
pub(crate) struct Tool {
    name: &'static str,
    version: &'static str,
    source: Source,
}

enum Source {
    /// conda-forge has it ready built. Without micromamba, it is compiled from its crate.
    CondaForge,
    /// It must be compiled from its crate, which takes minutes.
    Crate,
}

pub(crate) const CARGO_DENY: Tool = Tool {
    name: "cargo-deny",
    version: "0.19.0",
    source: Source::CondaForge,
};

/// Each version reads the rustdoc JSON of only a few versions of Rust, so it follows the toolchain.
pub(crate) const CARGO_SEMVER_CHECKS: Tool = Tool {
    name: "cargo-semver-checks",
    version: "0.51.0",
    source: Source::Crate,
};

impl Tool {
    /// Runs the program in the workspace's root. One on `PATH` is preferred to our own copy.
    pub(crate) fn command(&self) -> Outcome<Command> {
        let program = match setup::find(self.name) {
            Some(program) => program,
            None => self.own_copy()?,
        };
        let mut command = Command::new(program);
        command.current_dir(shell::root());
        Ok(command)
    }

    fn own_copy(&self) -> Outcome<PathBuf> {
        let folder = self.folder();
        let program = folder.join("bin").join(self.name);
        if !program.is_file() {
            eprintln!("xtask: installing {} into {}", self.name, folder.display());
            match (&self.source, setup::find("micromamba")) {
                (Source::CondaForge, Some(micromamba)) => self.download(&micromamba, &folder)?,
                _ => self.compile(&folder)?,
            }
        }
        Ok(program)
    }

    /// What is slow to install is kept for the user, so that it outlives `cargo clean` and serves
    /// every clone.
    fn folder(&self) -> PathBuf {
        let parent = match (&self.source, user_cache()) {
            (Source::Crate, Some(cache)) => cache.join("magpie-xtask"),
            _ => shell::target().join("tools"),
        };
        parent.join(format!("{}-{}", self.name, self.version))
    }

    fn download(&self, micromamba: &Path, folder: &Path) -> Outcome {
        // micromamba refuses the folder that an interrupted installation leaves.
        shell::remove_folder(folder)?;
        let mut command = Command::new(micromamba);
        command
            .args(["create", "--yes", "--quiet", "--prefix"])
            .arg(folder)
            .args(["--override-channels", "--channel", "conda-forge"])
            .arg(format!("{}=={}", self.name, self.version));
        shell::run(&mut command)
    }

    fn compile(&self, folder: &Path) -> Outcome {
        let mut command = shell::cargo(&["install", "--locked", "--root"]);
        command
            .arg(folder)
            .arg(format!("{}@{}", self.name, self.version))
            // Optimising a tool would take far longer than it saves in running it.
            .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
            .env("CARGO_PROFILE_RELEASE_LTO", "false")
            .env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "16");
        shell::run(&mut command)
    }
}

fn user_cache() -> Option<PathBuf> {
    match std::env::var_os("XDG_CACHE_HOME") {
        Some(folder) if !folder.is_empty() => Some(folder.into()),
        _ => Some(std::env::home_dir()?.join(".cache")),
    }
}
