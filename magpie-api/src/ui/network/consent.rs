//! Consenting to a link that was started on another node, and the page at which one ends.

use actix_http::StatusCode;
use maud::html;

use crate::http::{ApiError, ApiResult, Raw};
use crate::inputs::Reader;
use crate::operations::network::linking::Wish;
use crate::routing::{Call, Public, Route, SignedIn};
use crate::ui::layout::{Page, link};
use crate::ui::routes::{error_page, get};
use crate::ui::text::{t, tf, tm, translated};

const PATH: &str = "/ui/network/authorize";

pub(super) fn routes() -> [Route; 2] {
    [get(PATH, ask), Route::page("POST", PATH, agree, error_page)]
}

fn ask(_: Public, call: &Call) -> ApiResult<Raw> {
    let context = call.context();
    let given = |name| call.query(name).unwrap_or_default();
    let wish = match call.query("wish") {
        Some(sealed) => Wish::open(context, sealed),
        None => Wish::check(
            context,
            given("token"),
            given("response_type"),
            given("redirect_uri"),
        ),
    };
    let wish = wish.map_err(|error| match ApiError::from(error) {
        unknown if unknown.status == StatusCode::NOT_FOUND => {
            unknown.with_status(StatusCode::BAD_REQUEST)
        }
        other => other,
    })?;
    let sealed = wish.seal(context);
    let Some(user) = call.account() else {
        let urls = &call.config().urls;
        let way_back = format!("{}{PATH}?wish={sealed}", urls.base);
        return Ok(Raw::redirect(
            StatusCode::SEE_OTHER,
            urls.sign_in(&way_back),
        ));
    };
    context.refuse_tokens()?;
    let node = wish.node(context)?;
    let request = tm(
        "The account {remote} on {node} ({url}) asks to be linked to your account here, {local}.",
        &[
            ("remote", html! { strong { (wish.user_name) } }),
            ("node", html! { strong { (node.name) } }),
            ("url", html! { (node.urls.base_url) }),
            ("local", html! { strong { (user.name) } }),
        ],
    );
    let effect = tf(
        "If you agree, you can act as {remote} on {node}, by signing in here. \
         {remote} gains nothing on this site.",
        &[("remote", &wish.user_name), ("node", &node.name)],
    );
    let body = html! {
        form #authorize_node_link .card.narrow method="post" action=(link(call, "/network/authorize")) {
            p { (request) }
            p { (effect) }
            p.muted { (t("Agree only if both accounts are yours.")) }
            input type="hidden" name="wish" value=(sealed);
            div.bar {
                button { (t("Link the accounts")) }
                a href=(link(call, "")) { (t("Cancel")) }
            }
        }
    };
    let page =
        Page::new("", t("Link two accounts?"), body).leading_to([&wish.redirect_uri].into_iter());
    Ok(page.into_raw(call, StatusCode::OK, None))
}

fn agree(caller: SignedIn, call: &Call) -> ApiResult<Raw> {
    let wish = Wish::open(
        call.context(),
        Reader::bad_request(&call.fields()?).text("wish")?,
    )?;
    Ok(Raw::redirect(
        StatusCode::SEE_OTHER,
        wish.grant(&caller, call.context())?,
    ))
}

/// `outcome` has the other node's name, and that of its user.
pub(crate) fn linked_page(call: &Call, outcome: ApiResult<(String, String)>) -> Raw {
    match outcome {
        Ok((node, name)) => {
            let text = tf(
                "{name} of {node} now acts as you on this site.",
                &[("name", &name), ("node", &node)],
            );
            Page::notice(call, t("The accounts are linked"), text)
                .once()
                .into_raw(call, StatusCode::OK, None)
        }
        Err(error) => Page::notice(
            call,
            t("The accounts were not linked"),
            translated(&error.detail),
        )
        .once()
        .into_raw(call, error.status, None),
    }
}
