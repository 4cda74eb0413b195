//! Our own parsers, on seeded mutations of good input. `cargo xtask fuzz` runs these for longer,
//! with other seeds.

use magpie_core::{PermissionSet, Principal, Secret, Ticket, TicketKey, UserId};
use magpie_services::program::{end_text, read_period};
use magpie_services::{Request, ServiceTypes, Site, SiteFile};
use magpie_sync::mapping::Mapping;
use magpie_testkit::{Seeded, rounds};
use serde_json::{Value, json};

const SITE: &str = "providers:
  geo: {url: 'http://backend/geoserver', type: geoserver}
  wps: {url: 'http://backend/wps', type: wps}
  wfs: {url: 'http://backend/wfs', type: wfs}
  nc: {url: 'http://backend/ncWMS2', type: ncwms}
  tds: {url: 'http://backend/thredds', type: thredds}
  web: {url: 'http://backend', type: api}
users: [{username: ada, group: lab}, {username: bea, group: lab}]
permissions:
";
/// What the whole lab may do, on each service.
const ALLOWED: [(&str, &str); 6] = [
    ("geo", "getmap getfeature getcapabilities transaction"),
    ("wps", "execute"),
    ("wfs", "getfeature"),
    ("nc", "getmap"),
    ("tds", "read browse"),
    ("web", "read write"),
];
/// What only bea is denied.
const DENIED: [&str; 9] = [
    "service: geo, resource: ws/hidden, type: workspace/layer, permission: getmap-deny",
    "service: geo, resource: ws/hidden, type: workspace/layer, permission: getfeature-deny",
    "service: geo, resource: ws/hidden, type: workspace/layer, permission: transaction-deny",
    "service: wps, resource: hidden, type: process, permission: execute-deny",
    "service: wfs, resource: hidden, type: layer, permission: getfeature-deny",
    "service: nc, resource: hidden, type: directory, permission: getmap-deny",
    "service: tds, resource: hidden, type: directory, permission: read-deny",
    "service: tds, resource: hidden, type: directory, permission: browse-deny",
    "service: web, resource: hidden, type: route, permission: read-deny",
];

fn site() -> Site {
    let mut yaml = SITE.to_owned();
    for (service, permissions) in ALLOWED {
        for permission in permissions.split(' ') {
            yaml += &format!("- {{service: {service}, permission: {permission}, group: lab}}\n");
        }
    }
    for grant in DENIED {
        yaml += &format!("- {{{grant}, user: bea}}\n");
    }
    read_site(yaml.as_bytes()).unwrap()
}

fn read_site(yaml: &[u8]) -> Result<Site, String> {
    let file = SiteFile::parse("site.yml", yaml).map_err(|problem| problem.to_string())?;
    match Site::from_file(&file, ServiceTypes::built_in()) {
        Ok((site, _warnings)) => Ok(site),
        Err(problem) => Err(problem.to_string()),
    }
}

/// Fails unless that many cases in a hundred got as far as the check that matters. Without this, a
/// parser that refuses everything would pass.
#[track_caller]
fn assert_share(count: usize, cases: usize, percent: usize) {
    assert!(count * 100 >= cases * percent, "only {count} of {cases}");
}

fn principal<'a>(site: &'a Site, name: &str) -> Principal<'a> {
    site.policy()
        .principal(site.policy().user_named(name).unwrap().id)
        .unwrap()
}

fn text(dice: &mut Seeded, samples: &[&str]) -> String {
    String::from_utf8_lossy(&dice.mutated(samples)).into_owned()
}

