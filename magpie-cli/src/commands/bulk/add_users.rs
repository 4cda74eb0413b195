//! `magpie add-users`.

use std::fs::File;
use std::path::{Path, PathBuf};

use magpie_core::{Secret, UserId};
use magpie_store::{Joined, Store, Transaction};

use super::passwords::{new_password, private_file};
use super::results::Results;
use super::roster::{Roster, Row};
use crate::context::Context;
use crate::lookup;
use crate::progress::Progress;
use crate::report::Outcome;

/// How long a made-up password is, unless the site demands more.
const PASSWORD_LENGTH: usize = 20;

/// Create the users that a CSV or YAML file lists
#[derive(clap::Args)]
#[command(
    after_help = "The columns are username, email, password, groups and disabled; the first two \
        are required.\n\n\
        Examples:\n  \
        magpie add-users class.csv --group students --passwords-to passwords.csv\n  \
        magpie add-users users.yml"
)]
pub(crate) struct AddUsers {
    /// A .csv, .tsv or .txt table, or a site file with a users section
    file: PathBuf,
    /// A group for all of them to join
    #[arg(long, short)]
    group: Vec<String>,
    /// Make up the missing passwords, and write them to this new CSV file
    #[arg(long, value_name = "FILE")]
    passwords_to: Option<PathBuf>,
}

impl AddUsers {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let mut roster = Roster::read(&self.file, &context.settings)?;
        let store = context.store()?;
        lower_names(&mut roster);
        let mut sheet = match &self.passwords_to {
            Some(path) => Some(PasswordSheet::create(path)?),
            None => None,
        };
        let password_length = store.rules().password_min_length().max(PASSWORD_LENGTH);
        let progress = Progress::start_if(roster.is_long(), "creating users");
        let mut results = Results::default();
        for row in &roster.rows {
            progress.detail(&format!("creating {}", row.name));
            let outcome = if row.fault.is_none() && exists_already(row, &store) {
                Ok(self.left_as_it_is(row, &store))
            } else if let Some(sheet) = &mut sheet
                && row.password.is_none()
            {
                let password = new_password(password_length)?;
                let outcome = self.create(row, Some(&password), &store, context);
                if outcome.is_ok() {
                    sheet.add(row, &password)?;
                }
                outcome
            } else {
                self.create(row, row.password.as_ref(), &store, context)
            };
            results.push(&row.place, &row.name, outcome);
        }
        Ok(results.report().warning(&roster.warnings))
    }

    /// What is said of a user who exists already, with the groups that they are thus not put in.
    fn left_as_it_is(&self, row: &Row, store: &Store) -> String {
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        let user = policy.user_named(&row.name);
        let mut text = "exists already; left as it is".to_owned();
        for name in row.groups.iter().chain(&self.group) {
            let pair = user.zip(policy.group_like(name));
            if !pair.is_some_and(|(user, group)| policy.is_member(user.id, group.id)) {
                text.push_str(&format!(", not in {name}"));
            }
        }
        text
    }

    /// Creates one user, in a transaction of their own, and says what was done.
    fn create(
        &self,
        row: &Row,
        password: Option<&Secret>,
        store: &Store,
        context: &Context,
    ) -> Outcome<String> {
        row.check()?;
        let name = row.name.parse()?;
        let email = row.email.as_deref().ok_or("email is missing")?.parse()?;
        // Hashing is slow, so it is done before the transaction holds up other writers.
        let hash = match password {
            Some(password) => Some(store.hash_password(password)?),
            None => None,
        };
        context.write(store, |transaction| {
            let user = transaction.create_user(&name, &email)?;
            transaction.set_disabled(user, row.disabled)?;
            let mut phrases = Vec::new();
            if let Some(hash) = &hash {
                transaction.put_password(user, hash)?;
                phrases.push("created".to_owned());
            } else {
                phrases.push("created without a password".to_owned());
            }
            if row.disabled {
                phrases.push("disabled".to_owned());
            }
            for group in row.groups.iter().chain(&self.group) {
                phrases.extend(join(transaction, user, group)?);
            }
            Ok(phrases.join(", "))
        })
    }
}

/// Puts the names in lower case, as the rules demand. Signing in ignores case.
fn lower_names(roster: &mut Roster) {
    for row in &mut roster.rows {
        let lowered = row.name.to_ascii_lowercase();
        // A name that is bad in another way is quoted in its error as it was written.
        let is_plain = row
            .name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        if is_plain && lowered != row.name {
            let warning = format!("{}: {} is read as {lowered}", row.place, row.name);
            roster.warnings.push(warning);
            row.name = lowered;
        }
    }
}

/// Joins a group and says how that went, unless the user is in it already.
fn join(transaction: &mut Transaction<'_>, user: UserId, name: &str) -> Outcome<Option<String>> {
    let policy = transaction.policy();
    let Some(group) = policy.group_like(name).cloned() else {
        let known = policy.groups().map(|group| &*group.name);
        return Err(lookup::not_found("group", name, known).into());
    };
    if policy.is_member(user, group.id) {
        return Ok(None);
    }
    Ok(Some(match transaction.join_group(user, group.id)? {
        Joined::Member => format!("in {}", group.name),
        _ => format!("asked to accept the terms of {}", group.name),
    }))
}

/// Whether a user has the row's name and its address, as after an earlier run with the same file.
fn exists_already(row: &Row, store: &Store) -> bool {
    let Some(email) = &row.email else {
        return false;
    };
    let snapshot = store.snapshot();
    let existing = snapshot.policy().user_named(&row.name);
    existing.is_some_and(|user| user.email.eq_ignore_ascii_case(email))
}

/// The CSV file of the passwords that were made up.
struct PasswordSheet(csv::Writer<File>);

impl PasswordSheet {
    fn create(path: &Path) -> Outcome<Self> {
        let mut writer = csv::Writer::from_writer(private_file(path)?);
        writer.write_record(["username", "email", "password"])?;
        Ok(Self(writer))
    }

    fn add(&mut self, row: &Row, password: &Secret) -> Outcome<()> {
        let email = row.email.as_deref().unwrap_or_default();
        self.0
            .write_record([&row.name, email, password.expose()].map(as_text))?;
        // This is the password's only copy, and the run may be interrupted.
        Ok(self.0.flush()?)
    }
}

/// A cell that a spreadsheet will not run as a formula.
fn as_text(cell: &str) -> String {
    if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}
