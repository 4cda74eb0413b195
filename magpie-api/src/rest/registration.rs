//! Self-registration.

use actix_http::StatusCode;
use magpie_services::{Kind, RuleError};
use magpie_store::program::{Purpose, Registration};
use schemars::JsonSchema;
use serde::Serialize;

use crate::config::Config;
use crate::http::{ApiResult, Nothing, Reply};
use crate::inputs;
use crate::operations::registrations;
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

impl RegistrationView {
    fn without_links(user_name: String, email: String) -> Self {
        Self {
            user_name,
            email,
            status: "Pending",
            ..Self::default()
        }
    }
}

/// The links are left out: the applicant must show that they can read their mail.
fn apply(_: Public, call: &Call) -> ApiResult<Reply<OneRegistration>> {
    let application = inputs::accounts::application(call.context(), &call.fields()?)?;
    registrations::apply(call.context(), &application)?;
    let registration = RegistrationView::without_links(
        application.name.to_string(),
        application.email.to_string(),
    );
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
        .map(|registration| registration.user_name)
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
        .find(|registration| registration.user_name.eq_ignore_ascii_case(name));
    Ok(found.ok_or_else(|| RuleError::Missing(Kind::User, name.to_owned()))?)
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<OneRegistration>> {
    let registration = applicant(call)?;
    let mut view = RegistrationView::without_links(registration.user_name, registration.email);
    for (purpose, token) in registration.links {
        let url = Some(call.config().urls.link(&token));
        match purpose {
            Purpose::Approve(_) => view.approve_url = url,
            Purpose::Decline(_) => view.decline_url = url,
            _ => view.confirm_url = url,
        }
    }
    Ok(Reply::ok(
        "This is the registration.",
        OneRegistration { registration: view },
    ))
}

fn delete(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    registrations::delete(&admin, call.context(), &applicant(call)?.user_name)?;
    Ok(Reply::ok("The registration was deleted.", Nothing {}))
}
