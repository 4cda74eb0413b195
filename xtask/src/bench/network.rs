//! The measure of a token that another node has vouched for.

use magpie_testkit::ServerBuilder;

use super::lab::Lab;
use super::load::Load;
use super::row::{Goal, Row};
use super::site;
use super::verify::{PREFIX, personal_token};
use crate::Outcome;

pub(super) fn token(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let home = site::serve(ServerBuilder::new(site::release_program()).as_node("home"))?;
    let data = site::serve(site.second_server().as_node("data"))?;
    home.register_node(&data);
    data.register_node(&home);
    // Both tokens must be of one user, or the sides would do different work.
    let link = r#"{"node_name": "home", "remote_user_name": "admin", "user_name": "user0"}"#;
    site::create(&data.admin(), "/network/remote_users", link);
    let reply = home.admin().get("/network/nodes/data/token").json();
    let token = reply.get("token").and_then(|token| token.as_str());
    let network_token = format!("Bearer {}", token.ok_or("the reply holds no token")?);
    let caller = data.anonymous().with("Authorization", &network_token);
    caller.get("/users/user0").expect(200);

    let load_with = |authorization: &str| Load {
        header: format!("Authorization: {authorization}"),
        ..site.load(PREFIX).on(&data)
    };
    let personal = load_with(&personal_token(lab, "beside-network")?);
    Ok(vec![Row::against(
        "`/ows/verify` with a network token, requests a second",
        "ours with a personal token",
        &lab.rates(load_with(&network_token), personal)?,
        Goal::AtLeast {
            reach: 0.9,
            aim: 1.0,
        },
    )])
}
