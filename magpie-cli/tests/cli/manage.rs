//! The commands that look at, or change, one thing at a time.

use insta::assert_snapshot;
use magpie_store::{Actor, Store, StoreOptions};
use magpie_testkit::{Backend, ServerBuilder, wait_until};

use crate::{place, server_program, transcript};

const LAB: [&str; 5] = [
    "service add tds --type thredds --url http://localhost:8080/thredds",
    "resource add tds/climate/2020/pr.nc --type file",
    "group create lab",
    "user create ada --email ada@example.org --group lab <<< ada-password-123",
    "permission grant --group lab tds/climate/2020 read",
];

fn succeed(place: &ServerBuilder, lines: &[&str]) -> String {
    let text = transcript(place, lines);
    assert!(!text.contains("[exit"), "{text}");
    text
}

fn lab() -> ServerBuilder {
    let place = place();
    succeed(&place, &LAB);
    place
}

fn without_times(text: &str) -> String {
    let is_time = |word: &str| word.parse::<jiff::Timestamp>().is_ok();
    let hidden = |word: &str| {
        if is_time(word.trim_end()) {
            word.replace(|c: char| c.is_ascii_digit(), "0")
        } else {
            word.to_owned()
        }
    };
    text.split_inclusive([' ', '\n']).map(hidden).collect()
}

#[test]
fn users_and_groups() {
    let place = lab().file("password.txt", "another-password-123\r\n");
    let text = transcript(
        &place,
        &[
            "user create bob --email bob@example.org",
            "user create bob --email bob@example.org <<< short",
            "user create bob --email bob@example.org --group lba --password-file password.txt",
            "user create bob --email bob@example.org --password-file password.txt",
            "user update bob --rename rob --email rob@example.org",
            "user password ada --password-file password.txt",
            "user disable rob",
            "user list",
            "user enable rob --json",
            "user show adda",
            "user show ada",
            "group create guests --terms Behave --description \x1b[2Jvisitors",
            "group add-member guests ada",
            "group add-member lab ada rob",
            "group update lab --rename climate --discoverable true",
            "group update climate --rename a/b",
            "group show climate",
            "group remove-member climate rob",
            "group list",
            "group delete climate",
            "group delete climate --yes",
            "group delete administrators --yes",
            "user delete rob",
            "user delete rob --yes",
        ],
    )
    .replace('\x1b', "<ESC>");
    assert_snapshot!(text);
}

#[test]
fn services_resources_and_grants() {
    let text = transcript(
        &lab(),
        &[
            "service add maps --type geoserver --url http://admin:hunter2@localhost:8600/geoserver",
            "service add other --type threds --url http://localhost:8080",
            "service update tds --sync-type thredds",
            "service list",
            "service show tds",
            "resource add maps/rivers/ottawa",
            "resource add tds/public",
            "resource add tds/climate/2020/pr.nc/more",
            "resource rename tds/public open",
            "permission grant --group anonymous tds/open browse read",
            "permission grant --user ada tds/climate/2020/pr.nc read",
            "permission grant --user ada tds/climate/2020/pr.nc read-deny-match",
            "permission grant --group lab tds/climat read",
            "permission grant --group lab tds/climate browse reed",
            "permission grant tds/climate read",
            "permission list",
            "permission list --group lab --json",
            "resource tree",
            "resource tree tds --user ada",
            "resource tree tds --depth 1",
            "resource tree tds/open --user ada --json",
            "who-can tds/climate/2020",
            "who-can tds/climate/2020 reed",
            "permission revoke --user ada tds/climate/2020/pr.nc read-allow-match",
            "permission revoke --user ada tds/climate/2020/pr.nc read",
            "permission revoke --user ada tds/climate/2020/pr.nc read",
            "resource delete tds/climate",
            "resource delete tds/climate --yes",
            "service delete maps --yes",
        ],
    );
    assert_snapshot!(text);
}

