//! Servers as nodes of a network.

use serde_json::json;

use crate::{Server, ServerBuilder};

const NAME: &str = "MAGPIE_NETWORK_INSTANCE_NAME";

impl ServerBuilder {
    /// Turns Network Mode on, with a new key.
    pub fn as_node(self, name: &str) -> Self {
        self.set("MAGPIE_NETWORK_ENABLED", "true")
            .set("MAGPIE_NETWORK_CREATE_MISSING_PEM_FILE", "true")
            .set(NAME, name)
    }
}

impl Server {
    /// Registers another server, which runs as a node.
    pub fn register_node(&self, other: &Self) {
        self.register_node_at(other.settings.get(NAME), &other.url());
    }

    /// Registers whatever answers at `url`.
    pub fn register_node_at(&self, name: &str, url: &str) {
        let node = json!({
            "name": name,
            "base_url": url,
            "jwks_url": format!("{url}/network/jwks"),
            "token_url": format!("{url}/network/token"),
            "authorization_url": format!("{url}/ui/network/authorize"),
            "redirect_uris": [format!("{url}/network/link")],
        });
        self.admin()
            .json("POST", "/network/nodes", node)
            .expect(201);
    }
}