#[test]
fn a_deny_never_opens_a_request() {
    let targets = [
        "/tds/dodsC/hidden/a.nc.dods?t[0]",
        "/tds/catalog/open/catalog.xml",
        "/web/hidden/a?b=c",
        "/geo/ws/wms?request=GetMap&layers=hidden,roads",
        "/geo/ows?service=WFS&request=GetFeature&typenames=(ws:roads)(ws:hidden)&featureid=roads.1",
        "/nc/wms?request=GetMap&layers=hidden/a.nc/t",
        "/wps?request=Execute&identifier=hidden",
        "/tds/wms/hiddena.nc%20?request=GetMap",
        "/nc/wms/hidden/a.nc?request=GetMap&layers=t&item=menu",
        "/wfs?service=WFS&request=GetFeature&version=1.1.0&typename=x:hidden",
        "/geo/wfs",
        "/wps",
    ];
    let bodies = [
        "request=GetFeature&typename=ws:hidden&service=WFS",
        r#"{"identifier": "hidden", "inputs": {"a": [1]}}"#,
        "<?xml version='1.0'?><Execute service='WPS' xmlns:o='o'>\
            <o:Identifier>hidden</o:Identifier></Execute>",
        "<Transaction service='WFS' xmlns:ws='w'><Insert><ws:hidden/></Insert>\
            <Delete typeName='ws:roads'/></Transaction>",
    ];
    let content_types = [
        "text/xml; charset=utf-8",
        "application/json",
        "application/x-www-form-urlencoded",
    ];
    let site = site();
    let allows =
        |name, request: &Request<'_>| site.authorize(principal(&site, name), request).is_allowed();
    let hidden = Request::new("GET", targets[0]);
    assert!(allows("ada", &hidden) && !allows("bea", &hidden));
    assert!(allows("bea", &Request::new("GET", targets[1])));

    let mut dice = Seeded::new(1);
    let cases = rounds(10_000);
    let mut closed = 0;
    for _ in 0..cases {
        let target = text(&mut dice, &targets);
        let body = dice.mutated(&bodies);
        let content_type = text(&mut dice, &content_types);
        let request = if dice.below(2) == 0 {
            Request::new("GET", &target)
        } else {
            Request::new("POST", &target)
                .with_body(&body)
                .with_content_type(&content_type)
        };
        let ada = allows("ada", &request);
        let bea = allows("bea", &request);
        assert!(ada || !bea, "{target} {body:?}");
        closed += usize::from(ada && !bea);
    }
    assert_share(closed, cases, 5);
}

#[derive(Clone, Copy)]
struct Listing {
    target: &'static str,
    document: &'static str,
    /// A part of the document that bea may not see.
    hidden: &'static str,
    /// A part of the document that she may.
    open: &'static str,
}

const LISTINGS: [Listing; 3] = [
    Listing {
        target: "/geo/wms",
        document: "<WMS_Capabilities><Capability><Layer><Title>t</Title>\
            <Layer><Name>ws:roads</Name></Layer><Layer><Name>ws:hidden</Name></Layer>\
            </Layer></Capability></WMS_Capabilities>",
        hidden: "<Layer><Name>ws:hidden</Name>",
        open: "ws:roads",
    },
    Listing {
        target: "/geo/wfs",
        document: "<WFS_Capabilities><FeatureTypeList>\
            <FeatureType><Name>ws:hidden</Name></FeatureType>\
            <FeatureType><Name>ws:roads</Name></FeatureType>\
            </FeatureTypeList></WFS_Capabilities>",
        hidden: "<FeatureType><Name>ws:hidden</Name>",
        open: "ws:roads",
    },
    Listing {
        target: "/tds/catalog/catalog.xml",
        document: "<catalog xmlns:xlink='x'><dataset name='a'><dataset urlPath='hidden/a.nc'/>\
            <dataset alias='b'/><dataset ID='b' urlPath='b.nc'/>\
            <catalogRef xlink:href='open/catalog.xml'/></dataset></catalog>",
        hidden: "<dataset urlPath='hidden/a.nc'/>",
        open: "b.nc",
    },
];

#[test]
fn a_filtered_listing_never_holds_a_hidden_name() {
    let site = site();
    let bea = principal(&site, "bea");
    let filter = |target, document: &[u8]| {
        let request = Request::new("GET", target);
        let shown = site
            .rewrite(bea, &request, "https://example.org/p", document)
            .ok()?;
        Some(String::from_utf8_lossy(&shown).into_owned())
    };
    for listing in LISTINGS {
        let shown = filter(listing.target, listing.document.as_bytes()).unwrap();
        assert!(shown.contains(listing.open), "{shown}");
        assert!(!shown.contains(listing.hidden), "{shown}");
    }

    let mut dice = Seeded::new(2);
    let cases = rounds(10_000);
    let mut filtered = 0;
    for _ in 0..cases {
        let listing = dice.pick(&LISTINGS);
        let document = dice.mutated(&[listing.document]);
        let Some(shown) = filter(listing.target, &document) else {
            continue;
        };
        let document = String::from_utf8_lossy(&document);
        // Under another root it is no listing, and inside a comment or a value it is no entry.
        let root = listing.document.split_inclusive('>').next().unwrap();
        let may_quote = ["<!", "<?", "\""].iter().any(|it| document.contains(it));
        if document.starts_with(root) && !may_quote {
            assert!(!shown.contains(listing.hidden), "{document}");
            filtered +=
                usize::from(document.contains(listing.hidden) && shown.contains(listing.open));
        }
    }
    assert_share(filtered, cases, 15);
}

