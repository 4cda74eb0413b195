//! The pages that a mailed link leads to.

use actix_http::StatusCode;
use magpie_store::program::Purpose;
use maud::html;

use super::form::Form;
use super::layout::{Page, notice_page};
use super::text::{t, tf};
use crate::http::{ApiError, Fields, Raw};
use crate::routing::Call;

/// The field that the button of [`opened_link_page`] sends.
pub(crate) const CONFIRMATION: &str = "confirmed";

/// Says what a link will do, with the button that does it.
pub(crate) fn opened_link_page(call: &Call, purpose: &Purpose) -> Raw {
    let (title, button, text) = match purpose {
        Purpose::Confirm(name) => (
            t("Confirm your address"),
            t("Confirm"),
            tf(
                "Someone gave this address to register the account {name}.",
                &[("name", &name)],
            ),
        ),
        Purpose::Approve(name) => (
            t("Approve a registration"),
            t("Approve"),
            tf("The account {name} will be created.", &[("name", &name)]),
        ),
        Purpose::Decline(name) => (
            t("Decline a registration"),
            t("Decline"),
            tf(
                "The application for the account {name} will be deleted.",
                &[("name", &name)],
            ),
        ),
        Purpose::AcceptTerms(_, group) => {
            let group = call.policy().group(*group);
            let name = group.map_or("", |group| &group.name);
            let terms = group.and_then(|group| group.terms.as_deref());
            let terms = terms.unwrap_or_default();
            let text = tf(
                "To join the group {name}, accept its terms: {terms}",
                &[("name", &name), ("terms", &terms)],
            );
            (t("Accept a group's terms"), t("Accept"), text)
        }
        Purpose::ChangeEmail(_, address) => (
            t("Change your address"),
            t("Confirm"),
            tf(
                "{address} will be the address of your account.",
                &[("address", &address)],
            ),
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
    let notice = |title: String, text: String| notice_page(call, title, text);
    match purpose {
        Purpose::ResetPassword(..) => password_page(call, StatusCode::OK, &Form::blank()),
        Purpose::Confirm(_) if call.config().registration_steps.approval => notice(
            t("Address confirmed"),
            t("An administrator will review your registration. You will get a mail."),
        ),
        Purpose::Confirm(_) => notice(
            t("Address confirmed"),
            t("Your account is ready, and you can sign in."),
        ),
        Purpose::Approve(_) => notice(
            t("Registration approved"),
            t("The account exists, and its owner is being told."),
        ),
        Purpose::Decline(_) => notice(
            t("Registration declined"),
            t("The applicant is being told."),
        ),
        Purpose::AcceptTerms(..) => {
            notice(t("Terms accepted"), t("You are a member of the group."))
        }
        _ => notice(
            t("Address changed"),
            t("This is now the address of your account."),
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
            (form.of("", t("Save"), |controls| html! {
                // The route also serves programs; this field asks it to answer with a page.
                input type="hidden" name="page";
                (controls.password(t("New password"), "new-password"))
            }))
        }
    };
    Page::new("", t("Choose a password"), body).into_raw(call, status, form.unplaced_error())
}
