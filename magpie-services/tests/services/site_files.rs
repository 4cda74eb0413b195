//! Reading site files, and applying them.

mod dates;
mod export;
mod lines;
mod long;
mod slips;
mod text;

use magpie_core::Policy;
use magpie_services::site_file::Sections;
use magpie_services::{Draft, ServiceTypes, Site, SiteFile};
use proptest::test_runner::{Config, RngSeed};

const TDS: &str = "providers: {tds: {url: 'http://localhost', type: thredds}}\n";

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    }
}

fn grants(policy: &Policy) -> Vec<String> {
    let mut lines = Vec::new();
    for resource in policy.services().flat_map(|service| service.subtree()) {
        for grant in resource.grants() {
            let holder = policy.holder_name(grant.holder).unwrap();
            lines.push(format!("{} {holder} {}", resource.path(), grant.permission));
        }
    }
    lines.sort();
    lines
}

/// The warnings that the file draws, or its error.
fn load(yaml: &str) -> Result<Vec<String>, String> {
    let file =
        SiteFile::parse("site.yml", yaml.as_bytes()).map_err(|problem| problem.to_string())?;
    let (_, warnings) =
        Site::from_file(&file, ServiceTypes::built_in()).map_err(|problem| problem.to_string())?;
    Ok(warnings.iter().map(ToString::to_string).collect())
}

#[test]
fn the_order_of_files_does_not_matter_and_a_second_load_changes_nothing() {
    let mut parts = [
        TDS,
        "permissions: [{service: tds, resource: a/b/c.nc, type: file, permission: read-deny-match, user: ann}]",
        "permissions: [{service: tds, resource: a, permission: browse, group: lab}]",
        "permissions: [{service: tds, resource: a/b, type: directory, permission: read, group: lab}]",
        "permissions: [{service: tds, permission: write, user: ann}, {service: tds, permission: write, user: ann, action: remove}]",
        "users: [{username: ann, email: ann@example.org, group: lab}]",
        "groups: [{name: lab, description: The lab}]",
    ];
    // Every rotation of the parts, forwards and then backwards.
    for turn in 0..2 * parts.len() {
        if turn == parts.len() {
            parts.reverse()
        } else {
            parts.rotate_left(1)
        }
        let mut file = SiteFile::default();
        for part in parts {
            file.add("part.yml", part.as_bytes(), Sections::All, &|_| None)
                .unwrap();
        }
        let (site, warnings) = Site::from_file(&file, ServiceTypes::built_in()).unwrap();
        let policy = site.policy();
        assert_eq!(warnings, []);
        let expected = [
            "tds/a lab browse-allow-recursive",
            "tds/a/b lab read-allow-recursive",
            "tds/a/b/c.nc ann read-deny-match",
        ];
        assert_eq!(grants(policy), expected);
        let lab = policy.group_named("lab").unwrap();
        assert_eq!(lab.description.as_deref(), Some("The lab"));
        assert_eq!(
            policy
                .members(lab.id)
                .map(|user| &user.email)
                .collect::<Vec<_>>(),
            ["ann@example.org"]
        );

        let mut again = Draft::new(site);
        again.apply_file(&file).unwrap();
        assert_eq!(again.changes(), []);
    }
}

#[test]
fn files_are_read_as_people_write_them() {
    let yaml = "providers: {geo: {url: 'http://localhost', type: GeoServer, configuration: {wps: no, wms: 'no'}}}\r\n\
        x-base: &base {service: geo, type: Workspace, group: anonymous}\r\n\
        permissions:\r\n- {<<: *base, resource: 2020, permission: GetMap}\r\n- {<<: *base, resource: 1.10, permission: {name: GETMAP, access: Deny}}";
    let wide: Vec<u8> = format!("\u{feff}{yaml}")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    for bytes in [yaml.as_bytes(), format!("\u{feff}{yaml}").as_bytes(), &wide] {
        let (site, _) = Site::from_file(
            &SiteFile::parse("site.yml", bytes).unwrap(),
            ServiceTypes::built_in(),
        )
        .unwrap();
        assert_eq!(
            grants(site.policy()),
            [
                "geo/1.10 anonymous getmap-deny-recursive",
                "geo/2020 anonymous getmap-allow-recursive"
            ]
        );
        let switches = site
            .interface(site.policy().service_named("geo").unwrap())
            .unwrap()
            .configuration()
            .unwrap();
        assert_eq!(switches["wps"], false);
        assert_eq!(switches["wms"], true);
    }
}

