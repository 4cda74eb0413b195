//! GeoServer's REST API. "Already exists" and "not found" count as done.

use http::{Method, StatusCode};
use magpie_runtime::Client;
use magpie_services::program::percent_encode;
use serde_json::{Value, json};

use super::projection::{WGS_84, epsg_code};
use crate::daemon::config::GeoServer;
use crate::daemon::homes::DATASTORE;

/// To GeoServer's REST API, this is whichever workspace is the default one.
const DEFAULT_ALIAS: &str = "default";
/// The query that deletes an object with all that it holds.
const RECURSE: &str = "?recurse=true";
/// How much of a refusal's text is reported.
const MOST_REASON_CHARACTERS: usize = 300;

/// The calls about one user's workspace.
pub(super) struct Workspace<'a> {
    client: &'a Client,
    config: &'a GeoServer,
    name: &'a str,
}

impl<'a> Workspace<'a> {
    /// `None` for a name that no workspace can have.
    pub(super) fn new(client: &'a Client, config: &'a GeoServer, name: &'a str) -> Option<Self> {
        let workspace = Self {
            client,
            config,
            name,
        };
        (!name.eq_ignore_ascii_case(DEFAULT_ALIAS)).then_some(workspace)
    }

    pub(super) fn exists(&self) -> Result<bool, String> {
        self.call(Method::GET, &self.path(), None)
    }

    pub(super) fn has_store(&self) -> Result<bool, String> {
        self.call(Method::GET, &self.store_path(), None)
    }

    pub(super) fn has_layer(&self, layer: &str) -> Result<bool, String> {
        self.call(Method::GET, &self.layer_path(layer), None)
    }

    /// Creates the workspace and its datastore.
    pub(super) fn create(&self) -> Result<(), String> {
        let workspace = json!({"workspace": {"name": self.name, "isolated": true}});
        self.call(Method::POST, "workspaces", Some(workspace))?;
        // The store's parameters come in a second call: given at once, they tend to make a store of
        // a single file.
        self.call(Method::POST, &self.stores_path(), Some(self.store(&[])))?;
        let url = format!(
            "file://{}/{}/{DATASTORE}",
            self.config.mounted_at, self.name
        );
        let parameters = [
            parameter("url", &url),
            parameter("namespace", &format!("http://{}", self.name)),
            parameter("charset", "UTF-8"),
            parameter("filetype", "shapefile"),
            parameter("fstype", "shape"),
            parameter("timezone", "GMT"),
            parameter("create spatial index", "true"),
            parameter("enable spatial index", "true"),
            parameter("memory mapped buffer", "true"),
            parameter("cache and reuse memory maps", "true"),
        ];
        self.call(
            Method::PUT,
            &self.store_path(),
            Some(self.store(&parameters)),
        )?;
        Ok(())
    }

    pub(super) fn delete(&self) -> Result<(), String> {
        self.delete_with_contents(&self.path())
    }

    /// Deletes the user's datastore with its layers, and then the workspace if it holds nothing else.
    pub(super) fn delete_store(&self) -> Result<(), String> {
        self.delete_with_contents(&self.store_path())?;
        self.call(Method::DELETE, &self.path(), None)?;
        Ok(())
    }

    /// Publishes a shapefile, whose `.prj` holds the text `wkt`.
    pub(super) fn publish(&self, layer: &str, wkt: &str) -> Result<(), String> {
        // A projection with no known code is kept as the native one, and served in degrees.
        let code = epsg_code(wkt);
        let policy = match code {
            Some(_) => "FORCE_DECLARED",
            None => "REPROJECT_TO_DECLARED",
        };
        let body = json!({"featureType": {
            "name": layer,
            "nativeName": layer,
            "nativeCRS": wkt,
            "srs": format!("EPSG:{}", code.unwrap_or(WGS_84)),
            "projectionPolicy": policy,
            "maxFeatures": 5000,
            "numDecimals": 6,
        }});
        self.call(Method::POST, &self.layers_path(), Some(body))?;
        Ok(())
    }

