//! A copy of a server's services and resources, on which entries of a site file can be tried.

use magpie_services::program::write_yaml_line;
use magpie_services::{ServiceTypes, Site, SiteFile};
use serde_json::{Map, Value, json};

use super::remote::{Remote, text};
use crate::report::Outcome;

/// A site with the server's services and resources, and none of its accounts or grants.
pub(super) fn copy_resources(remote: &Remote) -> Outcome<Site> {
    let answer = remote.get(&["resources"])?;
    let types = ServiceTypes::built_in();
    let mut providers = Map::new();
    let mut resources = Vec::new();
    let by_type = members(&answer, "resources").filter_map(Value::as_object);
    for service in by_type.flat_map(Map::values) {
        let service_type = text(service, "service_type");
        if types.get(service_type).is_none() {
            continue;
        }
        // A service must have a URL, but nothing is ever sent to the copy's.
        let provider = json!({"type": service_type, "url": "http://localhost"});
        providers.insert(text(service, "service_name").to_owned(), provider);
        resources.extend(resource_entries(service));
    }
    let yaml = write_yaml_line(&json!({"providers": providers, "resources": resources}));
    let file = SiteFile::parse("the server's resources", yaml.as_bytes())?;
    let (site, _warnings) = Site::from_file(&file, types)?;
    Ok(site)
}

/// An entry of a site file for each resource in the API's view of a service.
fn resource_entries(service: &Value) -> Vec<Value> {
    let name = text(service, "service_name");
    let mut entries = Vec::new();
    let mut waiting: Vec<_> = members(service, "resources").map(Node::top).collect();
    while let Some(node) = waiting.pop() {
        entries.push(json!({"service": name, "resource": node.path, "type": node.types}));
        waiting.extend(members(node.view, "children").map(|view| node.child(view)));
    }
    entries
}

/// A resource in the API's tree, with the names and the types down to it, each after a slash.
struct Node<'a> {
    view: &'a Value,
    path: String,
    types: String,
}

impl<'a> Node<'a> {
    fn top(view: &'a Value) -> Self {
        Self {
            view,
            path: format!("/{}", text(view, "resource_name")),
            types: format!("/{}", text(view, "resource_type")),
        }
    }

    fn child(&self, view: &'a Value) -> Self {
        Self {
            view,
            path: format!("{}/{}", self.path, text(view, "resource_name")),
            types: format!("{}/{}", self.types, text(view, "resource_type")),
        }
    }
}

/// The values of the object under a key.
fn members<'a>(value: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value
        .get(key)
        .and_then(Value::as_object)
        .into_iter()
        .flat_map(Map::values)
}
