//! A slip in a site file never opens data in silence.

use magpie_services::site_file::Sections;
use magpie_services::{Draft, ServiceTypes, Site, SiteFile};

use super::{TDS, grants};

const LAB: &str = "users: [{username: ada, email: ada@example.org, groups: [lab]}]\n";

struct Loaded {
    site: Site,
    warnings: String,
}

fn variable(name: &str) -> Option<String> {
    let value = match name {
        "EMPTY" => "",
        "BLANK" => " ",
        "NINE" => "9",
        "YES" => "True",
        _ => return None,
    };
    Some(value.to_owned())
}

/// Also checks that a second start would change nothing, and warn as often.
fn load(yaml: &str) -> Result<Loaded, String> {
    let mut file = SiteFile::default();
    file.add("site.yml", yaml.as_bytes(), Sections::All, &variable)
        .map_err(|problem| problem.to_string())?;
    let (site, warnings) =
        Site::from_file(&file, ServiceTypes::built_in()).map_err(|problem| problem.to_string())?;
    let mut again = Draft::new(site.clone());
    assert_eq!(
        again.apply_file(&file).unwrap().warnings.len(),
        warnings.len()
    );
    assert_eq!(again.changes(), []);
    let warnings = warnings.iter().map(ToString::to_string).collect();
    Ok(Loaded { site, warnings })
}

/// Each entry is about a directory of `tds` and the group `lab`, unless it says otherwise.
fn with_entries(entries: &[&str], more: &str) -> Result<Loaded, String> {
    let mut yaml = format!("{TDS}{LAB}{more}\n");
    yaml.push_str("x-base: &base {service: tds, type: directory, group: lab}\npermissions:\n");
    for entry in entries {
        yaml.push_str(&format!("- {{<<: *base, {entry}}}\n"));
    }
    load(&yaml)
}

#[test]
fn an_allow_with_an_empty_variable_is_skipped() {
    for slip in [
        "resource: '${EMPTY}'",
        "resource: /data/$EMPTY",
        "resource: '/data/${BLANK}'",
        "resource: '/${EMPTY}/data'",
        "resource: '/a/${EMPTY}/b'",
        "service: 'tds${EMPTY}'",
        "group: 'lab${EMPTY}'",
        "user: 'ada${EMPTY}'",
    ] {
        let loaded = with_entries(&[&format!("permission: read, {slip}")], "").unwrap();
        assert_eq!(grants(loaded.site.policy()), [""; 0], "{slip}");
        assert!(loaded.warnings.contains("is empty"), "{slip}");
    }
}

#[test]
fn a_misspelt_deny_stops_the_load() {
    for slip in [
        "permission: read_deny",
        "permission: readdeny",
        "permission: deny",
        "permission: read-denny",
        "permission: read, deny: true",
        "permission: read, denny: true",
        "permission: read, allow: false",
        "permission: read, action: remvoe",
        "permission: read-deny, resuorce: /a",
        "permission: read-deny, service: tsd",
        "permission: read-deny, service: TDS",
        "permission: read-deny, service: '${EMPTY}'",
        "permission: read-deny, service: '${UNSET}'",
        "permission: read-deny, group: '${UNSET}'",
    ] {
        let error = with_entries(&[slip], "").err().unwrap_or_default();
        assert!(error.contains("cannot be skipped"), "{slip}: {error}");
    }
}

#[test]
fn a_deny_that_may_miss_is_applied_with_a_warning() {
    for (slip, warning) in [
        ("resource: '/a/*'", "no wildcard"),
        ("resource: tds/a", "the service's own name"),
        ("resource: '/run%201'", "not decoded"),
        ("resource: '/a\u{200b}'", "U+200B"),
        ("resource: '/a/${UNSET}'", "UNSET is not set"),
        ("resource: '/a/${EMPTY}'", "EMPTY is empty"),
        ("group: labs", "did you mean lab?"),
        ("group: anonymus", "did you mean anonymous?"),
        ("user: adda", "did you mean ada?"),
    ] {
        let loaded = with_entries(&[&format!("permission: read-deny, {slip}")], "").unwrap();
        assert!(
            loaded.warnings.contains(warning),
            "{slip}: {}",
            loaded.warnings
        );
        assert!(grants(loaded.site.policy()).concat().contains("read-deny"));
    }
}