    pub(super) fn withdraw(&self, layer: &str) -> Result<(), String> {
        self.delete_with_contents(&self.layer_path(layer))
    }

    fn delete_with_contents(&self, path: &str) -> Result<(), String> {
        self.call(Method::DELETE, &format!("{path}{RECURSE}"), None)?;
        Ok(())
    }

    /// Returns false if there was nothing to do, or for a GET nothing to get.
    fn call(&self, method: Method, path: &str, body: Option<Value>) -> Result<bool, String> {
        let failure = |cause: String| format!("GeoServer: {method} {path}: {cause}");
        let mut headers = vec![("accept", "application/json")];
        if body.is_some() {
            headers.push(("content-type", "application/json"));
        }
        if let Some(authorization) = &self.config.authorization {
            headers.push(("authorization", authorization.expose()));
        }
        let url = format!("{}/rest/{path}", self.config.url);
        let body = body.map(|body| body.to_string().into_bytes());
        let answer = self
            .client
            .send(method.as_str(), &url, &headers, body.as_deref())
            .map_err(failure)?;
        let status =
            StatusCode::from_u16(answer.status).map_err(|error| failure(error.to_string()))?;
        match (&method, status) {
            (_, StatusCode::OK | StatusCode::CREATED) => Ok(true),
            (&Method::GET | &Method::DELETE, StatusCode::NOT_FOUND) => Ok(false),
            (&Method::POST, _) if says_it_exists(status, &answer.body) => Ok(false),
            // Without `recurse`, this is how GeoServer keeps what is not empty.
            (&Method::DELETE, StatusCode::FORBIDDEN) if !path.ends_with(RECURSE) => Ok(false),
            _ => Err(failure(format!(
                "the answer has status {}: {:?}",
                status.as_u16(),
                reason_in(&answer.body)
            ))),
        }
    }

    fn store(&self, parameters: &[Value]) -> Value {
        json!({"dataStore": {
            "name": self.store_name(),
            "type": "Directory of spatial files (shapefiles)",
            "connectionParameters": {"entry": parameters},
        }})
    }

    fn store_name(&self) -> String {
        format!("{DATASTORE}_{}", self.name)
    }

    fn path(&self) -> String {
        format!("workspaces/{}", last_segment(self.name))
    }

    fn stores_path(&self) -> String {
        format!("workspaces/{}/datastores", percent_encode(self.name))
    }

    fn store_path(&self) -> String {
        format!(
            "{}/{}",
            self.stores_path(),
            last_segment(&self.store_name())
        )
    }

    fn layers_path(&self) -> String {
        let store = self.store_name();
        format!(
            "{}/{}/featuretypes",
            self.stores_path(),
            percent_encode(&store)
        )
    }

    fn layer_path(&self, layer: &str) -> String {
        format!("{}/{}", self.layers_path(), last_segment(layer))
    }
}

fn parameter(key: &str, value: &str) -> Value {
    json!({"@key": key, "$": value})
}

/// GeoServer takes what follows the last dot of a path for a format, so a name with a dot needs a
/// real one after it.
fn last_segment(name: &str) -> String {
    let format = if name.contains('.') { ".json" } else { "" };
    format!("{}{format}", percent_encode(name))
}

fn reason_in(body: &[u8]) -> String {
    let text = String::from_utf8_lossy(body);
    text.trim().chars().take(MOST_REASON_CHARACTERS).collect()
}

fn says_it_exists(status: StatusCode, body: &[u8]) -> bool {
    match status {
        StatusCode::CONFLICT => true,
        // Older versions of GeoServer say so only in words.
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN | StatusCode::INTERNAL_SERVER_ERROR => {
            String::from_utf8_lossy(body).contains("already exists")
        }
        _ => false,
    }
}
