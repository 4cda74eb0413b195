//! `geoserver-api` and `project-api`: routes from a JSON list.

use magpie_core::ResourceType::Route;
use serde_json::Value;

use super::{Fetch, Source};

pub(super) struct Workspaces;
pub(super) struct Projects;

fn get(fetch: &Fetch<'_>, path: &str) -> Result<Value, String> {
    serde_json::from_slice(&fetch.getter.get(path, "application/json")?)
        .map_err(|error| format!("{path}: {error}"))
}

fn text(item: &Value, key: &str) -> Option<String> {
    item.get(key).filter(|value| !value.is_null()).map(|value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    })
}

impl Source for Workspaces {
    fn discover(&self, fetch: &mut Fetch<'_>) -> Result<(), String> {
        let answer = get(fetch, "/workspaces")?;
        // With none, GeoServer gives an empty text in place of the object.
        let list = answer
            .get("workspaces")
            .ok_or("/workspaces: it is not a list of workspaces")?
            .get("workspace");
        for name in list
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(|item| text(item, "name"))
        {
            fetch.add(&["workspaces", &name], Route, Route)?;
        }
        let complete = if fetch.depth(2) >= 2 {
            vec![Route]
        } else {
            Vec::new()
        };
        fetch
            .add(&["workspaces"], Route, Route)
            .map(|node| _ = node.map(|node| node.complete_for = complete))
    }
}

impl Source for Projects {
    fn discover(&self, fetch: &mut Fetch<'_>) -> Result<(), String> {
        for item in get(fetch, "/Projects")?
            .as_array()
            .ok_or("/Projects: it is not a list")?
        {
            if let Some(node) = fetch.add(&[text(item, "id").unwrap_or_default()], Route, Route)? {
                node.display_name = text(item, "name");
            }
        }
        fetch.tree.complete_for = vec![Route];
        Ok(())
    }
}
