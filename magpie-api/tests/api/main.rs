//! Tests of the server, as its users meet it: a real process, over real connections.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod cloud;
mod compression;
mod contract;
mod credentials;
mod discovery;
mod failover;
mod faults;
mod framing;
mod fuzz;
mod guessing;
mod hooks;
mod http2;
mod inventory;
mod languages;
mod limits;
mod links;
mod made_up_addresses;
mod mail;
mod map_clients;
mod maps;
mod metrics;
mod network;
mod opendap;
mod origins;
mod outside;
mod own_parameters;
mod pages;
mod production;
mod providers;
mod proxy;
mod python_clients;
mod region;
mod rest;
mod scenario;
mod shipped_hooks;
mod signing_in;
mod slips;
mod spellings;
mod standards;
mod start_up;
mod stewards;
mod strangers;
mod streaming;
mod tls;
mod town;
mod understood;
mod webhook_order;
mod webhooks;
mod websockets;

use magpie_testkit::{Client, Server, ServerBuilder};

const PASSWORD: &str = "ada-password-123";

fn server() -> ServerBuilder {
    ServerBuilder::new(env!("CARGO_BIN_EXE_magpie-api"))
}

/// A site with the user `ada`, who is in the group `lab`.
fn with_site(yaml: &str) -> ServerBuilder {
    let ada = format!("username: ada, email: ada@example.org, password: {PASSWORD}, group: lab");
    server().site(&format!("users: [{{{ada}}}]\n{yaml}"))
}

/// A THREDDS service `tds`, whose `public` is open to all but for `embargo.nc`, and whose `private`
/// is for the lab.
fn with_thredds(url: &str) -> ServerBuilder {
    with_site(&format!(
        "providers: {{tds: {{url: '{url}', type: thredds, sync_type: thredds}}}}
permissions:
- {{service: tds, permission: browse-match, group: anonymous}}
- {{service: tds, resource: public, type: directory, permission: read, group: anonymous}}
- {{service: tds, resource: public, permission: browse, group: anonymous}}
- {{service: tds, resource: public/embargo.nc, type: file, permission: read-deny, group: anonymous}}
- {{service: tds, resource: public/embargo.nc, permission: browse-deny, group: anonymous}}
- {{service: tds, resource: private, type: directory, permission: read, group: lab}}
- {{service: tds, resource: private, permission: browse, group: lab}}"
    ))
}

/// An API `web`, all of which is open to all. `options` are more keys of the service.
fn with_open_api(url: &str, options: &str) -> ServerBuilder {
    with_site(&format!(
        "providers: {{web: {{url: '{url}', type: api, {options}}}}}
permissions:
- {{service: web, permission: read, group: anonymous}}
- {{service: web, permission: write, group: anonymous}}"
    ))
}

fn ada(server: &Server) -> Client {
    server.anonymous().signed_in("ada", PASSWORD)
}

/// The same server with TLS too, and the port of that.
fn with_tls(settings: ServerBuilder) -> Option<(ServerBuilder, u16)> {
    certificate(settings.folder())?;
    let port = magpie_testkit::free_port();
    let settings = settings
        .set("MAGPIE_TLS_LISTEN", &format!("127.0.0.1:{port}"))
        .set("MAGPIE_TLS_CERT", "cert.pem")
        .set("MAGPIE_TLS_KEY", "key.pem");
    Some((settings, port))
}

/// Writes `cert.pem` and `key.pem` for 127.0.0.1 into a folder, and returns the certificate's path.
fn certificate(folder: &std::path::Path) -> Option<String> {
    let arguments = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out cert.pem \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    let output = std::process::Command::new(magpie_testkit::program("openssl")?)
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .output();
    assert!(output.unwrap().status.success());
    Some(folder.join("cert.pem").display().to_string())
}
