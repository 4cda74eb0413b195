//! `magpie batch_update_users`.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use http::Method;
use magpie_core::Secret;
use serde_json::json;

use super::remote::{Login, Remote};
use crate::commands::bulk::passwords::{new_password, private_file};
use crate::commands::bulk::results::Results;
use crate::commands::bulk::roster::{Roster, Row};
use crate::context::Context;
use crate::progress::Progress;
use crate::report::{Outcome, printable};

#[derive(clap::Args)]
pub(crate) struct Users {
    /// The server
    url: String,
    /// An administrator's name
    username: String,
    /// Their password [default: MAGPIE_ADMIN_PASSWORD]
    password: Option<String>,
    /// A site file with a users section, a folder of them, or a CSV file
    #[arg(
        short,
        long,
        conflicts_with_all = ["emails", "users"],
        required_unless_present_any = ["emails", "users"]
    )]
    file: Option<PathBuf>,
    /// The addresses of the users to create
    #[arg(short, long, num_args = 1.., conflicts_with = "delete")]
    emails: Vec<String>,
    /// Their names, in the same order [default: random]
    #[arg(short, long, num_args = 1..)]
    users: Vec<String>,
    /// The group of those who have none
    #[arg(short, long)]
    group: Option<String>,
    /// The length of the passwords that are made up
    #[arg(short = 'L', long, default_value_t = 20)]
    length: u8,
    /// Delete the users
    #[arg(short = 'D', long)]
    delete: bool,
    /// The folder for the file of results and passwords
    #[arg(short, long, default_value = ".", value_name = "DIR")]
    output: PathBuf,
}

impl Users {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let roster = self.roster(context)?;
        let login = Login {
            url: Some(&self.url),
            user: Some(&self.username),
            password: self.password.as_deref(),
        };
        let remote = Remote::connect(login, &context.settings)?;
        if self.delete {
            let names: Vec<_> = roster.rows.iter().map(|row| &*row.name).collect();
            context.confirm(&format!("Delete {}", names.join(", ")))?;
        }
        let log_path = self.free_log_path()?;
        let mut log = self.start_log(private_file(&log_path)?, &roster.rows)?;
        let progress = Progress::start_if(roster.is_long(), "updating users");
        let mut results = Results::default();
        for row in &roster.rows {
            progress.detail(&row.name);
            let password = match &row.password {
                Some(password) => password.clone(),
                None => new_password(self.length.into())?,
            };
            let outcome = if self.delete {
                delete(row, &remote)
            } else {
                self.create(row, &password, &remote)
            };
            match &outcome {
                Ok(result) => log.record(&row.name, password.expose(), result)?,
                Err(error) => log.record(&row.name, "", &error.to_string())?,
            }
            results.push(&row.place, &row.name, outcome);
        }
        let mut warnings = roster.warnings;
        if !self.delete {
            let name = log_path.display();
            warnings.push(format!("{name} holds the passwords in clear text"));
        }
        Ok(results.report().warning(&warnings))
    }

    fn roster(&self, context: &Context) -> Outcome<Roster> {
        if let Some(path) = &self.file {
            return Roster::read(path, &context.settings);
        }
        if !self.delete && !self.users.is_empty() && self.users.len() != self.emails.len() {
            return Err("give one address with -e for each name with -u".into());
        }
        let mut roster = Roster::default();
        for index in 0..self.users.len().max(self.emails.len()) {
            let name = match self.users.get(index) {
                Some(name) => name.clone(),
                None => uuid::Uuid::new_v4().to_string(),
            };
            roster.rows.push(Row {
                name,
                email: self.emails.get(index).cloned(),
                ..Row::default()
            });
        }
        Ok(roster)
    }

    /// The log is named by the time. A second run within a second takes the next free name.
    fn free_log_path(&self) -> Outcome<PathBuf> {
        std::fs::create_dir_all(&self.output)
            .map_err(|error| format!("{}: {error}", self.output.display()))?;
        let action = if self.delete { "delete" } else { "create" };
        let mut time = jiff::Timestamp::now();
        loop {
            let stamp = time.strftime("%Y%m%d__%H%M%S");
            let name = format!("magpie_{action}_users_log__{stamp}.txt");
            let path = self.output.join(name);
            if !path.exists() {
                return Ok(path);
            }
            time = time.checked_add(jiff::SignedDuration::from_secs(1))?;
        }
    }

    /// Writes the headings, over columns that are wide enough for the rows.
    fn start_log(&self, file: File, rows: &[Row]) -> io::Result<Log> {
        let mut name_width = "USERNAME".len();
        let mut password_width = "PASSWORD".len();
        for row in rows {
            let password_length = match &row.password {
                Some(password) => password.expose().len(),
                None => self.length.into(),
            };
            name_width = name_width.max(row.name.len());
            password_width = password_width.max(password_length);
        }
        let mut log = Log {
            file,
            name_width,
            password_width: (!self.delete).then_some(password_width),
        };
        log.record("USERNAME", "PASSWORD", "RESULT")?;
        Ok(log)
    }

    fn create(&self, row: &Row, password: &Secret, remote: &Remote) -> Outcome<String> {
        row.check()?;
        if row.disabled {
            return Err("this command cannot create a disabled user; use magpie add-users".into());
        }
        let email = row.email.as_ref().ok_or("email is missing")?;
        let groups = if row.groups.is_empty() {
            self.group.as_slice()
        } else {
            &row.groups
        };
        let user = json!({
            "user_name": row.name,
            "email": email,
            "password": password.expose(),
            "group_name": groups.first(),
        });
        let mut result = remote.send(Method::POST, &["users"], &user)?;
        // The user exists from here on, so their password must be recorded whatever follows.
        for group in groups.iter().skip(1) {
            let body = json!({"group_name": group});
            if let Err(error) = remote.send(Method::POST, &["users", &row.name, "groups"], &body) {
                result += &format!(" Not added to {group}: {error}");
            }
        }
        Ok(result)
    }
}

fn delete(row: &Row, remote: &Remote) -> Outcome<String> {
    row.check()?;
    if row.name.eq_ignore_ascii_case("current") {
        return Err("\"current\" stands for the administrator who is signed in".into());
    }
    Ok(remote.send(Method::DELETE, &["users", &row.name], &json!({}))?)
}

/// The file of results, written a line at a time so that an interrupted run loses no password.
struct Log {
    file: File,
    name_width: usize,
    /// A log of deletions has no column of passwords.
    password_width: Option<usize>,
}

impl Log {
    fn record(&mut self, name: &str, password: &str, result: &str) -> io::Result<()> {
        let mut line = column(name, self.name_width);
        if let Some(width) = self.password_width {
            line.push_str(&column(password, width));
        }
        line.push_str(result);
        writeln!(self.file, "{}", printable(&line))
    }
}

/// The cell with the spaces up to the next column. `format!` would panic on a width beyond 65,535.
fn column(cell: &str, width: usize) -> String {
    let padding = " ".repeat(width.saturating_sub(cell.chars().count()));
    format!("{cell}{padding}  ")
}
