//! STAC, OGC API and S3, between real servers and real clients.

mod jobs;
mod ogcapi;
mod s3;
mod s3_uploads;
mod stac;

use magpie_testkit::{Client, Peer};
use serde_json::{Value, json};

const MARKER: &str = "FORBIDDEN-MARKER";

/// A new personal token of the caller's.
fn new_token(caller: &Client) -> Value {
    let reply = caller.json("POST", "/users/current/tokens", json!({"name": "test"}));
    reply.expect(201).json()["token"].take()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The URL of rclone's server, with its key pair.
fn with_key_pair(store: &Peer) -> String {
    store.url().replace("//", "//inner:inner%2Fsecret%2B1@")
}

/// The entries of a site file that give the group `lab` these permissions, each as `PATH PERMISSION`.
fn for_lab(service: &str, grants: &[&str]) -> String {
    let entry = |grant: &&str| {
        let (path, permission) = grant.split_once(' ').unwrap();
        format!(
            "- {{service: {service}, resource: '{path}', permission: {permission}, group: lab}}\n"
        )
    };
    grants.iter().map(entry).collect()
}
