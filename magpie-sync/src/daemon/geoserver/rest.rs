//! GeoServer's REST API. "Already exists" and "not found" count as done.

use magpie_runtime::Client;
use magpie_services::program::percent_encode;
use serde_json::{Value, json};

use crate::daemon::config::GeoServer;
use crate::daemon::homes::DATASTORE;

/// The calls about one user's workspace.
pub(super) struct Rest<'a> {
    pub(super) client: &'a Client,
    pub(super) config: &'a GeoServer,
    pub(super) name: &'a str,
}

/// GeoServer takes what follows the last dot of a path for a format, so a name with a dot needs a real one after it.
fn segment(name: &str, is_last: bool) -> String {
    format!(
        "{}{}",
        percent_encode(name),
        if is_last && name.contains('.') {
            ".json"
        } else {
            ""
        }
    )
}

impl Rest<'_> {
    fn store_name(&self) -> String {
        format!("{DATASTORE}_{}", self.name)
    }

    fn workspace(&self, is_last: bool) -> String {
        format!("workspaces/{}", segment(self.name, is_last))
    }

    fn store(&self, is_last: bool) -> String {
        format!(
            "{}/datastores/{}",
            self.workspace(false),
            segment(&self.store_name(), is_last)
        )
    }

    /// Returns false if there was nothing to do, or for a GET nothing to get.
    fn call(&self, method: &str, path: &str, body: Option<Value>) -> Result<bool, String> {
        let mut headers = vec![("accept", "application/json")];
        headers.extend(body.as_ref().map(|_| ("content-type", "application/json")));
        headers.extend(
            self.config
                .authorization
                .as_ref()
                .map(|value| ("authorization", value.expose())),
        );
        let body = body.map(|body| body.to_string());
        let answer = self.client.send(
            method,
            &format!("{}/rest/{path}", self.config.url),
            &headers,
            body.as_deref().map(str::as_bytes),
        );
        let answer = answer.map_err(|cause| format!("GeoServer: {method} {path}: {cause}"))?;
        // Older versions say that a thing exists with a 401 or a 500.
        let exists = String::from_utf8_lossy(&answer.body).contains("already exists");
        match (method, answer.status) {
            (_, 200 | 201) => Ok(true),
            ("GET" | "DELETE", 404) | ("POST", 409) => Ok(false),
            ("POST", 401 | 403 | 500) if exists => Ok(false),
            (_, status) => Err(format!(
                "GeoServer: {method} {path}: the answer has status {status}"
            )),
        }
    }

    pub(super) fn has_workspace(&self) -> Result<bool, String> {
        self.call("GET", &self.workspace(true), None)
    }

    pub(super) fn has_store(&self) -> Result<bool, String> {
        self.call("GET", &self.store(true), None)
    }

    pub(super) fn has_layer(&self, layer: &str) -> Result<bool, String> {
        self.call(
            "GET",
            &format!(
                "{}/featuretypes/{}",
                self.store(false),
                segment(layer, true)
            ),
            None,
        )
    }

    /// The store's parameters come in a second call: given at once, they tend to make a store of a single file.
    pub(super) fn create(&self) -> Result<(), String> {
        self.call(
            "POST",
            "workspaces",
            Some(json!({"workspace": {"name": self.name, "isolated": true}})),
        )?;
        let store = |entries: &[(&str, &str)]| {
            let entries: Vec<_> = entries
                .iter()
                .map(|(key, value)| json!({"@key": key, "$": value}))
                .collect();
            Some(
                json!({"dataStore": {"name": self.store_name(), "type": "Directory of spatial files (shapefiles)", "connectionParameters": {"entry": entries}}}),
            )
        };
        self.call(
            "POST",
            &format!("{}/datastores", self.workspace(false)),
            store(&[]),
        )?;
        let (url, namespace) = (
            format!(
                "file://{}/{}/{DATASTORE}",
                self.config.mounted_at, self.name
            ),
            format!("http://{}", self.name),
        );
        let fixed = [
            ("url", &*url),
            ("namespace", &namespace),
            ("charset", "UTF-8"),
            ("filetype", "shapefile"),
            ("fstype", "shape"),
            ("timezone", "GMT"),
        ];
        let switches = [
            "create spatial index",
            "enable spatial index",
            "memory mapped buffer",
            "cache and reuse memory maps",
        ]
        .map(|key| (key, "true"));
        self.call(
            "PUT",
            &self.store(true),
            store(&[&fixed[..], &switches].concat()),
        )
        .map(drop)
    }

    pub(super) fn delete(&self) -> Result<(), String> {
        self.call(
            "DELETE",
            &format!("{}?recurse=true", self.workspace(true)),
            None,
        )
        .map(drop)
    }

    pub(super) fn publish(&self, layer: &str, wkt: &str) -> Result<(), String> {
        // A projection with no known code is kept as the native one, and served in degrees.
        let (code, policy) = super::projection::epsg_code(wkt)
            .map_or((4326, "REPROJECT_TO_DECLARED"), |code| {
                (code, "FORCE_DECLARED")
            });
        let feature_type = json!({
            "name": layer, "nativeName": layer, "nativeCRS": wkt, "srs": format!("EPSG:{code}"), "projectionPolicy": policy,
            "maxFeatures": 5000, "numDecimals": 6,
        });
        self.call(
            "POST",
            &format!("{}/featuretypes", self.store(false)),
            Some(json!({"featureType": feature_type})),
        )
        .map(drop)
    }

    pub(super) fn withdraw(&self, layer: &str) -> Result<(), String> {
        self.call(
            "DELETE",
            &format!(
                "{}/featuretypes/{}?recurse=true",
                self.store(false),
                segment(layer, true)
            ),
            None,
        )
        .map(drop)
    }
}
