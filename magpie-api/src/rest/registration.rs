//! Self-registration.

use actix_http::StatusCode;
use magpie_core::Email;
use magpie_services::{Kind, RuleError};
use magpie_store::program::{Purpose, Registration};
use schemars::JsonSchema;
use serde::Serialize;

use crate::config::Config;
use crate::http::{ApiResult, Fields, Nothing, Reply};
use crate::routing::{Admin, Call, Input, Public, Route};

const APPLICATION: &[Input] = &[
    Input::text("user_name", "Lower-case words joined by one of _ - .").required(),
    Input::text("email", "Where the link that confirms it is sent.").required(),
    Input::text("password", "The password.").required(),
];

pub(super) fn routes(config: &Config) -> Vec<Route> {
    if !config.has_registration {
        return Vec::new();
    }
    vec![
        Route::new("POST /register/users", apply, "Apply for an account")
            .body(APPLICATION)
            .statuses(&[StatusCode::CREATED])
            .hashes(),
        Route::new("GET /register/users", list, "List pending registrations"),
        Route::new(
            "GET /register/users/{applicant}",
            show,
            "Show a pending registration, with its unused links",
        ),
        Route::new(
            "DELETE /register/users/{applicant}",
            delete,
            "Delete a pending registration",
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
struct OneRegistration {
    registration: RegistrationView,
}

#[derive(Default, Serialize, JsonSchema)]
struct RegistrationView {
    user_name: String,
    email: String,
    status: &'static str,
    confirm_url: Option<String>,
    approve_url: Option<String>,
    decline_url: Option<String>,
}

pub(crate) fn register(call: &Call, fields: &Fields) -> ApiResult<(String, String)> {
    let (name, email) = (
        super::users::new_name(call, fields)?,
        fields.parsed::<Email>("email", StatusCode::BAD_REQUEST)?,
    );
    let hash = call
        .store()
        .hash_password(&fields.secret("password", StatusCode::BAD_REQUEST)?)?;
    call.check(|draft| draft.check_new_user(&name, &email))?;
    call.limit_mail(email.as_str())?;
    call.write(|it| Ok(it.register(&name, &email, &hash)?))
        .map(|()| (name.to_string(), email.to_string()))
}

/// The links are left out: the applicant must show that they can read their mail.
fn apply(_: Public, call: &Call) -> ApiResult<Reply<OneRegistration>> {
    let (user_name, email) = register(call, &call.fields()?)?;
    let registration = RegistrationView {
        user_name,
        email,
        status: "Pending",
        ..RegistrationView::default()
    };
    Ok(Reply::new(
        StatusCode::CREATED,
        "Follow the link in the mail that was sent to you.",
        OneRegistration { registration },
    ))
}

#[derive(Serialize, JsonSchema)]
struct Registrations {
    registrations: Vec<String>,
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Registrations>> {
    let registrations = call
        .store()
        .registrations()?
        .into_iter()
        .map(|it| it.user_name)
        .collect();
    Ok(Reply::ok(
        "These registrations are pending.",
        Registrations { registrations },
    ))
}

fn applicant(call: &Call) -> ApiResult<Registration> {
    let name = call
        .word("applicant")
        .map_err(|error| error.about("user_name", call.parameter("applicant")))?;
    let found = call
        .store()
        .registrations()?
        .into_iter()
        .find(|it| it.user_name.eq_ignore_ascii_case(name));
    Ok(found.ok_or_else(|| RuleError::Missing(Kind::User, name.to_owned()))?)
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<OneRegistration>> {
    let Registration {
        user_name,
        email,
        links,
        ..
    } = applicant(call)?;
    let mut view = RegistrationView {
        user_name,
        email,
        status: "Pending",
        ..RegistrationView::default()
    };
    for (purpose, token) in links {
        *match purpose {
            Purpose::Approve(_) => &mut view.approve_url,
            Purpose::Decline(_) => &mut view.decline_url,
            _ => &mut view.confirm_url,
        } = Some(call.config().urls.link(&token));
    }
    Ok(Reply::ok(
        "This is the registration.",
        OneRegistration { registration: view },
    ))
}

fn delete(_: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let name = applicant(call)?.user_name;
    call.write(|it| Ok(it.delete_registration(&name)?))
        .map(|()| Reply::ok("The registration was deleted.", Nothing {}))
}
