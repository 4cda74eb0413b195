//! Dates, stewards, managers and requests for access.

mod bounds;
mod dates;
mod in_chromium;
mod requests;

use magpie_testkit::{Client, Server, ServerBuilder};

use crate::{PASSWORD, server};

/// `sam` is the steward of `tds/ice` and the manager of `lab`. `ada` has nothing.
fn with_steward(backend: &str, more: &str) -> ServerBuilder {
    server().site(&format!(
        "providers:
  tds: {{url: '{backend}', type: thredds}}
  maps: {{url: '{backend}', type: geoserver}}
users:
- {{username: ada, email: ada@example.org, password: {PASSWORD}}}
- {{username: sam, email: sam@example.org, password: {PASSWORD}}}
- {{username: bob, email: bob@example.org, group: crew}}
groups: [{{name: lab, managers: [{{user: sam}}]}}, {{name: crew}}]
resources:
- {{service: tds, resource: ice, type: directory, stewards: [{{user: sam}}]}}
- {{service: tds, resource: ice/raw, type: directory}}
- {{service: tds, resource: ocean/vault, type: directory}}
- {{service: maps, resource: city/roads, type: workspace/layer}}
permissions:
- {{service: tds, resource: ocean, permission: read, group: crew}}
- {{service: tds, resource: ice/raw, permission: browse, group: crew}}
{more}"
    ))
}

fn sam(server: &Server) -> Client {
    server.anonymous().signed_in("sam", PASSWORD)
}
