//! One account, as its owner or an administrator sees it.

use actix_http::StatusCode;
use magpie_core::{Group, Holder, User};
use maud::{Markup, html};

use super::form::{Form, ask, button, filled};
use super::layout::{Page, item, link, notice_page, table};
use super::{action_of, done, page_with_forms, tokens, unknown_action};
use crate::explanation::counted;
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::rest::{groups, users};
use crate::routing::{Admin, Call, Owner, Route};

const MOST_REACHED: usize = 200;

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/users/{user_name}", view, act)
        .map(Route::hashes_on_post)
        .into()
}

fn is_own(call: &Call, user: &User) -> bool {
    call.account().is_some_and(|account| account.id == user.id)
}

fn view(_: &Owner, call: &Call, form: &Form) -> ApiResult<Page> {
    let (user, is_administrator) = (call.user()?, call.principal().is_administrator());
    let identities = call.store().identities_of(user.id)?;
    let identities = identities.iter().map(
        |it| html! { td { (it.provider) } td { (it.external_id) } td { (button("unlink", &it.provider, "Unlink")) } },
    );
    let body = html! {
        @if user.disabled { p.banner.bad { "This account is disabled." } }
        div.columns {
            section.card { h2 { "Details" }
                (form.of("details", "Save", |it| html! {
                    @if is_administrator { (it.text("user_name", "User name", &user.name)) }
                    (it.text("email", "E-mail", &user.email))
                    @if is_administrator { (it.yes_or_no("disabled", "Disabled", user.disabled)) }
                }))
            }
            section.card { h2 { "Password" }
                @if call.policy().roles().administrator == Some(user.id) {
                    p.muted { "This account's password is the setting MAGPIE_ADMIN_PASSWORD." }
                } @else {
                    p.muted { "A new password ends the account's other sessions." }
                    (form.of("password", "Change password", |it| it.password("New password", "new-password")))
                }
            }
        }
        section.card { h2 { "Groups" } (memberships(call, user)?) }
        section.card { h2 { "Tokens" } (tokens::section(call, user, form)) }
        section.card { h2 { "Can reach" } (reach(call, user)) }
        section.card { h2 { "Linked identities" } (table(&["Provider", "Identity", "Action"], "None is linked.", identities)) }
        div.bar { (button("end-sessions", "", "End every session")) (button("delete", "", "Delete this account…")) }
    };
    Ok(if is_own(call, user) {
        Page::new("/", "My account", body)
    } else {
        Page::new("/users", format!("User {}", user.name), body)
    })
}

fn memberships(call: &Call, user: &User) -> ApiResult<Markup> {
    let (policy, is_administrator) = (call.policy(), call.principal().is_administrator());
    let pending = call.store().pending_memberships(Some(user.id))?;
    let row = |group: &Group| {
        let (is_member, is_pending) = (
            policy.is_member(user.id, group.id),
            pending.contains(&(user.id, group.id)),
        );
        let may_change = (is_administrator || group.discoverable)
            && Some(group.id) != policy.roles().anonymous_group;
        (is_member || is_pending || group.discoverable).then(|| html! {
            td { @if is_administrator { a href=(link(call, &item("/groups", &group.name))) { (group.name) } } @else { (group.name) } }
            td { (group.description.as_deref().unwrap_or_default())
                @if let Some(terms) = &group.terms { details open[!is_member] { summary { "Terms" } p.terms { (terms) } } }
            }
            td { @if is_member { "Member" } @else if is_pending { "Terms not yet accepted" } @else { "Open to join" } }
            td {
                @if is_member { @if may_change { (button("leave", &group.name, "Leave")) } }
                @else if group.terms.is_some() && is_own(call, user) { (button("accept", &group.name, "Accept the terms and join")) }
                @else if !is_pending { (button("join", &group.name, "Join")) }
            }
        })
    };
    Ok(table(
        &["Group", "About", "State", "Action"],
        "There is none.",
        policy.groups().filter_map(row),
    ))
}

