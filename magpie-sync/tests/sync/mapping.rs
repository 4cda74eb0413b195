//! Permissions that follow each other between services.

use magpie_core::{Grant, Holder, ResourceType, Service};
use magpie_services::{Draft, Site};
use magpie_sync::mapping::Mapping;
use serde_json::{Value, json};

/// A key from names with spaces between them: `~` starts a regex on the display name, and `!` ends
/// a file's name.
fn key(path: &str, inner_type: &str) -> Value {
    let mut segments = Vec::new();
    for name in path.split(' ') {
        let resource_type = if segments.is_empty() {
            "service"
        } else if name.ends_with('!') {
            "file"
        } else {
            inner_type
        };
        segments.push(match name.trim_end_matches('!').strip_prefix('~') {
            Some(regex) => {
                json!({"regex": regex, "type": resource_type, "field": "resource_display_name"})
            }
            None => json!({"name": name, "type": resource_type}),
        });
    }
    segments.into()
}

fn keys(paths_by_label: &[(&str, &str)], inner_type: &str) -> Value {
    let paths = paths_by_label.iter();
    paths
        .map(|(label, path)| (*label, key(path, inner_type)))
        .collect()
}

/// A mapping of one point, with keys for `api` and for `thredds`.
fn point(
    routes: &[(&str, &str)],
    folders: &[(&str, &str)],
    lines: &[&str],
) -> Result<Mapping, String> {
    Mapping::read(&json!({"point": {
        "services": {"api": keys(routes, "route"), "thredds": keys(folders, "directory")},
        "permissions_mapping": lines,
    }}))
}

/// Each step is `+` or `-`, a permission and a path, and then every grant that should be held after
/// it.
fn check(mapping: &Mapping, steps: &[(&str, &str)]) {
    let mut draft = Draft::new(Site::default());
    for (name, kind) in [("s", "api"), ("t", "api"), ("tds", "thredds")] {
        draft
            .create_service(
                &name.parse().unwrap(),
                Service::new(kind, "http://localhost"),
            )
            .unwrap();
    }
    let holder = Holder::Group(draft.create_group(&"lab".parse().unwrap(), |_| {}).unwrap());
    draft
        .create_resource(
            magpie_core::ResourceId::new(1),
            &"item".parse().unwrap(),
            ResourceType::Route,
            Some("thredds:a/b/t.nc"),
        )
        .unwrap();
    for (step, held) in steps {
        let (permission, path) = step[1..].split_once(' ').unwrap();
        let (service, names) = path.split_once('/').unwrap();
        let below: Vec<_> = names.split('/').map(|name| (name, None)).collect();
        let service = draft.policy().service_named(service).unwrap().id();
        let resource = draft.ensure_path(service, &below).unwrap();
        let grant = Grant::new(holder, resource, permission.parse().unwrap());
        if step.starts_with('+') {
            draft.set_grant(grant).unwrap();
            mapping.granted(&mut draft, grant);
        } else {
            draft
                .revoke(holder, grant.resource, grant.permission.name)
                .unwrap();
            mapping.revoked(&mut draft, grant).unwrap();
        }
        let policy = draft.policy();
        let show = |grant: Grant| {
            let path = policy.resource(grant.resource).unwrap().path();
            let permission = grant.permission;
            format!(
                "{path}:{}",
                permission.short_form().unwrap_or(permission.to_string())
            )
        };
        let mut found: Vec<_> = policy.grants_of(holder).map(show).collect();
        found.sort();
        assert_eq!(found.join(" "), *held, "after {step}");
    }
}