#[test]
fn tokens_registrations_cursors_and_the_log() {
    let place = lab();
    assert!(
        succeed(
            &place,
            &["token create notebook --user ada --days 30 --service tds"]
        )
        .contains("\nmgp_1_")
    );
    assert!(succeed(&place, &["completions bash"]).contains("who-can"));
    let url = place.get("MAGPIE_DB_URL").parse().unwrap();
    let store = Store::open(&url, StoreOptions::default()).unwrap();
    let password = store
        .hash_password(&magpie_core::Secret::new("applicant-password"))
        .unwrap();
    for name in ["grace", "mallory"] {
        let email = format!("{name}@example.org").parse().unwrap();
        let name = name.parse().unwrap();
        store
            .write(&Actor::new("test"), |transaction| {
                transaction.register(&name, &email, &password)
            })
            .unwrap();
    }
    store.cursor("retired").unwrap();
    let text = without_times(&transcript(
        &place,
        &[
            "token list",
            "token revoke 1",
            "token revoke 1 --yes",
            "user pending",
            "user approve grase",
            "user approve grace",
            "user decline mallory --yes",
            "audit --resource tds/climate --limit 2",
            "audit --since 2026-01-31 --limit 3",
            "cursor list",
            "cursor drop retired",
            "cursor drop retired --yes",
            "migrate",
        ],
    ));
    assert_snapshot!(text);
}

#[test]
fn a_change_reaches_a_running_server() {
    let Some(program) = server_program() else {
        return;
    };
    let backend = Backend::ok();
    let place = ServerBuilder::new(program);
    succeed(&place, &LAB[..4]);
    let server = place.start();
    let ada = server.anonymous().signed_in("ada", "ada-password-123");
    let status = || {
        ada.get("/ows/proxy/tds/fileServer/climate/2020/pr.nc")
            .status
    };
    assert_eq!(status(), 403);
    succeed(
        &place,
        &[
            &format!("service update tds --url {}", backend.url()),
            LAB[4],
        ],
    );
    wait_until("the grant", || status() == 200);
    succeed(&place, &["group remove-member lab ada"]);
    wait_until("the refusal", || status() == 403);
}

#[test]
fn a_path_to_a_route_is_made_of_routes() {
    let lines = [
        "service add g --type geoserver --url http://localhost",
        "resource add g/rest/a --type route",
        "resource add g/rest/b",
    ];
    let shown = transcript(&place(), &lines);
    assert!(
        shown.contains("added route g/rest/a") && shown.contains("added route g/rest/b"),
        "{shown}"
    );
}

#[test]
fn a_flag_sets_one_gateway_option_and_leaves_the_others() {
    let place = place();
    let gateway_after = |line| {
        succeed(&place, &[line]);
        let url = place.get("MAGPIE_DB_URL").parse().unwrap();
        let snapshot = Store::open(&url, StoreOptions::default())
            .unwrap()
            .snapshot();
        let root = snapshot.policy().service_named("geo").unwrap();
        root.service().unwrap().gateway.clone()
    };
    let added = gateway_after(
        "service add geo --type geoserver --url http://localhost --strict-parameters true \
         --extra-parameters a,b --case-sensitive true --sandbox false",
    );
    assert_eq!(added.strict_parameters, Some(true));
    assert_eq!(added.extra_parameters, ["a", "b"]);

    let updated =
        gateway_after("service update geo --strict-parameters default --extra-parameters=");
    assert_eq!(updated.strict_parameters, None);
    assert_eq!(updated.sandbox, Some(false));
    assert!(updated.extra_parameters.is_empty() && updated.case_sensitive);
}

#[test]
fn a_service_takes_another_type_only_if_its_tree_fits_and_a_token_has_s3_keys() {
    let place = place();
    let shown = transcript(
        &place,
        &[
            "apply site.yml",
            "service add old --type api --url http://localhost:9000",
            "resource add old/data/climate",
            "permission grant --group lab old/data/climate read",
            "service update old --type thredds",
            "service update old --type s3",
            "explain --user ada GET /old/data/climate/tas.zarr",
            "token create notebook --user ada --s3",
        ],
    );
    for expected in [
        r#"the type thredds does not fit "old/data""#,
        "allow read on something under old/data/climate",
        "AWS_ACCESS_KEY_ID=MGP1\nAWS_SECRET_ACCESS_KEY=",
    ] {
        assert!(shown.contains(expected), "{expected} is not in {shown}");
    }
    let without_secret = transcript(
        &place.set("MAGPIE_SECRET", ""),
        &["token create other --user ada --s3"],
    );
    assert!(
        without_secret.contains("needs the server's MAGPIE_SECRET"),
        "{without_secret}"
    );
}
