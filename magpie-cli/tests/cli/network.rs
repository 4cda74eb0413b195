//! The commands of Network Mode.

use std::os::unix::fs::PermissionsExt;

use magpie_testkit::ServerBuilder;

use crate::{place, run, server_program, transcript};

#[test]
fn nodes_are_managed_and_explain_names_the_one_that_vouches() {
    let lines = [
        "apply site.yml",
        "node add alpha https://alpha.test/magpie --no-check",
        "node add alpha https://alpha.test --no-check",
        "node add Beta https://beta.test --no-check",
        "node add beta ftp://beta.test --no-check",
        "node link alpha pat ada",
        "node link alpha sam anonymous",
        "node show alpha",
        "explain --node alpha --user pat GET /tds/fileServer/climate/a.nc",
        "explain --node alpha --user sam GET /tds/fileServer/climate/a.nc",
        "node update alpha --rename first",
        "group delete magpie_network_first --yes",
        "node list",
        "node unlink first pat",
        "purge_expired_network_tokens",
        "node delete first --yes",
        "group list",
    ];
    insta::assert_snapshot!(transcript(&place().as_node("home"), &lines));
}

#[test]
fn a_node_is_added_only_if_its_keys_can_be_fetched() {
    let Some(program) = server_program() else {
        return;
    };
    let alpha = ServerBuilder::new(program).as_node("alpha").start();
    let place = place();
    run(&place, "apply site.yml");
    let refusal = run(&place, &format!("node add alpha {}/elsewhere", alpha.url()));
    assert!(
        refusal.contains("status 404") && refusal.ends_with("[exit 1]\n"),
        "{refusal}"
    );
    let report = run(&place, &format!("node add alpha {}/", alpha.url()));
    assert!(report.contains("added node alpha"), "{report}");
}

#[test]
fn a_new_key_is_private_and_replaces_another_only_by_force() {
    let place = place();
    let file = place.folder().join("new.pem");
    let command = "create_private_key --key-file new.pem";
    run(&place, command);
    let first = std::fs::read(&file).unwrap();
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(run(&place, command).ends_with("[exit 1]\n"));
    assert_eq!(std::fs::read(&file).unwrap(), first);
    run(&place, &format!("{command} --force"));
    assert_ne!(std::fs::read(&file).unwrap(), first);
}
