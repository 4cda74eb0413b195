//! The `permissions` and `resources` sections.

use magpie_core::{Access, Permission, PermissionSet, ResourceType};
use serde_json::Value;

use super::Place;
use super::fields::Fields;

/// A resource, by its service and the names down to it.
#[derive(Clone, Debug)]
pub(super) struct Target {
    pub(super) service: String,
    path: String,
    /// None, one for every name, or one for each.
    types: Vec<ResourceType>,
}

impl Target {
    fn read(fields: &mut Fields) -> Result<Self, String> {
        // An empty key is more likely a slip than a wish to reach the whole service.
        if fields.is_null("resource") {
            return Err("resource is empty; write / for the service itself".to_owned());
        }
        let (service, path) = (
            fields.required("service")?,
            fields.text("resource")?.unwrap_or_default(),
        );
        let types = fields.text("type")?.unwrap_or_default();
        let types = types
            .split('/')
            .map(str::trim)
            .filter(|word| !word.is_empty())
            .map(str::parse::<ResourceType>);
        let target = Self {
            service,
            path,
            types: types
                .collect::<Result<_, _>>()
                .map_err(|error| error.to_string())?,
        };
        let (names, types) = (target.steps().len(), target.types.len());
        if types > 1 && types != names {
            return Err(format!("type has {types} parts, but resource has {names}"));
        }
        Ok(target)
    }

    pub(super) fn steps(&self) -> Vec<(&str, Option<ResourceType>)> {
        let path = self.path.trim_matches('/');
        let names = path.split('/').filter(|_| !path.is_empty()).enumerate();
        names
            .map(|(at, name)| (name, self.types.get(at).or(self.types.first()).copied()))
            .collect()
    }
}

#[derive(Clone, Debug)]
pub(super) struct ResourceEntry {
    pub(super) place: Place,
    pub(super) target: Target,
    pub(super) display_name: Option<String>,
}

impl ResourceEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Result<Self, String> {
        let mut fields = Fields::new(entry, &["service", "resource", "type", "display_name"])?;
        Ok(Self {
            place: place.clone(),
            target: Target::read(&mut fields)?,
            display_name: fields.text("display_name")?,
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct PermissionEntry {
    pub(super) place: Place,
    /// Whether skipping it could leave something open that was meant to be closed.
    pub(super) restricts: bool,
    pub(super) rule: Result<Rule, Unreadable>,
}

#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) target: Target,
    pub(super) permission: PermissionSet,
    pub(super) user: Option<String>,
    pub(super) group: Option<String>,
    pub(super) removes: bool,
}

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
        let rule = Rule::read(entry).map_err(|cause| Unreadable { service, cause });
        let restricts = rule.as_ref().map_or(looks_restrictive, |it| {
            it.removes || it.permission.access == Access::Deny
        });
        Self {
            place: place.clone(),
            restricts,
            rule,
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
            ],
        )?;
        let removes = match fields
            .text("action")?
            .map(|word| word.trim().to_lowercase())
            .as_deref()
        {
            None | Some("create") => false,
            Some("remove") => true,
            Some(other) => {
                return Err(format!(
                    "unknown action {other:?}; expected create or remove"
                ));
            }
        };
        let (user, group) = (fields.text("user")?, fields.text("group")?);
        if user.is_none() && group.is_none() {
            return Err("it names no user and no group".to_owned());
        }
        let permission =
            read_permission(fields.take("permission").ok_or("permission is missing")?)?;
        Ok(Self {
            target: Target::read(&mut fields)?,
            permission,
            user,
            group,
            removes,
        })
    }
}

fn read_permission(value: Value) -> Result<PermissionSet, String> {
    fn word<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<T, String> {
        text.trim()
            .parse()
            .map_err(|error: T::Err| error.to_string())
    }
    if let Some(text) = value.as_str() {
        return word(text);
    }
    let mut fields = Fields::new(value, &["name", "access", "scope"])
        .map_err(|cause| format!("permission: {cause}"))?;
    let mut set = PermissionSet::from(word::<Permission>(&fields.required("name")?)?);
    set.access = fields
        .text("access")?
        .map_or(Ok(set.access), |text| word(&text))?;
    set.scope = fields
        .text("scope")?
        .map_or(Ok(set.scope), |text| word(&text))?;
    Ok(set)
}

/// Whether an entry that cannot be read has a word like `deny` or `remove`, anywhere but in the names it gives.
fn looks_restrictive(value: &Value) -> bool {
    const WORDS: [&str; 8] = [
        "deny", "denied", "remove", "delete", "revoke", "forbid", "block", "disallow",
    ];
    match value {
        Value::String(text) => {
            text.to_lowercase()
                .split(|c: char| !c.is_alphabetic())
                .any(|word| {
                    WORDS.iter().any(|known| {
                        word.starts_with(known)
                            || strsim::osa_distance(word, known) <= known.len() / 3
                    })
                })
        }
        Value::Array(items) => items.iter().any(looks_restrictive),
        Value::Object(map) => map.iter().any(|(key, value)| {
            !["service", "resource", "user", "group"].contains(&key.as_str())
                && (WORDS.contains(&key.to_lowercase().as_str()) || looks_restrictive(value))
        }),
        _ => false,
    }
}
