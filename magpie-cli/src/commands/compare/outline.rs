//! What a site holds, in a form that both sites can be read into, and how two of those differ.

use std::collections::{BTreeMap, BTreeSet};

use magpie_services::program::without_credentials;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::difference::{Difference, Subject};

#[derive(Default)]
pub(super) struct Outline {
    pub(super) users: BTreeMap<String, Holder<UserFacts>>,
    pub(super) groups: BTreeMap<String, Holder<GroupFacts>>,
    /// Services and resources, by path.
    pub(super) resources: BTreeMap<String, Node>,
    /// What the site lists but gave no answer about, and why.
    pub(super) unread: BTreeMap<Subject, String>,
}

pub(super) struct Holder<F> {
    pub(super) facts: F,
    pub(super) grants: Grants,
}

/// For each path, the grants held on it, as `name-access-scope`.
pub(super) type Grants = BTreeMap<String, BTreeSet<String>>;

/// The fields are those of the REST API, here and in the other facts.
#[derive(Serialize, Deserialize)]
pub(super) struct UserFacts {
    /// Session cookies and workspace folders go by it. The anonymous user shows none.
    pub(super) user_id: Option<u32>,
    pub(super) email: String,
    pub(super) status: String,
    pub(super) group_names: BTreeSet<String>,
    /// Python cannot disable a user.
    #[serde(default)]
    pub(super) disabled: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct GroupFacts {
    pub(super) description: Option<String>,
    pub(super) discoverable: bool,
    pub(super) terms: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ServiceFacts {
    pub(super) service_type: String,
    pub(super) service_url: String,
    pub(super) service_sync_type: Option<String>,
    #[serde(default)]
    pub(super) configuration: Value,
}

pub(super) struct Node {
    pub(super) id: u32,
    pub(super) facts: NodeFacts,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum NodeFacts {
    Service(ServiceFacts),
    Resource {
        resource_type: String,
        resource_display_name: String,
    },
}

/// How the accounts, the trees and the grants differ.
pub(super) fn differences(theirs: &Outline, ours: &Outline) -> Vec<Difference> {
    let their_facts = theirs.facts();
    let our_facts = ours.facts();
    let mut found = Vec::new();
    for (subject, cause) in &theirs.unread {
        found.push(Difference::unread(subject.clone(), cause));
    }
    for subject in keys_of_both(&their_facts, &our_facts) {
        if theirs.unread.contains_key(subject) {
            continue;
        }
        match (their_facts.get(subject), our_facts.get(subject)) {
            (Some(their), Some(our)) => found.extend(field_differences(subject, their, our)),
            (Some(_), None) => found.push(
                Difference::new(subject.clone(), "", "present", "absent")
                    .because([ONLY_THEIRS.to_owned()]),
            ),
            (None, _) => found.push(
                Difference::new(subject.clone(), "", "absent", "present")
                    .because([ONLY_OURS.to_owned()]),
            ),
        }
    }
    found.extend(grant_differences(
        &theirs.users,
        &ours.users,
        |user, path| Subject::UserGrants { user, path },
    ));
    found.extend(grant_differences(
        &theirs.groups,
        &ours.groups,
        |group, path| Subject::GroupGrants { group, path },
    ));
    found
}

const ONLY_THEIRS: &str = "the import left it behind, or one site has changed since";
const ONLY_OURS: &str = "a site file made it, or one site has changed since the import";

impl Outline {
    fn facts(&self) -> BTreeMap<Subject, Value> {
        let mut facts = BTreeMap::new();
        for (name, user) in &self.users {
            facts.insert(Subject::User { user: name.clone() }, json!(user.facts));
        }
        for (name, group) in &self.groups {
            facts.insert(
                Subject::Group {
                    group: name.clone(),
                },
                json!(group.facts),
            );
        }
        for (path, node) in &self.resources {
            facts.insert(Subject::Resource { path: path.clone() }, json!(node.facts));
        }
        facts
    }
}

fn keys_of_both<'a, K: Ord, V>(
    one: &'a BTreeMap<K, V>,
    other: &'a BTreeMap<K, V>,
) -> BTreeSet<&'a K> {
    one.keys().chain(other.keys()).collect()
}

fn field_differences(subject: &Subject, theirs: &Value, ours: &Value) -> Vec<Difference> {
    let mut found = Vec::new();
    for (field, our) in ours.as_object().into_iter().flatten() {
        let their = theirs.get(field).unwrap_or(&Value::Null);
        if their != our && !(is_blank(their) && is_blank(our)) {
            let [their, our] = [their, our].map(|value| shown(field, value));
            found.push(Difference::new(subject.clone(), field, &their, &our));
        }
    }
    found
}

/// The import stores an empty text as none.
fn is_blank(value: &Value) -> bool {
    value.is_null() || value.as_str() == Some("")
}

fn shown(field: &str, value: &Value) -> String {
    match value.as_str() {
        Some(url) if field == "service_url" => json!(without_credentials(url, "***@")).to_string(),
        _ => value.to_string(),
    }
}

/// How the grants differ of the holders that both sites have.
fn grant_differences<F>(
    theirs: &BTreeMap<String, Holder<F>>,
    ours: &BTreeMap<String, Holder<F>>,
    subject: fn(String, String) -> Subject,
) -> Vec<Difference> {
    let mut found = Vec::new();
    for (name, their) in theirs {
        let Some(our) = ours.get(name) else {
            continue;
        };
        for path in keys_of_both(&their.grants, &our.grants) {
            let [their, our] = [their, our].map(|holder| listed(holder.grants.get(path)));
            if their != our {
                let subject = subject(name.clone(), path.clone());
                found.push(Difference::new(subject, "", &their, &our));
            }
        }
    }
    found
}

fn listed(grants: Option<&BTreeSet<String>>) -> String {
    match grants {
        Some(grants) => Vec::from_iter(grants.iter().map(String::as_str)).join(", "),
        None => "none".to_owned(),
    }
}
