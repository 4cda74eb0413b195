//! `cargo xtask test`: every test, with the servers and programs that they need.

use std::path::PathBuf;

use crate::Outcome;
use crate::postgres::Postgres;
use crate::setup::{self, Package};
use crate::shell::{self, CtrlC};

const PACKAGES: &[Package] = &[
    Package {
        name: "postgresql",
        program: "initdb",
        needed_by: "the tests on PostgreSQL",
    },
    Package {
        name: "postgresql-postgis",
        program: "/usr/share/doc/postgresql-postgis/copyright",
        needed_by: "the tests against pgstac",
    },
    Package {
        name: "postgresql-postgis-scripts",
        program: "/usr/share/doc/postgresql-postgis-scripts/copyright",
        needed_by: "the tests against pgstac",
    },
    Package {
        name: "sqlite3",
        program: "sqlite3",
        needed_by: "the tests that restore a backup",
    },
    Package {
        name: "openssl",
        program: "openssl",
        needed_by: "the tests of TLS",
    },
    Package {
        name: "nginx-light",
        program: "nginx",
        needed_by: "the tests behind nginx",
    },
    Package {
        name: "cgi-mapserver",
        program: "mapserv",
        needed_by: "the tests against MapServer",
    },
    Package {
        name: "qgis-server",
        program: "qgis_mapserv.fcgi",
        needed_by: "the tests against QGIS Server",
    },
    Package {
        name: "python3-qgis",
        program: "/usr/lib/python3/dist-packages/qgis/core/__init__.py",
        needed_by: "the tests against QGIS Server, and with QGIS as a client",
    },
    Package {
        name: "gdal-bin",
        program: "ogr2ogr",
        needed_by: "the tests with GDAL as a client",
    },
    Package {
        name: "caddy",
        program: "caddy",
        needed_by: "the tests behind Caddy",
    },
    Package {
        name: "npm",
        program: "npm",
        needed_by: "the tests against oidc-provider",
    },
    Package {
        name: "chromium",
        program: "chromium",
        needed_by: "the browser tests",
    },
    Package {
        name: "chromium-driver",
        program: "chromedriver",
        needed_by: "the browser tests",
    },
];

pub(crate) fn run(arguments: &[&str]) -> Outcome {
    let installed = set_up()?;
    CtrlC::catch()?;
    let postgres = match setup::find("initdb") {
        Some(initdb) => Some(Postgres::start(&initdb)?),
        None => None,
    };

    let mut command = shell::cargo(&["test", "--workspace", "--locked", "--no-fail-fast"]);
    if let Some(python) = &installed.python {
        command.env("MAGPIE_TEST_PYTHON", python);
    }
    if let Some(folder) = &installed.node_packages {
        command.env("MAGPIE_TEST_NODE_PACKAGES", folder);
    }
    if let Some(postgres) = &postgres {
        command.env("MAGPIE_TEST_POSTGRES", &postgres.url);
    }
    if let Some(initdb) = setup::find("initdb") {
        command.env("MAGPIE_TEST_INITDB", initdb);
    }
    let outcome = shell::run(command.args(arguments));
    for suite in &installed.skipped {
        eprintln!("xtask: skipped {suite}");
    }
    outcome
}

/// `cargo xtask setup`
pub(crate) fn set_up_only() -> Outcome {
    set_up()?;
    Ok(())
}

struct Installed {
    python: Option<PathBuf>,
    node_packages: Option<PathBuf>,
    /// Each suite that cannot run, with what it lacks.
    skipped: Vec<String>,
}

/// Installs what it can. Under `CI=true` it is an error if that is not everything.
fn set_up() -> Outcome<Installed> {
    let mut skipped = setup::system_packages(PACKAGES);
    let python = match setup::python() {
        Ok(python) => Some(python),
        Err(error) => {
            skipped.push(format!(
                "the tests with Python's servers and clients: \
                 install the package python3-venv ({error})"
            ));
            None
        }
    };
    let node_packages = match setup::node_packages() {
        Ok(folder) => Some(folder),
        Err(error) => {
            skipped.push(format!("the tests against oidc-provider: {error}"));
            None
        }
    };
    if std::env::var("CI").as_deref() == Ok("true") && !skipped.is_empty() {
        return Err(format!("nothing may be skipped under CI: {}", skipped.join("; ")).into());
    }
    Ok(Installed {
        python,
        node_packages,
        skipped,
    })
}
