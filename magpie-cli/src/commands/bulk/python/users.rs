use std::io::Write;
use std::path::PathBuf;

use magpie_core::Secret;
use serde_json::json;

use super::remote::Remote;
use crate::commands::bulk::results::{Results, new_password, private_file};
use crate::commands::bulk::roster::{Roster, Row};
use crate::progress::Progress;
use crate::report::printable;
use crate::{Context, Outcome};

#[derive(clap::Args)]
pub(crate) struct Users {
    /// The server
    url: String,
    /// An administrator's name
    username: String,
    /// Their password [default: MAGPIE_ADMIN_PASSWORD]
    password: Option<String>,
    /// A site file with a users section, a folder of them, or a CSV file
    #[arg(short, long, conflicts_with_all = ["emails", "users"], required_unless_present_any = ["emails", "users"])]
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
        let Roster { rows, mut warnings } = self.roster(context)?;
        let remote = Remote::connect(
            [
                Some(&self.url),
                Some(&self.username),
                self.password.as_deref(),
            ],
            &context.settings,
        )?;
        if self.delete {
            context.confirm(&format!(
                "Delete {}",
                rows.iter()
                    .map(|row| &*row.name)
                    .collect::<Vec<_>>()
                    .join(", ")
            ))?;
        }
        let (path, mut log) = self.new_log()?;
        let width = rows
            .iter()
            .map(|row| row.name.len())
            .max()
            .unwrap_or(0)
            .max(8);
        let longest = rows.iter().map(|row| {
            row.password
                .as_ref()
                .map_or(self.length.into(), |it| it.expose().len())
        });
        let password_width = longest.max().unwrap_or(0).max(8);
        let mut record = |name: &str, password: &str, result: &str| {
            let password = if self.delete {
                String::new()
            } else {
                format!("{password:password_width$}  ")
            };
            writeln!(
                log,
                "{}",
                printable(&format!("{name:width$}  {password}{result}"))
            )
        };
        record("USERNAME", "PASSWORD", "RESULT")?;
        let mut results = Results::default();
        let progress = (rows.len() > 20).then(|| Progress::start("updating users"));
        for row in &rows {
            progress.iter().for_each(|it| it.detail(&row.name));
            let password = row
                .password
                .clone()
                .map_or_else(|| new_password(self.length.into()), Ok)?;
            let outcome = if self.delete {
                delete(row, &remote)
            } else {
                self.create(row, &password, &remote)
            };
            match &outcome {
                Ok(result) => record(&row.name, password.expose(), result)?,
                Err(error) => record(&row.name, "", &error.to_string())?,
            }
            results.push(&row.place, &row.name, outcome);
        }
        if !self.delete {
            warnings.push(format!(
                "{} holds the passwords in clear text",
                path.display()
            ));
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
        let row = |at| Row {
            name: self
                .users
                .get(at)
                .cloned()
                .unwrap_or_else(|| uuid::Uuid::new_v4().to_string()),
            email: self.emails.get(at).cloned(),
            ..Row::default()
        };
        Ok(Roster {
            rows: (0..self.users.len().max(self.emails.len()))
                .map(row)
                .collect(),
            warnings: Vec::new(),
        })
    }

    /// A second run within a second takes the next free name.
    fn new_log(&self) -> Outcome<(PathBuf, std::fs::File)> {
        std::fs::create_dir_all(&self.output)
            .map_err(|error| format!("{}: {error}", self.output.display()))?;
        let (action, mut time) = (
            if self.delete { "delete" } else { "create" },
            jiff::Timestamp::now(),
        );
        loop {
            let path = self.output.join(format!(
                "magpie_{action}_users_log__{}.txt",
                time.strftime("%Y%m%d__%H%M%S")
            ));
            if !path.exists() {
                return private_file(&path).map(|file| (path, file));
            }
            time = time.checked_add(jiff::SignedDuration::from_secs(1))?;
        }
    }

    fn create(&self, row: &Row, password: &Secret, remote: &Remote) -> Outcome<String> {
        row.fault.clone().map_or(Ok(()), Err)?;
        if row.disabled {
            return Err("this command cannot create a disabled user; use magpie add-users".into());
        }
        let email = row.email.as_ref().ok_or("email is missing")?;
        let groups = if row.groups.is_empty() {
            self.group.as_slice()
        } else {
            &row.groups
        };
        let user = json!({"user_name": row.name, "email": email, "password": password.expose(), "group_name": groups.first()});
        let mut result = remote.send("POST", &["users"], &user)?;
        // The user exists by now, so their password must be recorded whatever follows.
        for group in groups.iter().skip(1) {
            if let Err(error) = remote.send(
                "POST",
                &["users", &row.name, "groups"],
                &json!({"group_name": group}),
            ) {
                result += &format!(" Not added to {group}: {error}");
            }
        }
        Ok(result)
    }
}

fn delete(row: &Row, remote: &Remote) -> Outcome<String> {
    row.fault.clone().map_or(Ok(()), Err)?;
    if row.name.eq_ignore_ascii_case("current") {
        return Err("\"current\" stands for the administrator who is signed in".into());
    }
    remote.send("DELETE", &["users", &row.name], &json!({}))
}
