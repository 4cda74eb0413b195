//! The pages that a mailed link leads to.

use actix_http::StatusCode;
use magpie_store::program::Purpose;
use maud::html;

use super::form::Form;
use super::layout::{Page, notice_page};
use crate::http::{ApiError, Fields, Raw};
use crate::routing::Call;

/// The field that the button of [`opened_link_page`] sends.
pub(crate) const CONFIRMATION: &str = "confirmed";

/// Says what a link will do, with the button that does it.
pub(crate) fn opened_link_page(call: &Call, purpose: &Purpose) -> Raw {
    let (title, button, text) = match purpose {
        Purpose::Confirm(name) => (
            "Confirm your address",
            "Confirm",
            format!("Someone gave this address to register the account {name}."),
        ),
        Purpose::Approve(name) => (
            "Approve a registration",
            "Approve",
            format!("The account {name} will be created."),
        ),
        Purpose::Decline(name) => (
            "Decline a registration",
            "Decline",
            format!("The application for the account {name} will be deleted."),
        ),
        Purpose::AcceptTerms(_, group) => {
            let group = call.policy().group(*group);
            let name = group.map_or("", |group| &group.name);
            let terms = group.and_then(|group| group.terms.as_deref());
            let terms = terms.unwrap_or_default();
            let text = format!("To join the group {name}, accept its terms: {terms}");
            ("Accept a group's terms", "Accept", text)
        }
        Purpose::ChangeEmail(_, address) => (
            "Change your address",
            "Confirm",
            format!("{address} will be the address of your account."),
        ),
        _ => return password_page(call, StatusCode::OK, &Form::blank()),
    };
    let body = html! {
        section.card.narrow {
            p { (text) }
            (Form::blank().of("", button, |_| html! {
                input type="hidden" name=(CONFIRMATION) value="true";
            }))
        }
    };
    Page::new("", title, body).into_raw(call, StatusCode::OK, None)
}

/// Says what following a link has done, or asks for the password that it resets.
pub(crate) fn followed_link_page(call: &Call, purpose: &Purpose) -> Raw {
    let notice = |title, text| notice_page(call, title, text);
    match purpose {
        Purpose::ResetPassword(..) => password_page(call, StatusCode::OK, &Form::blank()),
        Purpose::Confirm(_) if call.config().registration_steps.approval => notice(
            "Address confirmed",
            "An administrator will review your registration. You will get a mail.",
        ),
        Purpose::Confirm(_) => notice(
            "Address confirmed",
            "Your account is ready, and you can sign in.",
        ),
        Purpose::Approve(_) => notice(
            "Registration approved",
            "The account exists, and its owner is being told.",
        ),
        Purpose::Decline(_) => notice("Registration declined", "The applicant is being told."),
        Purpose::AcceptTerms(..) => notice("Terms accepted", "You are a member of the group."),
        _ => notice(
            "Address changed",
            "This is now the address of your account.",
        ),
    }
}

/// Asks again for a new password, and says what was wrong with the last.
pub(crate) fn refused_password_page(call: &Call, error: ApiError) -> Raw {
    let status = error.status;
    password_page(call, status, &Form::refused(Fields::from_iter([]), error))
}

fn password_page(call: &Call, status: StatusCode, form: &Form) -> Raw {
    let body = html! {
        section.card.narrow {
            (form.of("", "Save", |controls| html! {
                // The route also serves programs; this field asks it to answer with a page.
                input type="hidden" name="page";
                (controls.password("New password", "new-password"))
            }))
        }
    };
    Page::new("", "Choose a password", body).into_raw(call, status, form.unplaced_error())
}
