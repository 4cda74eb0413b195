//! Requests that some backend reads differently from how they look, beyond those in the vectors.

use magpie_services::{Refusal, Request, Site, Verdict};

use crate::outcome::Outcome::{self, Allowed, Denied, Refused, Whole};

const SITE: &str = "
providers:
  wps: {url: 'http://localhost', type: wps}
  wfs: {url: 'http://localhost', type: wfs}
  geo: {url: 'http://localhost', type: geoserver}
  tds: {url: 'http://localhost', type: thredds}
permissions:
  - {service: wps, permission: execute, group: anonymous}
  - {service: wps, permission: getcapabilities, group: anonymous}
  - {service: wps, resource: secret, permission: execute-deny, group: anonymous}
  - {service: wfs, permission: getfeature, group: anonymous}
  - {service: wfs, permission: getcapabilities, group: anonymous}
  - {service: wfs, resource: secret, permission: getfeature-deny, group: anonymous}
  - {service: wfs, permission: describefeaturetype, group: anonymous}
  - {service: wfs, resource: secret, permission: describefeaturetype-deny, group: anonymous}
  - {service: geo, permission: transaction, group: anonymous}
  - {service: geo, permission: write, group: anonymous}
  - {service: geo, resource: ws/secret, type: workspace/layer, permission: transaction-deny, group: anonymous}
  - {service: tds, permission: read, group: anonymous}
  - {service: tds, resource: secret.grib, type: file, permission: read-deny, group: anonymous}
users:
  - {username: root, group: administrators}
";
const XML: &str = "text/xml";
const FORM: &str = "application/x-www-form-urlencoded";

