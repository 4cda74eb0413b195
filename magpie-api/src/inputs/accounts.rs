//! Users, applications and credentials.

use magpie_core::{Email, Secret, User, UserName, UserStatus, is_plain_name};
use magpie_store::PasswordHash;

use super::reader::Reader;
use crate::http::{ApiResult, Fields};
use crate::operations::registrations::Application;
use crate::operations::sessions::{self, Credentials};
use crate::operations::users::{self, NewUser, Touched, UserChange};
use crate::operations::{Context, links};

pub(crate) fn new_user(context: Context<'_>, fields: &Fields) -> ApiResult<NewUser> {
    let reader = Reader::bad_request(fields);
    let name = new_name(context, fields)?;
    let email = reader.parsed("email")?;
    // A reserved name is reported before a weak password.
    users::check_not_reserved(&context.scratch_draft(), &name, &email)?;
    Ok(NewUser {
        name,
        email,
        password: optional_password(context, fields)?,
        group: reader.optional_words("group_name")?.map(str::to_owned),
        period: match super::access::period(fields)? {
            period if period.is_always() || fields.given("group_name").is_some() => period,
            _ => {
                return Err(reader.error(
                    "group_name",
                    "Dates are those of a membership, so they need a group",
                ));
            }
        },
    })
}

pub(crate) fn application(context: Context<'_>, fields: &Fields) -> ApiResult<Application> {
    Ok(Application {
        name: new_name(context, fields)?,
        email: Reader::bad_request(fields).parsed("email")?,
        password: new_password(context, fields)?,
    })
}

/// A field that repeats the user's present value is no change, so a whole form can be sent back.
pub(crate) fn user_change(
    context: Context<'_>,
    user: &User,
    fields: &Fields,
) -> ApiResult<UserChange> {
    let reader = Reader::bad_request(fields);
    let differs = |name, old: &str| fields.get(name).is_some_and(|new| new != old);
    let status = status_in(fields).filter(|status| *status != AccountStatus::User(user.status));
    let disabled = fields
        .flag("disabled")
        .filter(|disabled| *disabled != user.disabled);
    let touched = Touched {
        name: differs("user_name", &user.name),
        email: differs("email", &user.email),
        password: fields.get("password").is_some(),
        status: status.is_some(),
        disabled: disabled.is_some(),
    };
    // A change that the caller may not make is refused as such, even if its value is malformed.
    users::check_update(context, user.id, touched)?;

    let mut change = UserChange {
        disabled,
        ..UserChange::default()
    };
    if touched.name {
        change.name = Some(new_name(context, fields)?);
    }
    if touched.email {
        change.email = Some(reader.parsed("email")?);
    }
    change.password = optional_password(context, fields)?;
    change.status = match status {
        Some(AccountStatus::User(status)) => Some(status),
        Some(AccountStatus::Pending) => {
            return Err(reader.error("status", "A user cannot be made pending"));
        }
        None => None,
    };
    Ok(change)
}

pub(crate) fn credentials(context: Context<'_>, fields: &Fields) -> ApiResult<Credentials> {
    let reader = Reader::unprocessable(fields);
    let login = reader.text("user_name")?;
    if !is_plain_name(login) && login.parse::<Email>().is_err() {
        return Err(reader.error("user_name", "The user name is malformed"));
    }
    sessions::check_login(context, login)?;
    // An empty password is a wrong one, not a missing one.
    let password = match reader.optional_text("password")? {
        Some("") => Secret::new(""),
        _ => reader.secret("password")?,
    };
    Ok(Credentials {
        login: login.to_owned(),
        password,
    })
}

/// The address to which a link that resets a password is to go.
pub(crate) fn reset_address(context: Context<'_>, fields: &Fields) -> ApiResult<Email> {
    links::check_resets_are_offered(context)?;
    Reader::bad_request(fields).parsed("email")
}

/// Holds the field `password` to the site's rules, and hashes it.
pub(crate) fn new_password(context: Context<'_>, fields: &Fields) -> ApiResult<PasswordHash> {
    let password = Reader::bad_request(fields).secret("password")?;
    Ok(context.store().hash_password(&password)?)
}

fn optional_password(context: Context<'_>, fields: &Fields) -> ApiResult<Option<PasswordHash>> {
    match fields.get("password") {
        Some(_) => new_password(context, fields).map(Some),
        None => Ok(None),
    }
}

fn new_name(context: Context<'_>, fields: &Fields) -> ApiResult<UserName> {
    let reader = Reader::bad_request(fields);
    let name = reader.parsed("user_name")?;
    match context.store().rules().check_user_name(&name) {
        Ok(()) => Ok(name),
        Err(error) => Err(reader.error("user_name", error)),
    }
}

/// A status as callers name it. To them, a pending registration is a user with a third status.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AccountStatus {
    User(UserStatus),
    Pending,
}

impl AccountStatus {
    /// Reads a status's number, or its name: as it is shown, in lower case or in upper case.
    pub(crate) fn parse(word: &str) -> Option<Self> {
        match word.trim() {
            "1" | "OK" | "ok" => Some(Self::User(UserStatus::Ok)),
            "2" | "WebhookError" | "webhookerror" | "WEBHOOKERROR" => {
                Some(Self::User(UserStatus::WebhookError))
            }
            "4" | "Pending" | "pending" | "PENDING" => Some(Self::Pending),
            _ => None,
        }
    }
}

/// An unknown status counts as none.
fn status_in(fields: &Fields) -> Option<AccountStatus> {
    let value = fields.get("status")?;
    match value.as_str() {
        Some(word) => AccountStatus::parse(word),
        None => AccountStatus::parse(&value.to_string()),
    }
}