#[test]
fn an_odd_name_that_is_declared_draws_no_warning() {
    let declared = "groups: [{name: labs}, {name: team1}]
resources: [{service: tds, resource: 'tds/50%25', type: directory}]";
    let entries = [
        "permission: read-deny, resource: 'tds/50%25', group: labs",
        "permission: read-deny, resource: $metadata, group: team2",
    ];
    assert_eq!(with_entries(&entries, declared).unwrap().warnings, "");
}

#[test]
fn a_deny_holds_under_every_spelling_of_its_path_in_either_order() {
    let allow = "permission: read, resource: /été";
    for spelling in ["/e\u{301}te\u{301}", "/Été"] {
        let deny = &format!("permission: read-deny, resource: {spelling}/draft");
        for entries in [[allow, deny], [deny, allow]] {
            let loaded = with_entries(&entries, "").unwrap();
            let expected = "tds/été/draft lab read-deny-recursive".to_owned();
            assert!(grants(loaded.site.policy()).contains(&expected));
            assert!(loaded.warnings.contains("case or accents"));
        }
    }
}

#[test]
fn siblings_in_another_case_keep_their_own_grants() {
    let entries = [
        "permission: read, resource: /data, group: anonymous",
        "permission: read-deny, resource: /Data",
    ];
    let loaded = with_entries(&entries, "").unwrap();
    assert_eq!(
        grants(loaded.site.policy()),
        [
            "tds/Data lab read-deny-recursive",
            "tds/data anonymous read-allow-recursive"
        ]
    );
    assert!(loaded.warnings.contains("case or accents"));
}

fn with_service(keys: &str) -> Result<Loaded, String> {
    load(&format!(
        "providers: {{geo: {{url: 'http://h', type: geoserver, {keys}}}}}"
    ))
}

#[test]
fn numbers_and_switches_come_from_variables() {
    let loaded = with_service(
        "gateway: {timeout: $NINE, identity_headers: $YES}, \
         discovery: {max_depth: $NINE, create_all: $YES}",
    );
    let site = loaded.unwrap().site;
    let service = site
        .policy()
        .service_named("geo")
        .unwrap()
        .service()
        .unwrap();
    assert_eq!(service.gateway.timeout.get(), 9);
    assert_eq!(service.discovery.max_depth, 9.try_into().ok());
    assert!(service.gateway.identity_headers && service.discovery.create_all);
    for value in ["$EMPTY", "$UNSET", "$NINE"] {
        assert!(with_service(&format!("gateway: {{filter_listings: {value}}}")).is_err());
    }
}

#[test]
fn a_switch_that_leaves_its_protocol_on_draws_a_warning() {
    let warnings = |switch: &str| {
        with_service(&format!("configuration: {{{switch}}}"))
            .unwrap()
            .warnings
    };
    for slip in [
        "wms: 'no'",
        "wms: 0",
        "wms: 'off'",
        "wms: $UNSET",
        "wms: null",
    ] {
        assert!(warnings(slip).contains("stays on"), "{slip}");
    }
    for slip in ["WMS: false", "wsm: false"] {
        assert!(warnings(slip).contains("did you mean wms?"), "{slip}");
    }
    assert_eq!(warnings("wms: 'False', wfs: no, wps: $YES, comment: x"), "");
}

#[test]
fn a_tab_is_named() {
    for yaml in [
        "providers:\n\ta: {}",
        "providers:\n  a:\n  \turl: x",
        "users:\n- username: a\n\temail: b",
    ] {
        let error = load(yaml).err().unwrap();
        assert!(error.contains(" tab"), "{error}");
    }
}

#[test]
fn an_extra_parameter_is_one_key() {
    let with_key = |key: &str| {
        with_service(&format!(
            "gateway: {{extra_parameters: ['{key}'], strict_parameters: $YES, case_sensitive: $YES}}"
        ))
    };
    assert!(with_key("dim_run").is_ok());
    for key in ["", "$EMPTY", "a=b", "a&b", "a b"] {
        assert!(
            with_key(key).err().unwrap().contains("not the key of one"),
            "{key}"
        );
    }
}
