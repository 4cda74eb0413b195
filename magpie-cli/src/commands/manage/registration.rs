//! The subcommands of `magpie user` about registrations that wait for approval.

use magpie_api::program::{RegistrationView, UserView, format_time};
use magpie_store::Store;
use magpie_store::program::RegistrationSteps;
use serde_json::json;

use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report, yes_or_no};
use crate::table::table;

pub(super) fn list(store: &Store) -> Outcome {
    let mut rows = Vec::new();
    let mut json = Vec::new();
    for registration in store.registrations()? {
        let since = format_time(registration.created);
        let is_confirmed = registration.is_confirmed();
        json.push(RegistrationView::from(&registration));
        rows.push([
            registration.user_name,
            registration.email,
            yes_or_no(is_confirmed),
            since,
        ]);
    }
    let headings = ["USER", "E-MAIL", "CONFIRMED", "SINCE"];
    let text = table(headings, rows, "no registrations are waiting");
    Ok(Report::new(text, json))
}

pub(super) fn approve(context: &Context, store: &Store, name: &str) -> Outcome {
    check_waiting(store, name)?;
    let mut steps = RegistrationSteps::default();
    steps.notice = context
        .settings
        .flag("MAGPIE_USER_REGISTRATION_NOTIFY_ENABLED", false)?;
    context.write(store, |transaction| {
        transaction.approve_registration(name, steps)?;
        let policy = transaction.policy();
        let view = UserView::stored(policy, lookup::user(policy, name)?);
        Ok(Report::line(&format!("approved user {name}"), view))
    })
}

pub(super) fn decline(context: &Context, store: &Store, name: &str) -> Outcome {
    check_waiting(store, name)?;
    context.confirm(&format!("Decline and delete the registration of {name}"))?;
    context.write(store, |transaction| {
        Ok(transaction.decline_registration(name)?)
    })?;
    Ok(Report::line(
        &format!("declined the registration of {name}"),
        json!({"declined": name}),
    ))
}

fn check_waiting(store: &Store, name: &str) -> Outcome<()> {
    let registrations = store.registrations()?;
    let names: Vec<_> = registrations
        .iter()
        .map(|waiting| &*waiting.user_name)
        .collect();
    if names.contains(&name) {
        return Ok(());
    }
    Err(lookup::not_found("registration", name, names.into_iter()).into())
}