#[test]
fn a_target_stays_while_another_source_implies_it() {
    let routes = [
        ("process", "s p {p}"),
        ("run", "s p {p} jobs {j}"),
        ("job", "s jobs {j}"),
        ("outputs", "s jobs {j} outputs"),
        ("files", "t {who} {j}"),
    ];
    let lines = [
        "run : read -> job : read",
        "run:read->process:read-match",
        "files : read -> job : read",
        "outputs : read <- files : read",
        "files : read <-> folder : read",
    ];
    let first = "s/jobs/j:read s/p/x/jobs/j:read s/p/x:read-match";
    check(
        &point(&routes, &[("folder", "tds {who} {j}")], &lines).unwrap(),
        &[
            ("+read-match s/p/x/jobs/j", "s/p/x/jobs/j:read-match"),
            ("+read s/p/x/jobs/j", first),
            (
                "+read t/public/j",
                &format!("s/jobs/j/outputs:read {first} t/public/j:read tds/public/j:read"),
            ),
            ("-read t/public/j", first),
            ("-read s/p/x/jobs/j", ""),
        ],
    );
}

#[test]
fn tokens_take_any_name_and_the_most_literal_key_wins() {
    let mapping = point(
        &[
            ("a", "s {u} ** {f}"),
            ("b", "t {u} ** sub {f}"),
            ("c", "s bob {f}"),
        ],
        &[],
        &["a : read -> b : read"],
    )
    .unwrap();
    check(
        &mapping,
        &[(
            "+read s/ann/a/b/é.nc",
            "s/ann/a/b/é.nc:read t/ann/a/b/sub/é.nc:read",
        )],
    );
    check(
        &mapping,
        &[("+read s/ann/x", "s/ann/x:read t/ann/sub/x:read")],
    );
    check(&mapping, &[("+read s/bob/x", "s/bob/x:read")]);
}

#[test]
fn cycles_settle() {
    let keys = [("A", "s a"), ("B", "t b")];
    let all = "s/a:read s/a:write t/b:read";
    check(
        &point(&keys, &[], &["A : [read, write] <-> B : read"]).unwrap(),
        &[
            ("+read s/a", all),
            ("-read s/a", "s/a:write t/b:read"),
            ("+read s/a", all),
            ("-read t/b", ""),
        ],
    );
    check(
        &point(
            &keys,
            &[],
            &["A : read -> B : read", "B : read -> A : read-deny-match"],
        )
        .unwrap(),
        &[("+read s/a", "s/a:read t/b:read")],
    );
}

#[test]
fn regexes_carry_a_display_name_into_a_path() {
    let mapping = point(
        &[("item", r"s ~[\w]+:[\w\/.-]+")],
        &[("file", r"tds ~(?<=:).*\/?(?=\/) ~[^\/]+$!")],
        &["item : read -> file : read"],
    )
    .unwrap();
    check(
        &mapping,
        &[("+read s/item", "s/item:read tds/a/b/t.nc:read")],
    );
}

#[test]
fn a_wrong_point_is_refused_with_its_cause() {
    for (path, line, cause) in [
        ("t {x} {x}", "a : read -> b : read", "repeated"),
        ("t ** **", "a : read -> b : read", "repeated"),
        ("t {y}", "a : read -> b : read", "b needs y"),
        ("t b", "a : read <-> b : read", "a needs x"),
        ("t b", "a : read -> c : read", "unknown key \"c\""),
        ("t b", "a : read, write -> b : read", "invalid permission"),
        (
            "t b",
            "a : execute -> b : read",
            "key a cannot carry execute; expected one of read, write",
        ),
        (
            "t b",
            "a : read -> b : [read, getmap-deny]",
            "key b cannot carry getmap",
        ),
        ("t b", "a : read = b : read", "expected KEY"),
    ] {
        let message = point(&[("a", "s {x}"), ("b", path)], &[], &[line]).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_permission_that_needs_a_configuration_is_accepted() {
    let keys = keys(&[("a", "geo a"), ("b", "geo b")], "workspace");
    let mapping = Mapping::read(&json!({"point": {
        "services": {"geoserver": keys},
        "permissions_mapping": ["a : getmap -> b : getcoverage"],
    }}));
    assert!(mapping.is_ok(), "{mapping:?}");
}
