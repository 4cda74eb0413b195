//! `cargo xtask demo`

use std::os::unix::process::CommandExt;

use crate::Outcome;
use crate::shell::{cargo, root, target};

pub(crate) fn run() -> Outcome {
    let folder = target().join("demo");
    if folder.exists() {
        std::fs::remove_dir_all(&folder)?;
    }
    let mut command = cargo(&["run", "--package", "magpie-examples", "--bin", "demo"]);
    // The demo must not reach a real site's database.
    let is_setting = |name: &str| {
        ["MAGPIE_", "TWITCHER_", "POSTGRES_"]
            .iter()
            .any(|prefix| name.starts_with(prefix))
    };
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_setting)) {
        command.env_remove(name);
    }
    command
        .env(
            "MAGPIE_LISTEN",
            std::env::var("MAGPIE_LISTEN")
                .as_deref()
                .unwrap_or("127.0.0.1:2001"),
        )
        .env("MAGPIE_DATA_DIR", folder)
        .env("MAGPIE_CONFIG_PATH", root().join("examples/demo/site.yml"))
        .env("MAGPIE_ADMIN_PASSWORD", "demo-password-123")
        .env("MAGPIE_LOG_LEVEL", "warning")
        .env(
            "DEMO_BACKEND",
            format!("http://127.0.0.1:{}", magpie_testkit::free_port()),
        );
    Err(command.exec().into())
}
