//! `cargo xtask demo`: a sample data server with Magpie in front of it.

use std::os::unix::process::CommandExt;

use crate::{Outcome, shell};

const DEFAULT_ADDRESS: &str = "127.0.0.1:2001";

pub(crate) fn run() -> Outcome {
    let folder = shell::target().join("demo");
    shell::remove_folder(&folder)?;
    let address = std::env::var("MAGPIE_LISTEN").unwrap_or_else(|_| DEFAULT_ADDRESS.to_owned());
    let site = shell::root().join("examples/demo/site.yml");
    let backend = format!("http://127.0.0.1:{}", magpie_testkit::free_port());

    let mut command = shell::cargo(&["run", "--package", "magpie-examples", "--bin", "demo"]);
    // The demo must not reach a real site's database.
    shell::remove_variables(&mut command, &["MAGPIE_", "TWITCHER_", "POSTGRES_"]);
    command
        .env("MAGPIE_LISTEN", address)
        .env("MAGPIE_DATA_DIR", folder)
        .env("MAGPIE_CONFIG_PATH", site)
        .env("MAGPIE_ADMIN_PASSWORD", "demo-password-123")
        .env("MAGPIE_LOG_LEVEL", "warning")
        .env("DEMO_BACKEND", backend);
    // `exec` returns only if it fails.
    Err(command.exec().into())
}
