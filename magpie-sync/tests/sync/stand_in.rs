//! GeoServer's REST API for workspaces, datastores and feature types, with the answers that its
//! manual gives.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use http::StatusCode;
use magpie_testkit::{Backend, Received, Relay};
use serde_json::Value;

/// Each object by its path under `/rest`.
type Objects = BTreeMap<String, Value>;

pub(crate) struct StandIn {
    objects: Arc<Mutex<Objects>>,
    pub(crate) relay: Relay,
    pub(crate) url: String,
}

/// An old GeoServer says "already exists" with 401 and 500, and a new one with 409.
#[derive(Clone, Copy)]
pub(crate) enum Version {
    Old,
    New,
}

impl StandIn {
    pub(crate) fn start(version: Version) -> Self {
        let objects = Arc::new(Mutex::new(Objects::new()));
        let shared = Arc::clone(&objects);
        let backend = Backend::replying(move |request| {
            let (status, text) = answer(&mut shared.lock().unwrap(), version, request);
            (status.as_u16(), String::new(), text.into())
        });
        let (relay, url) = Relay::before(&backend.url());
        Self {
            objects,
            relay,
            url,
        }
    }

    pub(crate) fn objects(&self) -> MutexGuard<'_, Objects> {
        self.objects.lock().unwrap()
    }

    /// Adds an object that the daemon did not make.
    pub(crate) fn add(&self, path: &str) {
        self.objects().insert(path.to_owned(), Value::Null);
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.objects().contains_key(path)
    }

    pub(crate) fn paths(&self) -> Vec<String> {
        self.objects().keys().cloned().collect()
    }
}

fn answer(
    objects: &mut Objects,
    version: Version,
    request: &Received,
) -> (StatusCode, &'static str) {
    if request.header("authorization") != Some("Basic YTpi") {
        return (StatusCode::UNAUTHORIZED, "");
    }
    let path = object_path(&request.target);
    // A body has one member, which is named after the kind of its object.
    let body = request.json();
    let object = body.as_object().and_then(|body| body.values().next());
    let object = object.cloned().unwrap_or_default();
    match request.method.as_str() {
        "POST" => create(objects, version, path, object),
        _ if !objects.contains_key(path) => (StatusCode::NOT_FOUND, "No such object"),
        "PUT" => {
            objects.insert(path.to_owned(), object);
            (StatusCode::OK, "")
        }
        "DELETE" if objects.contains_key(&format!("layergroups/{path}")) => {
            (StatusCode::INTERNAL_SERVER_ERROR, "It is in a layer group")
        }
        "DELETE" => {
            let below = format!("{path}/");
            let has_contents = objects.keys().any(|other| other.starts_with(&below));
            if has_contents && !request.target.ends_with("recurse=true") {
                return (StatusCode::FORBIDDEN, "Not empty");
            }
            objects.retain(|other, _| other != path && !other.starts_with(&below));
            (StatusCode::OK, "")
        }
        _ => (StatusCode::OK, "{}"),
    }
}

fn object_path(target: &str) -> &str {
    let path = target.strip_prefix("/rest/").unwrap();
    let path = path.split('?').next().unwrap();
    // GeoServer takes what follows the last dot for a format.
    match path.rsplit_once('.') {
        Some((path, format)) if !format.contains('/') => path,
        _ => path,
    }
}

fn create(
    objects: &mut Objects,
    version: Version,
    collection: &str,
    object: Value,
) -> (StatusCode, &'static str) {
    if let Some((parent, _)) = collection.rsplit_once('/')
        && !objects.contains_key(parent)
    {
        return (StatusCode::NOT_FOUND, "No such object");
    }
    let path = format!(
        "{collection}/{}",
        object["name"].as_str().unwrap_or_default()
    );
    if objects.contains_key(&path) {
        let status = match version {
            Version::New => StatusCode::CONFLICT,
            Version::Old if collection == "workspaces" => StatusCode::UNAUTHORIZED,
            Version::Old => StatusCode::INTERNAL_SERVER_ERROR,
        };
        return (status, "already exists");
    }
    objects.insert(path, object);
    (StatusCode::CREATED, "")
}
