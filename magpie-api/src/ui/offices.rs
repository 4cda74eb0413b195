//! The stewards on a resource's page, and the managers on a group's.

use magpie_core::stewardship::{Charge, Office};
use maud::{Markup, html};

use super::editor::{holder_key, holder_named};
use super::form::{Form, action_of, button, subject_of};
use super::layout::table;
use super::text::t;
use super::words::holder_words;
use crate::http::{ApiResult, Fields};
use crate::inputs;
use crate::operations::offices;
use crate::routing::Call;

/// Who is in charge. Only an administrator gets the forms that change it.
pub(super) fn section(call: &Call, charge: Charge, form: &Form) -> Markup {
    let policy = call.policy();
    let is_administrator = call.principal().is_administrator();
    let rows = charge.holders(policy).map(|holder| html! {
        td { (holder_words(policy, holder)) }
        td { @if is_administrator { (button("dismiss", &holder_key(policy, holder), t("Dismiss"))) } }
    });
    html! {
        (table(&[t("Who"), t("Action")], t("There is none."), rows))
        @if is_administrator {
            div.across {
                (form.of("appoint", t("Put in charge"), |controls| html! {
                    (controls.text("user_name", t("A user"), ""))
                    (controls.text("group_name", t("Or a group"), ""))
                }))
            }
        }
    }
}

/// Does what the forms `appoint` and `dismiss` ask for.
pub(super) fn act(call: &Call, charge: Charge, fields: &Fields) -> ApiResult<()> {
    let admin = call.admit()?;
    if action_of(fields) == "appoint" {
        let holder = inputs::access::holder(call.policy(), fields)?;
        Ok(offices::appoint(
            &admin,
            call.context(),
            Office { holder, charge },
        )?)
    } else {
        let holder = holder_named(call.policy(), subject_of(fields)?)?;
        Ok(offices::dismiss(
            &admin,
            call.context(),
            Office { holder, charge },
        )?)
    }
}
