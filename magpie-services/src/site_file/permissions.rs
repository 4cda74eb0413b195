//! The `permissions` and `resources` sections.

use std::str::FromStr;

use magpie_core::{Access, Period, Permission, PermissionSet, ResourceType};
use serde_json::Value;
use smallvec::SmallVec;

use super::fields::Fields;
use super::problem::Place;
use super::resemblance::looks_restrictive;
use super::terms::{self, Officer};
use super::yaml::Gap;

/// A resource, by its service and the names down to it.
#[derive(Clone, Debug)]
pub(super) struct Target {
    pub(super) service: String,
    path: String,
    /// Empty, or one type that every name has, or a type for each name.
    types: SmallVec<[ResourceType; 8]>,
}

impl Target {
    fn read(fields: &mut Fields) -> Result<Self, String> {
        // An empty key is more likely a slip than a wish to reach the whole service.
        if fields.is_null("resource") {
            return Err("resource is empty; write / for the service itself".to_owned());
        }
        let service = fields.required("service")?;
        let path = fields.text("resource")?.unwrap_or_default();
        let mut types = SmallVec::new();
        for word in fields.text("type")?.unwrap_or_default().split('/') {
            if !word.trim().is_empty() {
                types.push(parse_word(word)?);
            }
        }
        let target = Self {
            service,
            path,
            types,
        };
        let name_count = target.steps().len();
        let type_count = target.types.len();
        if type_count > 1 && type_count != name_count {
            return Err(format!(
                "type has {type_count} parts, but resource has {name_count}"
            ));
        }
        Ok(target)
    }

    /// The names under the service, each with its type if the entry gives one.
    pub(super) fn steps(&self) -> Vec<(&str, Option<ResourceType>)> {
        let path = self.path.trim_matches('/');
        if path.is_empty() {
            return Vec::new();
        }
        let type_at = |depth: usize| self.types.get(depth).or(self.types.first()).copied();
        path.split('/')
            .enumerate()
            .map(|(depth, name)| (name, type_at(depth)))
            .collect()
    }
}

/// A resource to create if it is missing.
#[derive(Clone, Debug)]
pub(super) struct ResourceEntry {
    pub(super) place: Place,
    pub(super) target: Target,
    pub(super) display_name: Option<String>,
    pub(super) stewards: Vec<Officer>,
}

impl ResourceEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Result<Self, String> {
        let mut fields = Fields::new(
            entry,
            &["service", "resource", "type", "display_name", "stewards"],
        )?;
        Ok(Self {
            place: place.clone(),
            target: Target::read(&mut fields)?,
            display_name: fields.text("display_name")?,
            stewards: terms::officers(&mut fields, "stewards")?,
        })
    }
}

/// An entry of `permissions`. A bad one is kept, since only the site can tell whether it may be
/// skipped.
#[derive(Clone, Debug)]
pub(super) struct PermissionEntry {
    pub(super) place: Place,
    /// Whether skipping it could leave something open that was meant to be closed.
    pub(super) restricts: bool,
    pub(super) rule: Result<Rule, Unreadable>,
    /// What to warn of, although the rule can be applied.
    pub(super) doubts: Vec<String>,
}

/// A grant to make or to remove, for a user, a group or both.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) target: Target,
    pub(super) permission: PermissionSet,
    pub(super) period: Period,
    pub(super) user: Option<String>,
    pub(super) group: Option<String>,
    pub(super) removes: bool,
}

/// What is known of an entry that is no [`Rule`].
#[derive(Clone, Debug)]
pub(super) struct Unreadable {
    pub(super) service: Option<String>,
    pub(super) cause: String,
}

impl PermissionEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Self {
        let service = entry
            .get("service")
            .and_then(Value::as_str)
            .map(str::to_owned);
        let looks_restrictive = looks_restrictive(&entry);
        // An entry that is skipped would leave in place the grant whose dates it was to narrow.
        let is_dated = entry.get("from").or(entry.get("until")).is_some();
        let doubts = blank_keys(&entry);
        let rule = Rule::read(entry).map_err(|cause| Unreadable { service, cause });
        let restricts = match &rule {
            Ok(rule) => rule.removes || rule.permission.access == Access::Deny,
            Err(_) => looks_restrictive || is_dated,
        };
        Self {
            place: place.clone(),
            restricts,
            rule,
            doubts,
        }
    }

    /// Takes account of a variable that gave no text. With an empty one, an allow would land on a
    /// parent or on another holder, so it is not applied.
    pub(super) fn note_gap(&mut self, gap: &Gap) {
        match (&mut self.rule, gap) {
            (Err(unreadable), _) => unreadable.cause = format!("{gap}, and {}", unreadable.cause),
            (Ok(rule), Gap::Empty(_)) if !self.restricts => {
                self.rule = Err(Unreadable {
                    service: Some(rule.target.service.clone()),
                    cause: gap.to_string(),
                });
            }
            (Ok(_), _) => self.doubts.push(gap.to_string()),
        }
    }

    /// The name of the service that the entry is about, if that much can be read.
    pub(super) fn service(&self) -> Option<&str> {
        match &self.rule {
            Ok(rule) => Some(&rule.target.service),
            Err(unreadable) => unreadable.service.as_deref(),
        }
    }
}

impl Rule {
    fn read(entry: Value) -> Result<Self, String> {
        let mut fields = Fields::new(
            entry,
            &[
                "service",
                "resource",
                "type",
                "permission",
                "user",
                "group",
                "action",
                "from",
                "until",
            ],
        )?;
        let action = fields
            .text("action")?
            .map(|word| word.trim().to_lowercase());
        let removes = match action.as_deref() {
            None | Some("create") => false,
            Some("remove") => true,
            Some(other) => {
                return Err(format!(
                    "unknown action {other:?}; expected create or remove"
                ));
            }
        };
        let user = fields.text("user")?;
        let group = fields.text("group")?;
        if user.is_none() && group.is_none() {
            return Err("it names no user and no group".to_owned());
        }
        let permission =
            read_permission(fields.take("permission").ok_or("permission is missing")?)?;
        Ok(Self {
            target: Target::read(&mut fields)?,
            permission,
            period: terms::period(&mut fields)?,
            user,
            group,
            removes,
        })
    }
}

/// Reads `read-deny-match`, or the same as a map of `name`, `access` and `scope`.
fn read_permission(value: Value) -> Result<PermissionSet, String> {
    if let Some(text) = value.as_str() {
        return parse_word(text);
    }
    let mut fields = Fields::new(value, &["name", "access", "scope"])
        .map_err(|cause| format!("permission: {cause}"))?;
    let name: Permission = parse_word(&fields.required("name")?)?;
    let mut permission = PermissionSet::from(name);
    if let Some(access) = fields.text("access")? {
        permission.access = parse_word(&access)?;
    }
    if let Some(scope) = fields.text("scope")? {
        permission.scope = parse_word(&scope)?;
    }
    Ok(permission)
}

fn parse_word<T: FromStr<Err: ToString>>(text: &str) -> Result<T, String> {
    text.trim()
        .parse()
        .map_err(|error: T::Err| error.to_string())
}

/// The keys that are written with no value, and whose defaults give the most access.
fn blank_keys(entry: &Value) -> Vec<String> {
    let mut doubts = Vec::new();
    for pointer in [
        "/resource",
        "/action",
        "/permission/access",
        "/permission/scope",
    ] {
        if entry
            .pointer(pointer)
            .is_some_and(|value| value.is_null() || value == "")
        {
            let key = pointer.rsplit('/').next().unwrap_or_default();
            doubts.push(format!("{key} is empty, so it has its default"));
        }
    }
    doubts
}
