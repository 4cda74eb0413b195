//! Reading the JSON that a provider sends.

use serde_json::Value;

/// A member that is text, and is not empty.
pub(super) fn text<'a>(claims: &'a Value, name: &str) -> Option<&'a str> {
    claims.get(name)?.as_str().filter(|text| !text.is_empty())
}

/// A member that is a Unix time, which may have a fraction.
pub(super) fn time(claims: &Value, name: &str) -> Option<u64> {
    Some(claims.get(name)?.as_f64()? as u64)
}

/// The values of a claim that holds one or a list, or `None` if it is missing. A name with dots
/// that no claim has is a path into nested objects.
pub(super) fn values<'a>(claims: &'a Value, name: &str) -> Option<&'a [Value]> {
    let nested = || {
        name.split('.')
            .try_fold(claims, |value, key| value.get(key))
    };
    match claims.get(name).or_else(nested)? {
        Value::Null => None,
        Value::Array(values) => Some(values),
        value => Some(std::slice::from_ref(value)),
    }
}

/// Whether the provider says that it keeps a claim elsewhere (OpenID Connect Core, section 5.6.2).
/// Entra ID does so for a user with many groups, or else sends `hasgroups`.
pub(super) fn is_held_elsewhere(claims: &Value, name: &str) -> bool {
    let outermost = name.split('.').next().unwrap_or(name);
    let points_to = |name| claims.get("_claim_names")?.get(name);
    points_to(name).or(points_to(outermost)).is_some() || flag(claims, "hasgroups") == Some(true)
}

/// A member that is true or false. Some providers send it as text.
pub(super) fn flag(claims: &Value, name: &str) -> Option<bool> {
    match claims.get(name)? {
        Value::String(word) => word.parse().ok(),
        value => value.as_bool(),
    }
}

/// Adds the claims of `more` that `claims` lacks.
pub(super) fn add_missing(claims: &mut Value, more: Value) {
    if let Value::Object(claims) = claims
        && let Value::Object(more) = more
    {
        for (name, value) in more {
            claims.entry(name).or_insert(value);
        }
    }
}
