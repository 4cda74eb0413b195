//! Installing the programs that the tests and the benchmark run against.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Outcome;
use crate::shell::{is_root, output, root, run, target};

/// A Debian package, the program that shows it is there, and what needs it.
pub(crate) type Package = (&'static str, &'static str, &'static str);

/// Looks on `PATH`, and where Debian keeps servers.
pub(crate) fn find(program: &str) -> Option<PathBuf> {
    let versions = Path::new("/usr/lib/postgresql")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|it| it.path().join("bin"));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path)
        .chain(["/usr/sbin".into()])
        .chain(versions);
    folders
        .map(|folder| folder.join(program))
        .find(|file| file.is_file())
}

/// Installs what is missing, if that needs no password. Returns what is still missing, as sentences.
pub(crate) fn system_packages(packages: &[Package]) -> Vec<String> {
    let missing = || {
        packages
            .iter()
            .filter(|(_, program, _)| find(program).is_none())
    };
    let names: Vec<_> = missing().map(|(name, ..)| *name).collect();
    if !names.is_empty()
        && let Err(error) = install(&names)
    {
        eprintln!("xtask: cannot install {}: {error}", names.join(" "));
    }
    missing()
        .map(|(name, _, suite)| format!("{suite}: install the package {name}"))
        .collect()
}

fn install(names: &[&str]) -> Outcome {
    if !is_root() {
        return Err("that takes root".into());
    }
    run(Command::new("apt-get").args(["update", "-qq"]))?;
    run(Command::new("apt-get")
        .args(["install", "-y", "-qq", "--no-install-recommends"])
        .args(names)
        .env("DEBIAN_FRONTEND", "noninteractive"))
}

/// The interpreter of a virtual environment under `target/` that has the pinned packages.
pub(crate) fn python() -> Outcome<PathBuf> {
    let (folder, list) = (
        target().join("venv"),
        root().join("testkit/peers/requirements.txt"),
    );
    let (python, stamp, wanted) = (
        folder.join("bin/python"),
        folder.join("installed.txt"),
        std::fs::read(&list)?,
    );
    if std::fs::read(&stamp).ok().as_ref() != Some(&wanted) {
        eprintln!(
            "xtask: installing the Python packages into {}",
            folder.display()
        );
        let create = || output(Command::new("python3").args(["-m", "venv"]).arg(&folder));
        create().or_else(|_| install(&["python3-venv"]).and_then(|()| create()))?;
        run(Command::new(&python)
            .args(["-m", "pip", "install", "--quiet", "--requirement"])
            .arg(list))?;
        std::fs::write(stamp, wanted)?;
    }
    Ok(python)
}
