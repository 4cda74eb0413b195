use std::path::PathBuf;

use magpie_core::Secret;
use magpie_store::{Joined, Store};

use super::results::{Results, new_password, private_file};
use super::roster::{Roster, Row};
use crate::progress::Progress;
use crate::{Context, Outcome, lookup};

/// Create the users that a CSV or YAML file lists
#[derive(clap::Args)]
#[command(
    after_help = "The columns are username, email, password, groups and disabled; the first two are required.\n\n\
Examples:\n  magpie add-users class.csv --group students --passwords-to passwords.csv\n  magpie add-users users.yml"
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
        let (roster, store) = (
            Roster::read(&self.file, &context.settings)?,
            context.store()?,
        );
        let mut sheet = self
            .passwords_to
            .as_deref()
            .map(private_file)
            .transpose()?
            .map(csv::Writer::from_writer);
        if let Some(sheet) = &mut sheet {
            sheet.write_record(["username", "email", "password"])?;
        }
        let mut results = Results::default();
        let progress = (roster.rows.len() > 20).then(|| Progress::start("creating users"));
        for row in &roster.rows {
            progress
                .iter()
                .for_each(|it| it.detail(&format!("creating {}", row.name)));
            if row.fault.is_none() && is_there(row, &store) {
                results.push(
                    &row.place,
                    &row.name,
                    Ok("exists already; left as it is".to_owned()),
                );
                continue;
            }
            let length = store.rules().password_min_length().max(20);
            let made_up = (sheet.is_some() && row.password.is_none())
                .then(|| new_password(length))
                .transpose()?;
            let outcome = self.create(
                row,
                row.password.as_ref().or(made_up.as_ref()),
                &store,
                context,
            );
            if let (Ok(_), Some(sheet), Some(password)) = (&outcome, &mut sheet, &made_up) {
                sheet.write_record(
                    [
                        &row.name,
                        row.email.as_deref().unwrap_or_default(),
                        password.expose(),
                    ]
                    .map(as_text),
                )?;
                sheet.flush()?;
            }
            results.push(&row.place, &row.name, outcome);
        }
        Ok(results.report().warning(&roster.warnings))
    }

    fn create(
        &self,
        row: &Row,
        password: Option<&Secret>,
        store: &Store,
        context: &Context,
    ) -> Outcome<String> {
        row.fault.clone().map_or(Ok(()), Err)?;
        let (name, email) = (
            row.name.parse()?,
            row.email.as_deref().ok_or("email is missing")?.parse()?,
        );
        let hash = password.map(|it| store.hash_password(it)).transpose()?;
        store.write(&context.actor(), |transaction| {
            crate::context::prepare(transaction, &context.settings)?;
            let user = transaction.create_user(&name, &email)?;
            transaction.set_disabled(user, row.disabled)?;
            hash.iter()
                .try_for_each(|hash| transaction.put_password(user, hash))?;
            let mut result = if hash.is_some() {
                "created"
            } else {
                "created without a password"
            }
            .to_owned();
            result.push_str(if row.disabled { ", disabled" } else { "" });
            for name in row.groups.iter().chain(&self.group) {
                let policy = transaction.policy();
                let missing =
                    || lookup::not_found("group", name, policy.groups().map(|it| &*it.name));
                let group = policy.group_like(name).ok_or_else(missing)?.clone();
                if !policy.is_member(user, group.id) {
                    result += &match transaction.join_group(user, group.id)? {
                        Joined::Member => format!(", in {}", group.name),
                        _ => format!(", asked to accept the terms of {}", group.name),
                    };
                }
            }
            Ok(result)
        })
    }
}

fn is_there(row: &Row, store: &Store) -> bool {
    let snapshot = store.snapshot();
    let existing = snapshot
        .policy()
        .user_named(&row.name)
        .zip(row.email.as_ref());
    existing.is_some_and(|(user, email)| user.email.eq_ignore_ascii_case(email))
}

/// A cell that a spreadsheet will not run as a formula.
fn as_text(cell: &str) -> String {
    if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}
