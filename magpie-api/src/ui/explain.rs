//! Why the gateway allows or refuses a request.

use magpie_core::ResourceId;
use maud::{Markup, html};

use super::form::Form;
use super::layout::{Page, link, verdict};
use super::routes::page;
use super::text::{marked, t, tf, tm, translated};
use crate::http::{ApiResult, Fields};
use crate::routing::{Admin, Call, Route};
use crate::views::{Asked, Explanation, GrantView};
use crate::{inputs, operations};

/// The most names that the field for a user suggests.
const MOST_SUGGESTIONS: usize = 2000;

pub(super) fn routes() -> Vec<Route> {
    vec![page("/ui/explain", view)]
}

fn view(admin: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let typed = |name| call.query(name).unwrap_or_default();
    let fields: Fields = call
        .query
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .cloned()
        .collect();
    let outcome = explain(admin, call, &fields);
    let body = html! {
        form.card.fields.wide {
            label {
                (t("Gateway URL"))
                input name="target" value=(typed("target")) required
                    placeholder={ (call.config().urls.protected) "/…" };
            }
            label {
                (t("User (blank for a visitor)"))
                input name="user_name" value=(typed("user_name")) list="users";
                @if let Err(error) = &outcome { span.error role="alert" { "⚠ " (translated(&error.detail)) } }
            }
            @if call.auth().network.is_some() {
                label {
                    (t("Their node (blank for this one)"))
                    input name="node_name" value=(typed("node_name"));
                }
            }
            datalist #users {
                @for user in call.policy().users().take(MOST_SUGGESTIONS) {
                    option value=(user.name) {}
                }
            }
            details open[fields.has("method") || fields.has("body")] {
                summary { (t("Method and body")) }
                label { (t("Method")) input name="method" value=(typed("method")) placeholder="GET"; }
                label { (t("Content type")) input name="content_type" value=(typed("content_type")); }
                label { (t("Body")) textarea name="body" rows="4" { (typed("body")) } }
            }
            button { (t("Explain")) }
        }
        @if let Ok(Some(explanation)) = &outcome {
            section.card #verdict {
                h2 { (verdict(explanation.allowed)) }
                @if let Some(refusal) = &explanation.refusal {
                    p { (tf("The cause: {cause}.", &[("cause", &translated(refusal))])) }
                }
                @if let Some(time) = &explanation.changes_at {
                    p { (tf("This verdict changes at {time}.", &[("time", time)])) }
                }
                @if let Some(vouching) = &explanation.vouching { p { (translated(vouching)) } }
                @if let Some(inventory) = &explanation.inventory { p.muted { (translated(inventory)) } }
                @for question in &explanation.questions { (answer(call, question)) }
            }
        }
    };
    Ok(Page::new("/explain", t("Explain a request"), body))
}

/// `None` until the form has been sent.
fn explain(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Option<Explanation>> {
    if !fields.has("target") {
        return Ok(None);
    }
    let trial = inputs::queries::trial(call.policy(), fields)?;
    Ok(Some(operations::explain::explain(
        admin,
        call.context(),
        trial,
    )))
}

/// One question's ruling, and the trail from the service down to its resource.
fn answer(call: &Call, question: &Asked) -> Markup {
    let ruling = &question.ruling;
    let resource = call
        .policy()
        .resource(ResourceId::new(question.resource_id));
    let lineage = resource
        .map(|resource| resource.lineage())
        .unwrap_or_default();
    let needed = html! { strong { (translated(&question.phrase())) } };
    html! {
        p {
            (tm("It needs {permission}.", &[("permission", needed)])) " "
            (verdict(ruling.allowed)) " " (translated(&ruling.because)) "."
        }
        ol.trail {
            @for resource in lineage {
                @let id = resource.id().get();
                li {
                    a href=(link(call, &format!("/resources/{id}"))) title=(t("Who can reach this?")) {
                        (resource.name())
                    }
                    @if let Some(grant) = ruling.grant.as_ref().filter(|it| it.resource_id == id) {
                        " "
                        span.tag { (decided_here(grant)) }
                    }
                }
            }
        }
    }
}

fn decided_here(grant: &GrantView) -> String {
    let text = match grant.holder_type {
        "group" => marked("Decided here: {permission} of group {name}"),
        _ => marked("Decided here: {permission} of user {name}"),
    };
    tf(
        text,
        &[
            ("permission", &grant.permission),
            ("name", &grant.holder_name),
        ],
    )
}
