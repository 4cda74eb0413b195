//! Empty databases, one for each test.

use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use tempfile::{NamedTempFile, TempDir};

use crate::skip::skip;

/// An empty database that goes away with this value.
pub struct Database {
    /// Its `MAGPIE_DB_URL`.
    pub url: String,
    home: Home,
}

enum Home {
    Folder(TempDir),
    Server {
        /// The URL of another database on the server, from which this one can be dropped.
        admin_url: String,
        name: String,
    },
}

/// A database on SQLite, and one on PostgreSQL if that is set up.
pub fn databases() -> Vec<Database> {
    [Database::sqlite()].into_iter().chain(postgres()).collect()
}

/// A database on the server at `MAGPIE_TEST_POSTGRES`, which is a URL without a database's name.
pub fn postgres() -> Option<Database> {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let Ok(server) = std::env::var("MAGPIE_TEST_POSTGRES") else {
        return skip("PostgreSQL");
    };
    let number = NEXT.fetch_add(1, Ordering::Relaxed);
    let name = format!("test_{}_{number}", std::process::id());
    let admin_url = format!("{server}/postgres");
    psql(&admin_url, &format!("CREATE DATABASE {name}")).unwrap();
    Some(Database {
        url: format!("{server}/{name}"),
        home: Home::Server { admin_url, name },
    })
}

impl Database {
    /// A database on SQLite.
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            url: format!("sqlite://{}/magpie.db", folder.path().display()),
            home: Home::Folder(folder),
        }
    }

    /// The file, if it is on SQLite.
    pub fn file(&self) -> Option<PathBuf> {
        match &self.home {
            Home::Folder(folder) => Some(folder.path().join("magpie.db")),
            Home::Server { .. } => None,
        }
    }

    /// Runs SQL. On PostgreSQL it returns the rows as text, and on SQLite nothing.
    pub fn sql(&self, text: &str) -> String {
        let Some(file) = self.file() else {
            return psql(&self.url, text).unwrap();
        };
        let script = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=30).executescript(sys.argv[2])";
        let status = Command::new("python3")
            .args(["-c", script])
            .arg(file)
            .arg(text)
            .status();
        assert!(status.unwrap().success(), "{text}");
        String::new()
    }
}

/// Returns the rows, or what psql complained of.
pub(crate) fn psql(url: &str, sql: &str) -> Result<String, String> {
    // The SQL goes in a file, since it may be longer than an argument can be.
    let script = NamedTempFile::new().unwrap();
    std::fs::write(script.path(), sql).unwrap();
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
        if let Home::Server { admin_url, name } = &self.home {
            _ = psql(admin_url, &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}
