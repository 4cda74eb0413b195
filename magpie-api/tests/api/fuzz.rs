//! Our own parsers, on seeded mutations of good input. `cargo xtask fuzz` runs these for longer, with other seeds.

use magpie_core::{PermissionSet, Secret, Ticket, TicketKey, UserId};
use magpie_services::{Request, ServiceTypes, Site, SiteFile};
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
const ALLOWED: &str = "geo:getmap geo:getfeature geo:getcapabilities geo:transaction wps:execute wfs:getfeature nc:getmap tds:read tds:browse web:read web:write";
/// A service, a path, its types, and a permission that only bea is denied there.
const DENIED: [[&str; 4]; 9] = [
    ["geo", "ws/hidden", "workspace/layer", "getmap"],
    ["geo", "ws/hidden", "workspace/layer", "getfeature"],
    ["geo", "ws/hidden", "workspace/layer", "transaction"],
    ["wps", "hidden", "process", "execute"],
    ["wfs", "hidden", "layer", "getfeature"],
    ["nc", "hidden", "directory", "getmap"],
    ["tds", "hidden", "directory", "read"],
    ["tds", "hidden", "directory", "browse"],
    ["web", "hidden", "route", "read"],
];

fn site() -> Site {
    let allowed = ALLOWED
        .split(' ')
        .filter_map(|it| it.split_once(':'))
        .map(|(service, name)| {
            format!("- {{service: {service}, permission: {name}, group: lab}}\n")
        });
    let denied = DENIED.map(|[service, path, types, name]| {
        format!("- {{service: {service}, resource: {path}, type: {types}, permission: {name}-deny, user: bea}}\n")
    });
    let yaml = format!("{SITE}{}", allowed.chain(denied).collect::<String>());
    Site::from_file(
        &SiteFile::parse("site.yml", yaml.as_bytes()).unwrap(),
        ServiceTypes::built_in(),
    )
    .unwrap()
    .0
}

fn principal<'a>(site: &'a Site, name: &str) -> magpie_core::Principal<'a> {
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
        "<?xml version='1.0'?><Execute service='WPS' xmlns:o='o'><o:Identifier>hidden</o:Identifier></Execute>",
        "<Transaction service='WFS' xmlns:ws='w'><Insert><ws:hidden/></Insert><Delete typeName='ws:roads'/></Transaction>",
    ];
    let (site, mut dice, mut closed) = (site(), Seeded::new(1), 0);
    for _ in 0..rounds(10_000) {
        let target = text(&mut dice, &targets);
        let (body, content_type) = (
            dice.mutated(&bodies),
            text(
                &mut dice,
                &[
                    "text/xml; charset=utf-8",
                    "application/json",
                    "application/x-www-form-urlencoded",
                ],
            ),
        );
        let request = if dice.below(2) == 0 {
            Request::new("GET", &target)
        } else {
            Request::new("POST", &target)
                .with_body(&body)
                .with_content_type(&content_type)
        };
        let [ada, bea] = ["ada", "bea"].map(|name| {
            site.authorize(principal(&site, name), &request)
                .is_allowed()
        });
        assert!(ada || !bea, "{target} {body:?}");
        closed += usize::from(ada && !bea);
    }
    assert!(closed > 500, "the denies must matter: {closed}");
}

#[test]
fn a_filtered_listing_never_holds_a_hidden_name() {
    let listings = [
        (
            "/geo/wms",
            "<WMS_Capabilities><Capability><Layer><Title>t</Title><Layer><Name>ws:roads</Name></Layer><Layer><Name>ws:hidden</Name></Layer></Layer></Capability></WMS_Capabilities>",
            "<Layer><Name>ws:hidden</Name>",
        ),
        (
            "/geo/wfs",
            "<WFS_Capabilities><FeatureTypeList><FeatureType><Name>ws:hidden</Name></FeatureType><FeatureType><Name>ws:roads</Name></FeatureType></FeatureTypeList></WFS_Capabilities>",
            "<FeatureType><Name>ws:hidden</Name>",
        ),
        (
            "/tds/catalog/catalog.xml",
            "<catalog xmlns:xlink='x'><dataset name='a'><dataset urlPath='hidden/a.nc'/><dataset alias='b'/><dataset ID='b' urlPath='b.nc'/><catalogRef xlink:href='open/catalog.xml'/></dataset></catalog>",
            "<dataset urlPath='hidden/a.nc'/>",
        ),
    ];
    let (site, mut dice, mut filtered) = (site(), Seeded::new(2), 0);
    for _ in 0..rounds(10_000) {
        let (target, sample, hidden) = dice.pick(&listings);
        let document = dice.mutated(&[sample]);
        let Ok(shown) = site.rewrite(
            principal(&site, "bea"),
            &Request::new("GET", target),
            "https://example.org/p",
            &document,
        ) else {
            continue;
        };
        let (document, shown) = (
            String::from_utf8_lossy(&document),
            String::from_utf8_lossy(&shown),
        );
        // Under another root it is no listing, and inside a comment or a value it is no entry.
        let is_entry = document.starts_with(sample.split_inclusive('>').next().unwrap())
            && !document.contains("<!")
            && !document.contains("<?")
            && !document.contains('"');
        assert!(!is_entry || !shown.contains(hidden), "{document}");
        filtered += usize::from(document.contains(hidden));
    }
    assert!(filtered > 500, "{filtered}");
}

