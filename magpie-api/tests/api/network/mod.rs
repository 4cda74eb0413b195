//! Network Mode, between real servers.

mod faults;
mod keys;
mod tokens;
mod whole_path;

use magpie_testkit::{Client, Server, ServerBuilder};

use crate::{ada, with_site};

/// The node `alpha`, with the user `ada`, and the node `beta`. Each has registered the other.
fn two_nodes(beta: ServerBuilder) -> (Server, Server) {
    let alpha = with_site("").as_node("alpha").start();
    let beta = beta.as_node("beta").start();
    alpha.register_node(&beta);
    beta.register_node(&alpha);
    (alpha, beta)
}

/// A new token of alpha's `ada` for beta.
fn token_from(alpha: &Server) -> String {
    let reply = ada(alpha).get("/network/nodes/beta/token").expect(200);
    reply.json()["token"].as_str().unwrap().to_owned()
}

fn bearer(server: &Server, token: &str) -> Client {
    server
        .anonymous()
        .with("authorization", &format!("Bearer {token}"))
}
