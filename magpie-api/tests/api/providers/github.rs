//! A GitHub identity is its id.

use magpie_store::Actor;
use magpie_store::program::Identity;
use magpie_testkit::{Backend, databases};
use serde_json::json;

use super::{ask_with, store_of};
use crate::with_site;

/// A GitHub whose tokens are like `ID-LOGIN`.
fn github() -> Backend {
    Backend::replying(|request| {
        let header = request.header("authorization").unwrap();
        let (id, login) = header
            .strip_prefix("Bearer ")
            .unwrap()
            .split_once('-')
            .unwrap();
        let profile = json!({"id": id.parse::<u64>().ok(), "login": login});
        (200, String::new(), profile.to_string().into())
    })
}

#[test]
fn a_login_that_changes_hands_opens_nothing() {
    let github = github();
    for database in databases() {
        let server = with_site("")
            .set("MAGPIE_DB_URL", &database.url)
            .set("GITHUB_URL", &github.url())
            .set("GITHUB_CLIENT_ID", "id")
            .set("GITHUB_CLIENT_SECRET", "secret")
            .start();
        let store = store_of(&server);
        let ada = store.snapshot().policy().user_named("ada").unwrap().id;
        let by_login = Identity::new("github", "42");
        store
            .write(&Actor::new("import"), |it| it.link_identity(ada, &by_login))
            .unwrap();
        let name = |token| {
            let reply = ask_with(&server, "github", token).expect(200);
            reply.json()["user"]["user_name"].take()
        };

        assert_eq!(name("42-octo"), "octo_github");
        assert_eq!(name("7-42"), "ada");
        assert_eq!(
            store.identities_of(ada).unwrap(),
            [Identity::new("github", "id:7")]
        );
        assert_eq!(name("7-renamed"), "ada");
        for token in ["8-42", "9-7", "none-42"] {
            assert_ne!(name(token), "ada");
        }
        ask_with(&server, "github", "none-id:7").expect(401);

        assert_eq!(name("42-cat"), "octo_github");
        assert_ne!(name("10-octo"), "octo_github");
    }
}
