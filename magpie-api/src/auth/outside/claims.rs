//! Reading the JSON that a provider sends.

use serde_json::Value;

/// A member that is text, and is not empty.
pub(super) fn text<'a>(claims: &'a Value, name: &str) -> Option<&'a str> {
    claims.get(name)?.as_str().filter(|text| !text.is_empty())
}

/// The values of a claim that holds one or a list. A name with dots that no claim has is a path
/// into nested objects.
pub(super) fn values<'a>(claims: &'a Value, name: &str) -> &'a [Value] {
    let nested = || {
        name.split('.')
            .try_fold(claims, |value, key| value.get(key))
    };
    match claims.get(name).or_else(nested) {
        Some(Value::Array(values)) => values,
        Some(value) => std::slice::from_ref(value),
        None => &[],
    }
}