/// The resources on which a grant opens something to the user. Denies are left out: they would give hidden names away.
fn reach(call: &Call, user: &User) -> Markup {
    let policy = call.policy();
    let Some(principal) = policy.principal(user.id) else {
        return html! { p.muted { "Nothing." } };
    };
    if principal.is_administrator() {
        return html! { p { "Everything, as an administrator." } };
    }
    let holders = policy
        .groups_of(user.id)
        .map(|group| Holder::Group(group.id))
        .chain([Holder::User(user.id)]);
    let mut open: Vec<_> = holders
        .flat_map(|holder| policy.grants_of(holder))
        .filter_map(|grant| {
            let resource = policy.resource(grant.resource)?;
            let decision = principal.effective(resource, grant.permission.name);
            (decision.is_allowed() && decision.grant == Some(grant))
                .then(|| (resource.path(), grant))
        })
        .collect();
    open.sort_by(|a, b| a.0.cmp(&b.0));
    let rows = open.iter().take(MOST_REACHED).map(|(path, grant)| html! {
        td { code { (path) } } td { (grant.permission.name) ", " (super::editor::scope_words(grant.permission.scope)) }
        td { (policy.holder_name(grant.holder).unwrap_or_default()) }
    });
    html! {
        (table(&["Resource", "Permission", "Through"], "Nothing yet.", rows))
        @if open.len() > MOST_REACHED { p.muted { "And " (open.len() - MOST_REACHED) " more." } }
    }
}

fn act(owner: &Owner, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let user = call.user()?;
    let here = if is_own(call, user) {
        "/users/current".to_owned()
    } else {
        item("/users", &user.name)
    };
    match action_of(fields) {
        "details" | "password" => {
            let updated = users::update_user(owner, call, fields)?;
            if updated.awaits_confirmation {
                return Ok(notice_page(
                    call,
                    "Check your mail",
                    "The new address applies once you follow the link that we sent to it.",
                ));
            }
            let renamed = filled(fields, &["user_name"])
                .get("user_name")
                .and_then(|it| Some(item("/users", it.as_str()?)));
            return Ok(updated
                .cookie
                .into_iter()
                .fold(done(call, &renamed.unwrap_or(here)), |raw, it| {
                    raw.with("set-cookie", it)
                }));
        }
        "create-token" => return tokens::create(owner, call, fields, &here),
        "revoke-token" => return tokens::revoke(owner, call, fields, &here),
        action @ ("join" | "accept" | "leave") => change_membership(
            call,
            user,
            action,
            fields.text("subject", StatusCode::BAD_REQUEST)?,
        )?,
        "unlink" => {
            call.refuse_tokens()?;
            let provider = fields.text("subject", StatusCode::BAD_REQUEST)?;
            if let Some(page) = ask(
                call,
                fields,
                &format!("Unlink {provider}?"),
                "It will no longer sign in to this account.",
                &here,
            ) {
                return Ok(page);
            }
            call.write(|it| Ok(it.unlink_identities(user.id, provider)?))?;
        }
        "end-sessions" => call.edit(|draft| draft.end_sessions(user.id, magpie_store::now()))?,
        "delete" => {
            let (grants, tokens) = (
                call.policy().grants_of(Holder::User(user.id)).count(),
                call.policy().tokens_of(user.id).count(),
            );
            let loss = format!(
                "Its memberships, {} and {} go with it.",
                counted(grants, "grant"),
                counted(tokens, "token")
            );
            if let Some(page) = ask(
                call,
                fields,
                &format!("Delete the account {}?", user.name),
                &loss,
                &here,
            ) {
                return Ok(page);
            }
            call.edit(|draft| draft.delete_user(user.id))?;
            return Ok(done(
                call,
                if is_own(call, user) {
                    "/login"
                } else {
                    "/users"
                },
            ));
        }
        _ => return Err(unknown_action()),
    }
    Ok(done(call, &here))
}

fn change_membership(call: &Call, user: &User, action: &str, name: &str) -> ApiResult<()> {
    let is_invited = |group: &Group| {
        call.store()
            .pending_memberships(Some(user.id))
            .is_ok_and(|it| it.contains(&(user.id, group.id)))
    };
    let open = call
        .policy()
        .group_named(name)
        .filter(|group| group.discoverable || (action == "accept" && is_invited(group)));
    if open.is_none() {
        call.admit::<Admin>()?;
    }
    if action == "accept" && !is_own(call, user) {
        return Err(ApiError::new(
            StatusCode::FORBIDDEN,
            "Only the account's owner can accept terms",
        ));
    }
    if action == "join" && open.is_some_and(|group| group.terms.is_some()) {
        call.limit_mail(&user.email)?;
    }
    call.write(|it| {
        let group = groups::named(it.policy(), name)?;
        Ok(match action {
            "join" => it.join_group(user.id, group).map(drop),
            "accept" => it.accept_terms(user.id, group),
            _ => it.leave_group(user.id, group),
        }?)
    })
}
