//! Installing the programs that the tests and the benchmark run against.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, shell};

/// A Debian package.
pub(crate) struct Package {
    pub(crate) name: &'static str,
    /// The program that shows that it is installed, or the absolute path of another file that does.
    pub(crate) program: &'static str,
    pub(crate) needed_by: &'static str,
}

/// Installs what is missing, if that needs no password. Returns a sentence for each package that
/// is still missing.
pub(crate) fn system_packages(packages: &[Package]) -> Vec<String> {
    let names: Vec<_> = missing(packages).map(|package| package.name).collect();
    if !names.is_empty()
        && let Err(error) = install(&names)
    {
        eprintln!("xtask: cannot install {}: {error}", names.join(" "));
    }
    missing(packages)
        .map(|it| format!("{}: install the package {}", it.needed_by, it.name))
        .collect()
}

fn missing(packages: &[Package]) -> impl Iterator<Item = &Package> {
    packages
        .iter()
        .filter(|package| find(package.program).is_none())
}

/// Looks for a program on `PATH`, and where Debian keeps servers.
pub(crate) fn find(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders: Vec<_> = std::env::split_paths(&path).collect();
    folders.extend(["/usr/sbin".into(), "/usr/lib/cgi-bin".into()]);
    if let Ok(versions) = Path::new("/usr/lib/postgresql").read_dir() {
        folders.extend(versions.flatten().map(|version| version.path().join("bin")));
    }
    folders
        .iter()
        .map(|folder| folder.join(program))
        .find(|file| file.is_file())
}

fn install(names: &[&str]) -> Outcome {
    if !shell::is_root() {
        return Err("that takes root".into());
    }
    shell::run(Command::new("apt-get").args(["update", "-qq"]))?;
    let mut command = Command::new("apt-get");
    command
        .args(["install", "-y", "-qq", "--no-install-recommends"])
        .args(names)
        .env("DEBIAN_FRONTEND", "noninteractive");
    shell::run(&mut command)
}

/// The interpreter of a virtual environment under `target/` that has the pinned packages.
pub(crate) fn python() -> Outcome<PathBuf> {
    let folder = shell::target().join("venv");
    let python = folder.join("bin/python");
    let requirements = shell::root().join("testkit/peers/requirements.txt");
    let wanted = std::fs::read(&requirements)?;
    // This copy of the requirements is written last, so an interrupted installation is made again.
    let stamp = folder.join("installed.txt");
    if std::fs::read(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(python);
    }

    eprintln!(
        "xtask: installing the Python packages into {}",
        folder.display()
    );
    let mut create = Command::new("python3");
    create.args(["-m", "venv"]).arg(&folder);
    if shell::output(&mut create).is_err() {
        // Debian's Python makes virtual environments only with this package.
        install(&["python3-venv"])?;
        shell::output(&mut create)?;
    }
    let mut pip = Command::new(&python);
    pip.args(["-m", "pip", "install", "--quiet", "--requirement"]);
    shell::run(pip.arg(requirements))?;
    std::fs::write(stamp, wanted)?;
    Ok(python)
}

/// A folder under `target/` whose `node_modules` has the pinned packages.
pub(crate) fn node_packages() -> Outcome<PathBuf> {
    find("node").ok_or("install the package nodejs")?;
    let folder = shell::target().join("node");
    let source = shell::root().join("testkit/peers/node");
    let wanted = std::fs::read(source.join("package-lock.json"))?;
    // This copy of the lock file is written last, so an interrupted installation is made again.
    let stamp = folder.join("installed.json");
    if std::fs::read(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(folder);
    }

    eprintln!(
        "xtask: installing the npm packages into {}",
        folder.display()
    );
    shell::remove_folder(&folder)?;
    std::fs::create_dir_all(&folder)?;
    for name in ["package.json", "package-lock.json"] {
        std::fs::copy(source.join(name), folder.join(name))?;
    }
    let mut npm = Command::new("npm");
    npm.args(["ci", "--ignore-scripts", "--no-audit", "--no-fund"]);
    shell::output(npm.current_dir(&folder))?;
    std::fs::write(stamp, wanted)?;
    Ok(folder)
}
