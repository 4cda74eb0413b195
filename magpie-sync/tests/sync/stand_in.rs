//! GeoServer's REST API for workspaces, datastores and feature types, with the answers that its manual gives.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use magpie_testkit::{Backend, Relay};
use serde_json::Value;

pub(crate) struct StandIn {
    /// Each object by its path under `/rest`.
    pub(crate) objects: Arc<Mutex<BTreeMap<String, Value>>>,
    pub(crate) relay: Relay,
    pub(crate) url: String,
}

impl StandIn {
    /// An old GeoServer says "already exists" with 401 and 500, and a new one with 409.
    pub(crate) fn start(is_old: bool) -> Self {
        let objects = Arc::new(Mutex::new(BTreeMap::<String, Value>::new()));
        let shared = Arc::clone(&objects);
        let backend = Backend::replying(move |request| {
            let (mut objects, target) = (
                shared.lock().unwrap(),
                request.target.strip_prefix("/rest/").unwrap(),
            );
            let path = target.split('?').next().unwrap();
            // What follows the last dot is taken for a format.
            let path = path
                .rsplit_once('.')
                .filter(|(_, format)| !format.contains('/'))
                .map_or(path, |(path, _)| path);
            let object = request
                .json()
                .as_object()
                .and_then(|body| body.values().next().cloned())
                .unwrap_or_default();
            let new = format!("{path}/{}", object["name"].as_str().unwrap_or_default());
            let is_below = |other: &String| other.starts_with(&format!("{path}/"));
            let (status, text) = match request.method.as_str() {
                _ if request.header("authorization") != Some("Basic YTpi") => (401, ""),
                "POST"
                    if path
                        .rsplit_once('/')
                        .is_some_and(|(parent, _)| !objects.contains_key(parent)) =>
                {
                    (404, "No such object")
                }
                "POST" if objects.contains_key(&new) => (
                    if !is_old {
                        409
                    } else if path == "workspaces" {
                        401
                    } else {
                        500
                    },
                    "already exists",
                ),
                "POST" => objects.insert(new, object).map_or((201, ""), |_| (500, "")),
                _ if !objects.contains_key(path) => (404, "No such object"),
                "PUT" => objects
                    .insert(path.to_owned(), object)
                    .map_or((500, ""), |_| (200, "")),
                "DELETE" if !target.ends_with("recurse=true") && objects.keys().any(is_below) => {
                    (403, "Not empty")
                }
                "DELETE" => (
                    200,
                    objects
                        .extract_if(.., |other, _| other == path || is_below(other))
                        .last()
                        .map_or("", |_| ""),
                ),
                _ => (200, "{}"),
            };
            (status, String::new(), text.into())
        });
        let (relay, url) = Relay::before(&backend.url());
        Self {
            objects,
            relay,
            url,
        }
    }

    pub(crate) fn paths(&self) -> Vec<String> {
        self.objects.lock().unwrap().keys().cloned().collect()
    }
}
