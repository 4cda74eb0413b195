//! GitHub's profile, as claims.

use magpie_runtime::{Client, Unanswered};
use serde_json::{Value, json};

use super::claims::text;

/// Starts the subject that is made of an id. No login has a colon, so the two are never confused.
const ID_PREFIX: &str = "id:";

/// The claims of the token's owner. Their subject is their id, since a login can change hands.
pub(super) fn claims(client: &Client, url: &str, authorization: &str) -> Result<Value, Unanswered> {
    let get = |url: &str| client.json("GET", url, &[("authorization", authorization)], None);
    let profile = get(url)?;
    let login = text(&profile, "login")
        .filter(|login| !login.starts_with(ID_PREFIX))
        .ok_or_else(|| Unanswered::Refused("the profile has no login".to_owned()))?;
    let subject = match profile.get("id").and_then(Value::as_u64) {
        Some(id) => format!("{ID_PREFIX}{id}"),
        // This never matches a link that is bound to an id.
        None => login.to_owned(),
    };
    // GitHub leaves a private address out of the profile, and lists it apart.
    let email = match text(&profile, "email") {
        Some(public) => Some(Value::from(public)),
        None => get(&format!("{url}/emails")).ok().and_then(main_address),
    };
    Ok(json!({"sub": subject, "preferred_username": login, "email": email}))
}

/// The login in those claims. A link may be stored under it, and not yet under the id.
pub(super) fn login(claims: &Value) -> Option<&str> {
    text(claims, "preferred_username")
}

fn main_address(entries: Value) -> Option<Value> {
    let is_set = |entry: &Value, flag: &str| entry.get(flag) == Some(&Value::Bool(true));
    let mut entries = entries.as_array()?.iter();
    let main = entries.find(|entry| is_set(entry, "primary") && is_set(entry, "verified"))?;
    main.get("email").cloned()
}