#[test]
fn a_site_file_is_read_or_refused_by_its_name() {
    let more = "- {service: tds, resource: a/b.nc, type: directory/file, permission: read-deny-match, group: &g lab}
- {<<: {service: web}, permission: {name: read, access: deny}, group: *g, action: remove}";
    let (sample, mut dice, mut read) = (format!("{SITE}{more}"), Seeded::new(7), 0);
    for _ in 0..rounds(200) {
        match SiteFile::parse("site.yml", &dice.mutated(&[&sample]))
            .and_then(|it| Site::from_file(&it, ServiceTypes::built_in()))
        {
            Ok(_) => read += 1,
            Err(problem) => assert!(problem.to_string().starts_with("site.yml: "), "{problem}"),
        }
    }
    assert!(read > 20, "{read}");
}

#[test]
fn a_changed_ticket_is_no_other_session() {
    let (key, ticket, mut dice) = (
        TicketKey::new(Secret::new("key")),
        Ticket::new(UserId::new(7), 1_800_000_000),
        Seeded::new(3),
    );
    let signed = key.sign(ticket);
    for _ in 0..rounds(10_000) {
        assert!(
            key.verify(&text(&mut dice, &[&signed]))
                .is_none_or(|found| found == ticket)
        );
    }
}

#[test]
fn a_permission_string_that_is_read_is_written_the_same() {
    let mut dice = Seeded::new(4);
    for _ in 0..rounds(20_000) {
        if let Ok(set) = text(
            &mut dice,
            &[
                "read",
                "getmap-deny-match",
                "write-match",
                "browse-allow-recursive",
            ],
        )
        .parse::<PermissionSet>()
        {
            assert_eq!(set.to_string().parse::<PermissionSet>().unwrap(), set);
        }
    }
}

#[test]
fn a_webhook_template_gives_json() {
    let mut dice = Seeded::new(5);
    for _ in 0..rounds(10_000) {
        let parameters =
            json!({"user.id": 4, "user.name": text(&mut dice, &["a\"b", "{{user.id}}"])});
        let mut template = || {
            text(
                &mut dice,
                &[
                    "{{user.id}}",
                    "to {{user.name}} and {{user.id}}",
                    "{{{user.name}}}",
                ],
            )
        };
        let (_, body) = magpie_sync::webhooks::render(
            Some(&json!({template(): [template()]})),
            None,
            parameters.as_object().unwrap(),
        );
        assert_eq!(
            serde_json::from_str::<Value>(&body)
                .unwrap()
                .as_object()
                .unwrap()
                .len(),
            1
        );
    }
}

#[test]
fn a_mapping_is_read_or_refused_with_a_cause() {
    let (mut dice, mut read) = (Seeded::new(6), 0);
    for _ in 0..rounds(400) {
        let mut key = |service| json!([{"name": service, "type": "service"}, {"name": text(&mut dice, &["{user}", "**", "jobs"]), "type": "route"}]);
        let services = json!({"api": {"a": key("s"), "b": key("t")}});
        let line = text(
            &mut dice,
            &[
                "a : read -> b : read",
                "a : [read, write-match] <-> b : [read-deny]",
                "a:read<-b:write",
            ],
        );
        match magpie_sync::mapping::Mapping::read(
            &json!({"point": {"services": services, "permissions_mapping": [line]}}),
        ) {
            Ok(_) => read += 1,
            Err(cause) => assert!(cause.contains("point"), "{cause}"),
        }
    }
    assert!(read > 5, "{read}");
}