fn judge(site: &Site, target: &str, content_type: &str, body: &[u8]) -> Verdict {
    let request = Request::new(if body.is_empty() { "GET" } else { "POST" }, target);
    site.authorize(
        site.policy().anonymous(),
        &request.with_content_type(content_type).with_body(body),
    )
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

#[test]
fn each_reading_is_judged() {
    let execute =
        |name: &str| format!("<Execute><Identifier>{name}</Identifier></Execute>").into_bytes();
    let insert = |feature: &str| {
        format!("<Transaction><Insert>{feature}</Insert></Transaction>").into_bytes()
    };
    let caps = "/wps?request=GetCapabilities";
    let cases: Vec<(Outcome, &str, &str, Vec<u8>)> = vec![
        (Allowed, "/wps", XML, execute("hello")),
        (Allowed, "/wps", XML, execute("\n <![CDATA[hello]]>\n")),
        (Allowed, "/wps", XML, utf16("<Execute><Identifier>hello</Identifier></Execute>")),
        (Denied("wps/secret"), "/wps", XML, utf16("<Execute><Identifier>secret</Identifier></Execute>")),
        (Denied("wps/secret"), "/wps", XML, execute("&#115;ecret")),
        (Denied("wps/secret"), "/wps", XML, execute("sec<!-- -->ret")),
        (Denied("wps/secret"), "/wps", XML, execute("s&#101;cret<!-- -->x")),
        (Refused("holds an element"), "/wps", XML, execute("secret<x/>y")),
        (Refused("undefined entity"), "/wps", XML, execute("&e;")),
        (Refused("has a DOCTYPE"), "/wps", XML, [&b"<!DOCTYPE x>"[..], &execute("hello")].concat()),
        (Refused("two roots"), "/wps", XML, [execute("hello"), execute("secret")].concat()),
        (Refused("\"UTF-7\" is not supported"), "/wps", XML, [&b"<?xml version='1.0' encoding='UTF-7'?>"[..], &execute("hello")].concat()),
        (Refused("not in the encoding that it declares"), "/wps", XML, [&b"<?xml version='1.0' encoding='UTF-16'?>"[..], &execute("hello")].concat()),
        (Refused("neither XML nor a form"), caps, XML, [&b"x="[..], &execute("secret")].concat()),
        (Refused("name is not text"), caps, XML, b"\x4c\x6f\xa7\x94".to_vec()),
        (Denied("wps/secret"), caps, "text/xml; x=json", br#"{"identifier": "secret"}"#.to_vec()),
        (Refused("\"ibm037\" is not supported"), caps, "application/x-www-form-urlencoded; charset=ibm037", b"a=b".to_vec()),
        (Allowed, caps, FORM, b"a=b".to_vec()),
        (Refused("duplicate field"), "/wps", "application/json", br#"{"identifier": "secret", "identifier": "hello"}"#.to_vec()),
        (Whole("wps"), "/wps/processes/secret", "application/json", br#"{"operation": "getcapabilities"}"#.to_vec()),
        (Allowed, "/wfs?service=WFS&request=GetFeature&typename=roads&filter=caf%E9", "", vec![]),
        (Refused("control character"), "/wfs?service=WFS&request=GetFeature&typename=secret%00x", "", vec![]),
        (Refused("name is not text"), "/wfs?service=WFS&request=GetFeature&typename%00=secret&typename=roads", "", vec![]),
        (Refused("not plainly spelled"), "/wfs?service=WFS&request=GetFeature&typename%C5%BF=secret&typename=roads", "", vec![]),
        (Denied("wfs/secret"), "/wfs", XML, b"<GetFeature><query TYPENAME='secret'/><Query typeName='roads'/></GetFeature>".to_vec()),
        (Whole("wfs"), "/wfs", XML, b"<GetFeature><Query x:typeName='roads'/></GetFeature>".to_vec()),
        (Refused("not plainly spelled"), "/wps/secret?%20request=GetCapabilities", "", vec![]),
        (Refused("not plainly spelled"), "/wps/secret?request=Execute&%C4%B1dentifier=hello", "", vec![]),
        (Allowed, "/wps?request=Execute&identifier=hello&mode=any", "", vec![]),
        (Refused("names no service"), "/wfs?request=GetFeature&typename=roads&layers=secret", "", vec![]),
        (Allowed, "/wfs/maps/wfs?service=WFS&request=GetFeature&typename=roads", "", vec![]),
        (Refused("the path \"/map/ogcapi/"), "/wfs/map/ogcapi/collections/secret/items?service=WFS&request=GetFeature&typename=roads", "", vec![]),
        (Allowed, "/wfs", XML, b"<GetFeature version='2.0.0'><Query typeNames='roads'/></GetFeature>".to_vec()),
        (Whole("wfs"), "/wfs", XML, b"<GetFeature version='2.0.0'><Query typeName='roads'/></GetFeature>".to_vec()),
        (
            Whole("wfs"),
            "/wfs",
            XML,
            b"<GetFeature xmlns='http://www.opengis.net/wfs'><Query typeNames='roads'/></GetFeature>".to_vec(),
        ),
        (Allowed, "/wfs", XML, b"<DescribeFeatureType><TypeName>roads</TypeName></DescribeFeatureType>".to_vec()),
        (Whole("wfs"), "/wfs", XML, b"<DescribeFeatureType><x><TypeName>roads</TypeName></x></DescribeFeatureType>".to_vec()),
        (Whole("wfs"), "/wfs", XML, b"<DescribeFeatureType typeName='roads'/>".to_vec()),
        (Allowed, "/wfs?service=WFS&request=DescribeFeatureType&version=2.0.0&typeNames=roads", "", vec![]),
        (Whole("wfs"), "/wfs?service=WFS&request=DescribeFeatureType&version=1.1.0&typeNames=roads", "", vec![]),
        (Allowed, "/geo/ws/wfs", XML, insert("<roads><Update>a property</Update></roads>")),
        (Whole("geo/ws"), "/geo/ws/wfs", XML, insert("<FeatureCollection><member><secret/></member></FeatureCollection>")),
        (Allowed, "/geo/ows?service=WCS", XML, b"<GetCoverage/>".to_vec()),
        (Whole("geo"), "/geo/ows?service=WCS", XML, insert("<secret/>")),
        (Allowed, "/tds/dodsC/open.grib.json", "", vec![]),
        (Denied("tds/secret.grib"), "/tds/dodsC/secret.grib.json", "", vec![]),
    ];
    let site = crate::site(SITE);
    for (outcome, target, content_type, body) in cases {
        let verdict = judge(&site, target, content_type, &body);
        outcome.assert(
            &site,
            &verdict,
            &format!("{target} {}", String::from_utf8_lossy(&body)),
        );
    }
}

const FILES: &str = "
providers:
  tds: {url: 'http://localhost', type: thredds, configuration: {data_roots: [open/deep], data_type: {prefixes: [fileServer, dodsC, wms, ncss]}}}
  nc: {url: 'http://localhost', type: ncwms}
permissions:
  - {service: tds, permission: read, group: anonymous}
  - {service: tds, resource: private, type: directory, permission: read-deny, group: anonymous}
  - {service: tds, resource: private2, type: directory, permission: read, group: anonymous}
  - {service: tds, resource: open/deep, type: directory, permission: read-deny, group: anonymous}
  - {service: tds, resource: open/tas, type: directory, permission: read-deny, group: anonymous}
  - {service: tds, resource: open/no.grib, type: file, permission: read-deny, group: anonymous}
  - {service: tds, resource: open/a.nc, type: file, permission: browse, group: anonymous}
  - {service: nc, permission: getmap, group: anonymous}
  - {service: nc, resource: birdhouse/secret, type: directory, permission: getmap-deny, group: anonymous}
  - {service: nc, resource: obs/a.nc, type: directory/file, permission: getmetadata, group: anonymous}
";

#[test]
fn thredds_and_ncwms_cannot_be_led_to_another_file() {
    let site = crate::site(FILES);
    for (outcome, target) in [
        (Allowed, "/tds/fileServer/other/a.nc"),
        (Denied("tds/private"), "/tds/fileServer/privatea.nc"),
        (Denied("tds/private"), "/tds/fileServer/privatex/a.nc"),
        (Allowed, "/tds/fileServer/private2/a.nc"),
        (Denied("tds/open/no.grib"), "/tds/fileServer/openno.grib"),
        (Refused("segment . or .."), "/tds/fileServer/open./no.grib"),
        (Denied("tds/open/deep"), "/tds/fileServer/open/deepa.nc"),
        (Allowed, "/tds/fileServer/open/tasmax/a.nc"),
        (Allowed, "/tds/ncss/grid/open/a.nc"),
        (Denied("tds/private"), "/tds/ncss/grid/private/a.nc"),
        (
            Denied("tds/open/no.grib"),
            "/tds/dodsC/open/no.grib%20.dods",
        ),
        (Denied("tds/open/no.grib"), "/tds/wms/open/no.grib%20%20"),
        (
            Allowed,
            "/tds/wms/open/a.nc?request=GetFeatureInfo&mode=any",
        ),
        (
            Refused("fetch a url"),
            "/tds/wms/open/a.nc?request=GetFeatureInfo&URL=http://localhost/fileServer/private/a.nc",
        ),
        (
            Refused("names no dataset"),
            "/tds/wms?dataset=/data/private/a.nc",
        ),
        (Allowed, "/tds/ncml/open/a.nc"),
        (Denied("tds/open"), "/tds/catalog/open/a.nc.html"),
        (Allowed, "/nc/wms?request=GetMap&layers=outputs/open/a.nc/t"),
        (
            Denied("nc/birdhouse/secret"),
            "/nc/wms?request=GetMap&layers=outputsXsecret/a.nc/t",
        ),
        (
            Denied("nc/birdhouse/secret"),
            "/nc/wms?request=GetMap&layers=birdhouseX/secret/a.nc/t",
        ),
        (
            Refused("segment . or .."),
            "/nc/wms?request=GetMap&layers=unknownX../secret/a.nc/t",
        ),
        (
            Refused("has a comma"),
            "/nc/wms?request=GetMap&dataset=obs/a.nc/t,birdhouse/secret/a.nc&layers=t",
        ),
        (
            Refused("fetch a url"),
            "/nc/wms?request=GetMap&layers=obs/a.nc/t&url=http://localhost",
        ),
        (
            Allowed,
            "/nc/wms?request=GetMetadata&item=minmax&layerName=obs/a.nc/t",
        ),
        (
            Whole("nc"),
            "/nc/wms?request=GetMetadata&item=menu&layerName=obs/a.nc/t",
        ),
    ] {
        let verdict = judge(&site, target, "", b"");
        outcome.assert(&site, &verdict, target);
    }
    let posted = judge(&site, "/tds/wms/open/a.nc", FORM, b"url=http://localhost");
    Refused("\"POST\" is not offered").assert(&site, &posted, "a form");
}

#[test]
fn limits_are_exact_and_named() {
    let site = crate::site(SITE);
    let names = |count: usize| {
        let names: Vec<_> = (0..count).map(|n| format!("n{n}")).collect();
        judge(
            &site,
            "/wfs",
            FORM,
            format!(
                "service=WFS&request=GetFeature&typename={}",
                names.join(",")
            )
            .as_bytes(),
        )
    };
    assert!(names(10_000).is_allowed());
    assert_eq!(names(10_001).refusal(), Some(&Refusal::TooManyNames));

    let xml = |depth: usize| {
        format!(
            "<GetCapabilities>{}{}</GetCapabilities>",
            "<a>".repeat(depth - 1),
            "</a>".repeat(depth - 1)
        )
    };
    let json = |depth: usize| {
        format!(
            r#"{{"identifier": "a", "x": {}{}}}"#,
            "[".repeat(depth - 1),
            "]".repeat(depth - 1)
        )
    };
    for (content_type, under, over) in [
        (XML, xml(128), xml(129)),
        ("application/json", json(128), json(129)),
    ] {
        assert!(judge(&site, "/wps", content_type, under.as_bytes()).is_allowed());
        let refusal = judge(&site, "/wps", content_type, over.as_bytes())
            .refusal()
            .unwrap()
            .to_string();
        assert!(refusal.contains("deeper than 128"), "{refusal}");
    }
}

#[test]
fn what_would_cost_far_more_than_its_bytes_is_refused() {
    let site = crate::site(SITE);
    let attributes = |count: usize| {
        format!(
            "<GetCapabilities {}/>",
            (0..count)
                .map(|n| format!("xmlns:a{n}='u' "))
                .collect::<String>()
        )
    };
    let namespace = |length: usize| format!("<GetCapabilities xmlns='{}'/>", "u".repeat(length));
    let name = |length: usize| format!("request=Execute&identifier={}", "a".repeat(length));
    let list = |count: usize| format!(r#"{{"identifier": [{}"a"]}}"#, r#""a","#.repeat(count - 1));
    let cases: [(_, &dyn Fn(usize) -> String, _); 4] = [
        (XML, &attributes, 10_000),
        (XML, &namespace, 4096),
        (FORM, &name, 4096),
        ("application/json", &list, 10_000),
    ];
    for (content_type, body, limit) in cases {
        assert!(judge(&site, "/wps", content_type, body(limit).as_bytes()).is_allowed());
        let refusal = judge(&site, "/wps", content_type, body(limit + 1).as_bytes())
            .refusal()
            .unwrap()
            .to_string();
        assert!(refusal.contains(&limit.to_string()), "{refusal}");
    }
}

#[test]
fn a_protocol_is_also_switched_off_by_the_text_that_a_variable_gives() {
    let site = crate::site(&SITE.replace(
        "type: geoserver}",
        "type: geoserver, configuration: {wfs: 'False'}}",
    ));
    let verdict = judge(
        &site,
        "/geo/wfs?request=Transaction&typename=ws:roads",
        "",
        b"",
    );
    assert_eq!(
        verdict.refusal(),
        Some(&Refusal::Protocol("wfs".to_owned()))
    );
}

#[test]
fn an_unseen_body_needs_the_whole_service_unless_it_cannot_matter() {
    let site = crate::site(SITE);
    let root = site
        .policy()
        .principal(site.policy().user_named("root").unwrap().id)
        .unwrap();
    let allows = |caller, target| {
        site.authorize(caller, &Request::new("POST", target).with_unseen_body())
            .is_allowed()
    };
    assert!(!allows(
        site.policy().anonymous(),
        "/wps?request=GetCapabilities"
    ));
    assert!(allows(site.policy().anonymous(), "/geo/rest/imports"));
    assert!(allows(root, "/wps"));
    assert!(!allows(root, "/geo/wfs/../rest"));
}
