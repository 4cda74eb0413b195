//! Why the gateway allows or refuses a request.

use magpie_core::ResourceId;
use maud::{Markup, html};

use super::form::Form;
use super::layout::{Page, link, verdict};
use super::page;
use crate::explanation::Asked;
use crate::http::{ApiResult, Fields};
use crate::rest::explain::explanation;
use crate::routing::{Admin, Call, Route};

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
    let outcome = fields
        .has("target")
        .then(|| explanation(admin, call, &fields));
    let body = html! {
        form.card.fields.wide {
            label { "Gateway URL" input name="target" value=(typed("target")) required placeholder={ (call.config().urls.protected) "/…" }; }
            label { "User (blank for a visitor)" input name="user_name" value=(typed("user_name")) list="users";
                @if let Some(Err(error)) = &outcome { span.error role="alert" { "⚠ " (error.detail) } }
            }
            datalist #users { @for user in call.policy().users().take(2000) { option value=(user.name) {} } }
            details open[fields.has("method") || fields.has("body")] { summary { "Method and body" }
                label { "Method" input name="method" value=(typed("method")) placeholder="GET"; }
                label { "Content type" input name="content_type" value=(typed("content_type")); }
                label { "Body" textarea name="body" rows="4" { (typed("body")) } }
            }
            button { "Explain" }
        }
        @if let Some(Ok(explanation)) = &outcome {
            section.card #verdict {
                h2 { (verdict(explanation.allowed)) }
                @if let Some(refusal) = &explanation.refusal { p { "The cause: " (refusal) "." } }
                @for question in &explanation.questions { (answer(call, question)) }
            }
        }
    };
    Ok(Page::new("/explain", "Explain a request", body))
}

fn answer(call: &Call, question: &Asked) -> Markup {
    let lineage = call
        .policy()
        .resource(ResourceId::new(question.resource_id))
        .map(|it| it.lineage())
        .unwrap_or_default();
    html! {
        p { "It needs " strong { (question.phrase()) } ". " (verdict(question.ruling.allowed)) " " (question.ruling.because) "." }
        ol.trail { @for resource in lineage {
            li {
                a href=(link(call, &format!("/resources/{}", resource.id().get()))) title="Who can reach this?" { (resource.name()) }
                @if let Some(grant) = question.ruling.grant.as_ref().filter(|it| it.resource_id == resource.id().get()) {
                    " " span.tag { "Decided here: " (grant.permission) " of " (grant.holder_type) " " (grant.holder_name) }
                }
            }
        } }
    }
}
