//! The `webhooks` section.

use magpie_core::Secret;
use serde_json::Value;

use super::fields::{Fields, METHODS, has_http_scheme};
use super::problem::Place;
use crate::draft::{Draft, one_of};

/// A call to make when something changes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WebhookEntry {
    /// Where it is defined.
    pub place: Place,
    /// Its label. Labels may repeat.
    pub name: String,
    /// What sets it off.
    pub action: WebhookAction,
    /// The HTTP method.
    pub method: String,
    /// Where it goes. It may hold a password.
    pub url: Secret,
    /// The word or media type that chooses the body's form.
    pub format: Option<String>,
    /// The template of the body.
    pub payload: Option<Value>,
    /// The key for a signature of the body.
    pub secret: Option<Secret>,
    /// Whether it is also told of a grant or a revocation that a later change has overtaken.
    pub every_change: bool,
}

/// What sets a webhook off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WebhookAction {
    /// A user was created.
    CreateUser,
    /// A user was deleted.
    DeleteUser,
    /// An administrator changed a user's status.
    UpdateUserStatus,
    /// A user was given a grant.
    CreateUserPermission,
    /// A user's grant was removed.
    DeleteUserPermission,
    /// A group was given a grant.
    CreateGroupPermission,
    /// A group's grant was removed.
    DeleteGroupPermission,
}

const ACTIONS: [(&str, WebhookAction); 7] = [
    ("create_user", WebhookAction::CreateUser),
    ("delete_user", WebhookAction::DeleteUser),
    ("update_user_status", WebhookAction::UpdateUserStatus),
    (
        "create_user_permission",
        WebhookAction::CreateUserPermission,
    ),
    (
        "delete_user_permission",
        WebhookAction::DeleteUserPermission,
    ),
    (
        "create_group_permission",
        WebhookAction::CreateGroupPermission,
    ),
    (
        "delete_group_permission",
        WebhookAction::DeleteGroupPermission,
    ),
];

impl WebhookAction {
    /// Its word in a site file.
    pub fn name(self) -> &'static str {
        let found = ACTIONS.into_iter().find(|(_, action)| *action == self);
        found.map_or("", |(name, _)| name)
    }

    fn read(word: &str) -> Result<Self, String> {
        for (name, action) in ACTIONS {
            if word.eq_ignore_ascii_case(name) {
                return Ok(action);
            }
        }
        let names = ACTIONS.map(|(name, _)| name);
        Err(format!(
            "unknown action {word:?}; expected {}",
            one_of(&names)
        ))
    }
}

impl WebhookEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Result<Self, String> {
        let mut fields = Fields::new(
            entry,
            &[
                "name",
                "action",
                "method",
                "url",
                "format",
                "payload",
                "secret",
                "every_change",
            ],
        )?;
        let action = WebhookAction::read(&fields.required("action")?)?;
        let method = fields.required("method")?.to_uppercase();
        if !METHODS.contains(&method.as_str()) {
            return Err(format!(
                "unknown method {method:?}; expected {}",
                one_of(&METHODS)
            ));
        }
        let url = fields.required("url")?;
        if !has_http_scheme(&url) || Draft::check_url(&url).is_err() {
            return Err("url must be one like http://host:8080/path".to_owned());
        }
        Ok(Self {
            place: place.clone(),
            name: fields.required("name")?,
            action,
            method,
            url: Secret::new(url),
            format: fields.text("format")?,
            payload: fields.take("payload"),
            secret: fields.text("secret")?.map(Secret::new),
            every_change: fields.flag("every_change")?.unwrap_or(false),
        })
    }
}