#[test]
fn a_deny_never_opens_a_cloud_request() {
    let mut yaml =
        "users: [{username: ada, group: lab}, {username: bea, group: lab}]\nproviders:\n"
            .to_owned();
    for kind in ["stac", "ogcapi", "s3"] {
        yaml += &format!("  {kind}: {{url: 'http://backend', type: {kind}}}\n");
    }
    yaml += "permissions:\n";
    for (service, hidden) in [
        ("stac", "collections/hidden"),
        ("ogcapi", "collections/hidden"),
        ("s3", "data/hidden"),
    ] {
        for name in ["read", "write"] {
            yaml += &format!("- {{service: {service}, permission: {name}, group: lab}}\n");
            yaml += &format!(
                "- {{service: {service}, resource: {hidden}, permission: {name}-deny, user: bea}}\n"
            );
        }
    }
    let site = read_site(yaml.as_bytes()).unwrap();
    let samples = [
        ("GET", "/stac/collections/hidden/items/a?fields=id", ""),
        (
            "POST",
            "/stac/search",
            r#"{"collections": ["hidden", "open"], "limit": 5}"#,
        ),
        (
            "POST",
            "/stac/collections/open/items",
            r#"{"type": "Feature", "id": "a", "collection": "hidden"}"#,
        ),
        (
            "GET",
            "/ogcapi/collections/hidden/items?f=json&bbox=1,2,3,4",
            "",
        ),
        ("GET", "/s3/data/hidden/a%20b.nc?versionId=1", ""),
        ("GET", "/s3/data?list-type=2&prefix=hidden/&delimiter=/", ""),
        (
            "POST",
            "/s3/data?delete",
            "<Delete><Object><Key>hidden/a</Key></Object></Delete>",
        ),
    ];

    let mut dice = Seeded::new(8);
    let cases = rounds(5_000);
    let mut closed = 0;
    for _ in 0..cases {
        let (method, target, body) = dice.pick(&samples);
        let target = text(&mut dice, &[target]);
        let body = if body.is_empty() {
            Vec::new()
        } else {
            dice.mutated(&[body])
        };
        let request = Request::new(method, &target)
            .with_content_type("application/json")
            .with_body(&body);
        let request = request.with_amz_headers(&[]).mediated();
        let [ada, bea] = ["ada", "bea"].map(|name| {
            site.authorize(principal(&site, name), &request)
                .is_allowed()
        });
        assert!(ada || !bea, "{target} {body:?}");
        closed += usize::from(ada && !bea);
    }
    assert_share(closed, cases, 5);
}

#[test]
fn a_date_that_is_read_is_written_as_the_same() {
    let mut dice = Seeded::new(9);
    let cases = rounds(10_000);
    let mut read = 0;
    for _ in 0..cases {
        let given = text(
            &mut dice,
            &["2030-01-31", "2030-01-31T12:00:00-05:00", "1970-01-01"],
        );
        if let Ok(period) = read_period(None, Some(&given)) {
            let written = period.end().map(end_text);
            assert_eq!(read_period(None, written.as_deref()), Ok(period), "{given}");
            read += 1;
        }
    }
    assert_share(read, cases, 20);
}

#[test]
fn a_site_file_is_read_or_refused_by_its_name() {
    let more = "\
- {service: tds, resource: a/b.nc, type: directory/file, permission: read-deny-match, group: &g lab}
- {<<: {service: web}, permission: {name: read, access: deny}, group: *g, action: remove}
- {service: web, permission: read, user: ada, from: 2030-01-01, until: '2030-02-01T12:00:00Z'}
resources: [{service: web, resource: a, stewards: [{user: ada}]}]";
    let sample = format!("{SITE}{more}");
    let site = read_site(sample.as_bytes()).unwrap();
    assert_eq!(site.policy().services().count(), 6);
    assert!(site.policy().resource_at("tds/a/b.nc").is_some());

    let mut dice = Seeded::new(7);
    let cases = rounds(200);
    let mut read = 0;
    for _ in 0..cases {
        match read_site(&dice.mutated(&[&sample])) {
            Ok(_) => read += 1,
            Err(problem) => assert!(problem.starts_with("site.yml: "), "{problem}"),
        }
    }
    assert_share(read, cases, 10);
}

