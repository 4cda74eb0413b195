//! Secrets that are still written as variables.

use std::collections::BTreeSet;

use serde_json::Value;

use super::problem::{Place, Problem};

/// The keys of an entry whose values are secrets.
const SECRET_KEYS: [&str; 3] = ["password", "secret", "client_secret"];

/// The variables that stand for a secret, and that were not replaced.
#[derive(Default)]
pub(super) struct UnsetSecrets(BTreeSet<String>);

impl UnsetSecrets {
    /// Takes account of an entry whose variables have been replaced.
    pub(super) fn note(&mut self, entry: &Value) {
        for key in SECRET_KEYS {
            let secret = entry.get(key).and_then(Value::as_str);
            self.0
                .extend(secret.and_then(variable_name).map(str::to_owned));
        }
    }

    pub(super) fn warnings(&self, file: &Place) -> Vec<Problem> {
        let warning = |name| {
            file.problem(format!(
                "{name} is not set, so its own name serves as a secret"
            ))
        };
        self.0.iter().map(warning).collect()
    }
}

/// `NAME`, if the whole text is `${NAME}`.
fn variable_name(text: &str) -> Option<&str> {
    let name = text.strip_prefix("${")?.strip_suffix('}')?;
    let is_name = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    is_name.then_some(name)
}
