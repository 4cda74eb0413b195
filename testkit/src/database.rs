use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use tempfile::TempDir;

/// An empty database that goes away with this value.
pub struct Database {
    /// Its `MAGPIE_DB_URL`.
    pub url: String,
    home: Home,
}

enum Home {
    Folder(TempDir),
    Server { url: String, name: String },
}

/// One on SQLite, and one on PostgreSQL if that is set up.
pub fn databases() -> Vec<Database> {
    [Database::sqlite()].into_iter().chain(postgres()).collect()
}

/// One on the server at `MAGPIE_TEST_POSTGRES`, a URL without a database's name.
pub fn postgres() -> Option<Database> {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let server = std::env::var("MAGPIE_TEST_POSTGRES")
        .ok()
        .or_else(|| crate::skip("PostgreSQL"))?;
    let name = format!(
        "test_{}_{}",
        std::process::id(),
        NEXT.fetch_add(1, Ordering::Relaxed)
    );
    psql(
        &format!("{server}/postgres"),
        &format!("CREATE DATABASE {name}"),
    )
    .unwrap();
    Some(Database {
        url: format!("{server}/{name}"),
        home: Home::Server {
            url: format!("{server}/postgres"),
            name,
        },
    })
}

impl Database {
    /// One on SQLite.
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            url: format!("sqlite://{}/magpie.db", folder.path().display()),
            home: Home::Folder(folder),
        }
    }

    /// The file, if it is on SQLite.
    pub fn file(&self) -> Option<std::path::PathBuf> {
        match &self.home {
            Home::Folder(folder) => Some(folder.path().join("magpie.db")),
            Home::Server { .. } => None,
        }
    }

    /// Runs SQL on PostgreSQL, and returns the rows as text.
    pub fn sql(&self, text: &str) -> String {
        psql(&self.url, text).unwrap()
    }
}

fn psql(url: &str, text: &str) -> Result<String, String> {
    let script = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(script.path(), text).unwrap();
    let output = Command::new("psql")
        .args(["-qAtX", "-v", "ON_ERROR_STOP=1", "-d", url, "-f"])
        .arg(script.path())
        .output()
        .unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(text(&output.stderr))
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Home::Server { url, name } = &self.home {
            _ = psql(url, &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}