#[test]
fn a_bad_entry_is_skipped_unless_it_would_have_closed_something() {
    let entry = |fields: &str| load(&format!("{TDS}permissions: [{{{fields}}}]"));
    assert_eq!(
        entry("service: tds, permission: reed, group: lab").unwrap(),
        [
            "site.yml: permissions, entry 1: unknown permission \"reed\" for a thredds service; expected browse, read or write; the entry is skipped (line 2)"
        ]
    );
    for skipped in [
        "service: gone, permission: read-deny, group: lab",
        "service: tds, permission: read, user: anonymous",
        "service: tds, resourse: /a, permission: read, group: lab",
        "service: tds, resource: , permission: read, group: lab",
    ] {
        assert_eq!(entry(skipped).unwrap().len(), 1, "{skipped}");
    }
    for fatal in [
        "service: tds, permission: reed-deny, group: lab",
        "service: tds, permission: read-dney, group: lab",
        "service: tds, permission: {name: read, acess: deny}, group: lab",
        "service: tds, permission: read, group: lab, acton: remove",
        "service: tds, permission: read, group: lab, action: delete",
        "service: tds, resource: /a, permission: read-deny, group: lab",
        "servce: tds, permission: read-deny, group: lab",
    ] {
        assert!(
            entry(fatal).unwrap_err().contains("cannot be skipped"),
            "{fatal}"
        );
    }
}

#[test]
fn remove_creates_nothing() {
    let site = crate::site(&format!(
        "{TDS}permissions: [{{service: tds, resource: a, permission: read, user: ann, action: remove}}]"
    ));
    assert!(
        site.policy().user_named("ann").is_none() && site.policy().resource_at("tds/a").is_none()
    );
}

#[test]
fn an_ambiguous_file_gets_a_message_that_names_the_cause() {
    let aliases = format!(
        "a: &a '{}'\nb: [{}]",
        "x".repeat(1 << 20),
        "*a,".repeat(300)
    );
    for (yaml, cause) in [
        ("", "site.yml: the file is empty"),
        ("permisions: []", "did you mean permissions?"),
        (
            "permissions: []\npermissions: []",
            "\"permissions\" is given twice",
        ),
        (
            "providers: {a: {url: 'http://h', type: thredds, confguration: {}}}",
            "unknown key \"confguration\"",
        ),
        (
            "providers: {a: {url: 'http://h', type: thredds, configuration: {file_patterns: ['(']}}}",
            "the pattern \"(\"",
        ),
        (
            "providers: {a: {url: 'http://h', type: threds}}",
            "unknown service type \"threds\"",
        ),
        (
            "users: [{username: ann, password: hunter2}]",
            "users, entry 1: invalid password: it must have at least 12",
        ),
        (
            &format!("x-a: {}{}", "[".repeat(200), "]".repeat(200)),
            "the limit of 128 levels",
        ),
        (&aliases, "limit of 256 MiB"),
    ] {
        let message = load(yaml).unwrap_err();
        assert!(
            message.contains(cause) && !message.contains("hunter2"),
            "{message}"
        );
    }
    let latin = SiteFile::parse("site.yml", b"users: []\n# caf\xe9").unwrap_err();
    assert_eq!(
        latin.to_string(),
        "site.yml: line 2 is not UTF-8 text; save the file as UTF-8"
    );
}

#[test]
fn a_secret_whose_variable_is_not_set_draws_a_warning() {
    let warnings = load("users: [{username: ann, password: '${ANNS_PASSWORD}'}]").unwrap();
    assert_eq!(
        warnings,
        ["site.yml: ANNS_PASSWORD is not set, so its own name serves as a secret"]
    );
}

#[test]
fn nesting_beyond_the_limit_is_refused_without_reading_on() {
    let nested = |levels: usize| {
        load(&format!(
            "x-a: {}{}",
            "[".repeat(levels),
            "]".repeat(levels)
        ))
    };
    assert_eq!(nested(127), Ok(vec![]));
    for levels in [129, 1_000_000] {
        assert!(
            nested(levels)
                .unwrap_err()
                .contains("the limit of 128 levels")
        );
    }
    assert_eq!(load(&format!("x-a: '{}'", "[".repeat(10_000))), Ok(vec![]));
}