#[test]
fn a_changed_ticket_is_no_other_session() {
    let key = TicketKey::new(Secret::new("key"));
    let ticket = Ticket::new(UserId::new(7), 1_800_000_000);
    let signed = key.sign(ticket);
    assert_eq!(key.verify(&signed), Some(ticket));
    assert_eq!(TicketKey::new(Secret::new("other")).verify(&signed), None);

    let mut dice = Seeded::new(3);
    let cases = rounds(10_000);
    let mut accepted = 0;
    for _ in 0..cases {
        let cookie = text(&mut dice, &[&signed]);
        if let Some(found) = key.verify(&cookie) {
            assert_eq!(found, ticket, "{cookie}");
            accepted += 1;
        }
    }
    // About a quarter of the cases are left as they were, and most of the rest break the signature.
    assert_share(accepted, cases, 20);
    assert_share(cases - accepted, cases, 50);
}

#[test]
fn a_permission_string_that_is_read_is_written_the_same() {
    let long_forms = [
        ("read", "read-allow-recursive"),
        ("getmap-deny-match", "getmap-deny-match"),
        ("write-match", "write-allow-match"),
        ("browse-allow-recursive", "browse-allow-recursive"),
    ];
    for (sample, long_form) in long_forms {
        assert_eq!(
            sample.parse::<PermissionSet>().unwrap().to_string(),
            long_form
        );
    }

    let samples = long_forms.map(|(sample, _)| sample);
    let mut dice = Seeded::new(4);
    let cases = rounds(20_000);
    let mut read_though_changed = 0;
    for _ in 0..cases {
        let given = text(&mut dice, &samples);
        if let Ok(set) = given.parse::<PermissionSet>() {
            assert_eq!(set.to_string().parse::<PermissionSet>().unwrap(), set);
            read_though_changed += usize::from(!samples.contains(&given.as_str()));
        }
    }
    assert_share(read_though_changed, cases, 1);
}

#[test]
fn a_webhook_template_gives_json() {
    let render = |payload: Value, name: &str| {
        let parameters = json!({"user.id": 4, "user.name": name});
        let parameters = parameters.as_object().unwrap();
        let (_, body) = magpie_sync::webhooks::render(Some(&payload), None, parameters);
        serde_json::from_str::<Value>(&body).unwrap()
    };
    let templates = [
        "{{user.id}}",
        "to {{user.name}} and {{user.id}}",
        "{{{user.name}}}",
    ];
    assert_eq!(
        render(json!(templates[..2]), "a\"b"),
        json!([4, "to a\"b and 4"])
    );

    let mut dice = Seeded::new(5);
    let cases = rounds(10_000);
    let mut filled = 0;
    for _ in 0..cases {
        let name = text(&mut dice, &["a\"b", "{{user.id}}"]);
        let key = text(&mut dice, &templates);
        let item = text(&mut dice, &templates);
        let body = render(json!({key: [item]}), &name);
        // No value may add a member or an item.
        let members: Vec<_> = body.as_object().unwrap().values().collect();
        assert_eq!(members.len(), 1, "{body}");
        assert_eq!(members[0].as_array().unwrap().len(), 1, "{body}");
        filled += usize::from(members[0][0] != item);
    }
    assert_share(filled, cases, 20);
}

#[test]
fn a_mapping_is_read_or_refused_with_a_cause() {
    let read = |first: &str, second: &str, line: &str| {
        let key = |service, route| json!([{"name": service, "type": "service"}, {"name": route, "type": "route"}]);
        let services = json!({"api": {"a": key("s", first), "b": key("t", second)}});
        Mapping::read(&json!({"point": {"services": services, "permissions_mapping": [line]}}))
    };
    let routes = ["{user}", "**", "jobs"];
    let lines = [
        "a : read -> b : read",
        "a : [read, write-match] <-> b : [read-deny]",
        "a:read<-b:write",
    ];
    for route in routes {
        for line in lines {
            assert!(read(route, route, line).is_ok(), "{route} {line}");
        }
    }

    let mut dice = Seeded::new(6);
    let cases = rounds(400);
    let mut accepted = 0;
    for _ in 0..cases {
        let first = text(&mut dice, &routes);
        let second = text(&mut dice, &routes);
        match read(&first, &second, &text(&mut dice, &lines)) {
            Ok(_) => accepted += 1,
            Err(cause) => assert!(cause.contains("point"), "{cause}"),
        }
    }
    assert_share(accepted, cases, 2);
}
