//! `apply`, `export`, `add-users` and Python Magpie's commands.

use magpie_testkit::{ADMIN_PASSWORD, ServerBuilder};

use crate::{MAGPIE, SITE, place, server_program, transcript};

const AWKWARD: &str = r#"variables: false
providers:
  maps: {type: geoserver, url: 'http://robot:hunter2@localhost:8600/geoserver', gateway: {timeout: 5}}
groups:
  - {name: 'no', description: "costs $HOME\e[2J\u0085\u2028 \"é\"", discoverable: true, terms: "one\ntwo"}
users:
  - {username: '007', groups: ['no', administrators], disabled: true}
resources:
  - {service: maps, resource: /1.10/roads, type: workspace/layer, display_name: 'Roads: all'}
permissions:
  - {service: maps, permission: getmap-deny, user: '007'}
"#;

/// What one command writes to standard output.
fn output(place: &ServerBuilder, line: &str) -> String {
    let output = place.command(MAGPIE).args(line.split(' ')).output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

#[test]
fn apply_shows_its_plan_and_asks_before_taking_away() {
    let change = "permissions:
  - {service: tds, resource: /public, permission: read, group: anonymous, action: remove}
  - {service: tds, resource: /climate, permission: read-deny, group: lab}
  - {service: stac, permission: read, group: lab}";
    let lines = [
        "apply site.yml --dry-run",
        "export",
        "apply site.yml",
        "apply site.yml",
        "apply change.yml",
        "apply change.yml --dry-run --json",
        "apply change.yml --yes",
    ];
    let place = place().file("change.yml", change);
    output(&place, "migrate");
    insta::assert_snapshot!(transcript(&place, &lines));
}

#[test]
fn an_export_applies_back_to_the_same_policy() {
    let first = place().file("awkward.yml", AWKWARD);
    output(&first, "apply site.yml awkward.yml");
    insta::assert_snapshot!(transcript(&first, &["export"]));
    let plain = place();
    output(&plain, "apply site.yml");
    for (first, line) in [(first, "export"), (plain, "export --json")] {
        let second = place().file("copy.yml", &output(&first, line));
        output(&second, "apply copy.yml");
        assert_eq!(output(&second, "export"), output(&first, "export"));
    }
}

#[test]
fn each_row_has_its_result() {
    let table = "Class of 2026\n\nUser Name,E-mail,Groups,Room\nbo,bo@example.org,lab,1\n\ncy,cy@example.org,labs\ndi,\n\
        \x1b[2J,ed@example.org\nfay,+fay@example.org,\"lab, users\"\nbo,other@example.org\nbo,bo@example.org\ngus,g@example.org,lab,1,2\n";
    let place = place()
        .file("class.csv", table)
        .file("bare.csv", "bo,bo@example.org")
        .file(
            "users.yml",
            "users: [{username: hal, email: hal@example.org, password: short}]",
        );
    output(&place, "apply site.yml");
    let lines = [
        "add-users class.csv --passwords-to passwords.csv",
        "add-users class.csv --passwords-to passwords.csv",
        "add-users bare.csv",
        "add-users users.yml --json",
    ];
    insta::assert_snapshot!(transcript(&place, &lines));
    let passwords = std::fs::read_to_string(place.folder().join("passwords.csv")).unwrap();
    assert_eq!(passwords.lines().count(), 3);
    assert!(passwords.contains("\nfay,'+fay@example.org,"));
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let utf16 = "\u{feff}username\temail\r\nbo\tbo@example.org\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let texts = [
        "\u{feff}USERNAME;Email;\r\n;;\r\n bo ;bo@example.org;\r\n",
        "sep=;\r\nemail;username\r\nbo@example.org;bo",
        "username,email\rbo,bo@example.org\r",
    ];
    for bytes in texts
        .map(|text| text.as_bytes().to_vec())
        .into_iter()
        .chain([utf16])
    {
        let place = place();
        std::fs::write(place.folder().join("users.csv"), bytes).unwrap();
        assert_eq!(
            output(&place, "add-users users.csv"),
            "ok      bo  created without a password\nok: 1, failed: 0\n"
        );
    }
}

const PROVIDERS: &str = "providers: {emu: {type: wps, url: 'http://localhost:5000'}, stac: {type: api, url: 'http://localhost:8000'}}";

#[test]
fn pythons_commands_work_on_the_database() {
    let place = place().file("providers.cfg", PROVIDERS).file(
        "magpie.ini",
        "[app:magpie_app]\nmagpie.admin_user = chief\n",
    );
    let lines = [
        "run_db_migration -c magpie.ini -q",
        "register_defaults magpie.ini",
        "register_providers -c providers.cfg --db -p",
        "register_providers -c providers.cfg --db",
        "register_providers -c providers.cfg --db -f -g",
        "sync_resources -l info",
        "send_email -e ada@example.org",
        "export",
    ];
    insta::assert_snapshot!(transcript(&place, &lines));
}

#[test]
fn pythons_commands_work_through_the_api() {
    let Some(program) = server_program() else {
        return;
    };
    let permissions = "users: [{username: cy, email: cy@example.org, group: guests}]
permissions:
  - {service: tds, resource: /public, permission: read, group: anonymous, action: remove}
  - {service: tds, resource: /absent, permission: read, group: lab, action: remove}
  - {service: tds, resource: /climate/2020/pr.nc, permission: write, user: cy}
  - {service: stac, resource: /a/b, permission: read-match, group: mappers}
  - {service: stac, permission: fly, group: lab}";
    let site = ServerBuilder::new(program)
        .site(SITE)
        .file("providers.cfg", PROVIDERS)
        .file("permissions.cfg", permissions);
    let server = site.start();
    let url = server.url();
    let users = format!("batch_update_users {url} admin {ADMIN_PASSWORD}");
    let created = output(
        &site,
        &format!("{users} -e bo@example.org ada@example.org -u bo ada -g lab -o logs"),
    );
    let mut logs = site.folder().join("logs").read_dir().unwrap();
    let log = std::fs::read_to_string(logs.next().unwrap().unwrap().path()).unwrap();
    let first_row = log.lines().nth(1).unwrap();
    let made_up_password = first_row.split_whitespace().nth(1).unwrap();
    server.anonymous().signed_in("bo", made_up_password);
    let lines = [
        "register_providers -c providers.cfg",
        "register_providers -c providers.cfg -f",
        "batch_update_permissions -c permissions.cfg -U ada -P ada-password-123",
        "batch_update_permissions -c permissions.cfg",
        &format!("{users} -D -u bo"),
        &format!("{users} -D -u bo nobody --yes"),
        "export",
    ];
    insta::assert_snapshot!(created + &transcript(&site, &lines).replace(&url, "URL"));
}
