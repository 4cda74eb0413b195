//! Outside providers in the shapes that real ones have, and when they are slow or fail.

mod accounts;
mod certified;
mod github;
mod groups;
mod introspection;
mod keys;
mod mock;
mod slow;

use magpie_store::{Store, StoreOptions};
use magpie_testkit::{Client, Reply, Server};
use url::Url;

/// Asks who the holder of an access token is.
fn ask_with(server: &Server, provider: &str, token: &str) -> Reply {
    let holder = server
        .anonymous()
        .with("Authorization", &format!("Bearer {token}"));
    holder.get(&format!("/users/current?provider_name={provider}"))
}

/// Starts the flow. Returns the browser, and where it is sent.
fn start(browser: &Client, provider: &str) -> (Client, Url) {
    let reply = browser
        .get(&format!("/providers/{provider}/signin"))
        .expect(302);
    let location = Url::parse(reply.header("location").unwrap()).unwrap();
    (browser.keeping(&reply), location)
}

fn parameter(url: &Url, name: &str) -> String {
    let (_, value) = url.query_pairs().find(|(key, _)| key == name).unwrap();
    value.into_owned()
}

/// The server's database, as another node would open it.
fn store_of(server: &Server) -> Store {
    let url = server.settings.get("MAGPIE_DB_URL").parse().unwrap();
    Store::open(&url, StoreOptions::default()).unwrap()
}
