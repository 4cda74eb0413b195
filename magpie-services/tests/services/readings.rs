//! Requests that some backend reads differently from how they look, beyond those in the vectors.

use magpie_services::{Refusal, Request, Site, Verdict};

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
    let cases: Vec<(bool, &str, &str, Vec<u8>)> = vec![
        (true, "/wps", XML, execute("hello")),
        (true, "/wps", XML, execute("\n <![CDATA[hello]]>\n")),
        (true, "/wps", XML, utf16("<Execute><Identifier>hello</Identifier></Execute>")),
        (false, "/wps", XML, utf16("<Execute><Identifier>secret</Identifier></Execute>")),
        (false, "/wps", XML, execute("&#115;ecret")),
        (false, "/wps", XML, execute("sec<!-- -->ret")),
        (false, "/wps", XML, execute("s&#101;cret<!-- -->x")),
        (false, "/wps", XML, execute("secret<x/>y")),
        (false, "/wps", XML, execute("&e;")),
        (false, "/wps", XML, [&b"<!DOCTYPE x>"[..], &execute("hello")].concat()),
        (false, "/wps", XML, [execute("hello"), execute("secret")].concat()),
        (false, "/wps", XML, [&b"<?xml version='1.0' encoding='UTF-7'?>"[..], &execute("hello")].concat()),
        (false, "/wps", XML, [&b"<?xml version='1.0' encoding='UTF-16'?>"[..], &execute("hello")].concat()),
        (false, caps, XML, [&b"x="[..], &execute("secret")].concat()),
        (false, caps, XML, b"\x4c\x6f\xa7\x94".to_vec()),
        (false, caps, "text/xml; x=json", br#"{"identifier": "secret"}"#.to_vec()),
        (false, caps, "application/x-www-form-urlencoded; charset=ibm037", b"a=b".to_vec()),
        (true, caps, FORM, b"a=b".to_vec()),
        (false, "/wps", "application/json", br#"{"identifier": "secret", "identifier": "hello"}"#.to_vec()),
        (false, "/wps/processes/secret", "application/json", br#"{"operation": "getcapabilities"}"#.to_vec()),
        (true, "/wfs?service=WFS&request=GetFeature&typename=roads&filter=caf%E9", "", vec![]),
        (false, "/wfs?service=WFS&request=GetFeature&typename=secret%00x", "", vec![]),
        (false, "/wfs?service=WFS&request=GetFeature&typename%00=secret&typename=roads", "", vec![]),
        (false, "/wfs?service=WFS&request=GetFeature&typename%C5%BF=secret&typename=roads", "", vec![]),
        (false, "/wfs", XML, b"<GetFeature><query TYPENAME='secret'/><Query typeName='roads'/></GetFeature>".to_vec()),
        (false, "/wfs", XML, b"<GetFeature><Query x:typeName='roads'/></GetFeature>".to_vec()),
        (false, "/wps/secret?%20request=GetCapabilities", "", vec![]),
        (false, "/wps/secret?request=Execute&%C4%B1dentifier=hello", "", vec![]),
        (true, "/wps?request=Execute&identifier=hello&mode=any", "", vec![]),
        (false, "/wfs?request=GetFeature&typename=roads&layers=secret", "", vec![]),
        (true, "/wfs/maps/wfs?service=WFS&request=GetFeature&typename=roads", "", vec![]),
        (false, "/wfs/map/ogcapi/collections/secret/items?service=WFS&request=GetFeature&typename=roads", "", vec![]),
        (true, "/wfs", XML, b"<GetFeature version='2.0.0'><Query typeNames='roads'/></GetFeature>".to_vec()),
        (false, "/wfs", XML, b"<GetFeature version='2.0.0'><Query typeName='roads'/></GetFeature>".to_vec()),
        (
            false,
            "/wfs",
            XML,
            b"<GetFeature xmlns='http://www.opengis.net/wfs'><Query typeNames='roads'/></GetFeature>".to_vec(),
        ),
        (true, "/wfs", XML, b"<DescribeFeatureType><TypeName>roads</TypeName></DescribeFeatureType>".to_vec()),
        (false, "/wfs", XML, b"<DescribeFeatureType><x><TypeName>roads</TypeName></x></DescribeFeatureType>".to_vec()),
        (false, "/wfs", XML, b"<DescribeFeatureType typeName='roads'/>".to_vec()),
        (true, "/wfs?service=WFS&request=DescribeFeatureType&version=2.0.0&typeNames=roads", "", vec![]),
        (false, "/wfs?service=WFS&request=DescribeFeatureType&version=1.1.0&typeNames=roads", "", vec![]),
        (true, "/geo/ws/wfs", XML, insert("<roads><Update>a property</Update></roads>")),
        (false, "/geo/ws/wfs", XML, insert("<FeatureCollection><member><secret/></member></FeatureCollection>")),
        (true, "/geo/ows?service=WCS", XML, b"<GetCoverage/>".to_vec()),
        (false, "/geo/ows?service=WCS", XML, insert("<secret/>")),
        (true, "/tds/dodsC/open.grib.json", "", vec![]),
        (false, "/tds/dodsC/secret.grib.json", "", vec![]),
    ];
    let site = crate::site(SITE);
    for (allowed, target, content_type, body) in cases {
        let verdict = judge(&site, target, content_type, &body);
        assert_eq!(
            verdict.is_allowed(),
            allowed,
            "{target} {}: {verdict:?}",
            String::from_utf8_lossy(&body)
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
    for (allowed, target) in [
        (true, "/tds/fileServer/other/a.nc"),
        (false, "/tds/fileServer/privatea.nc"),
        (false, "/tds/fileServer/privatex/a.nc"),
        (true, "/tds/fileServer/private2/a.nc"),
        (false, "/tds/fileServer/openno.grib"),
        (false, "/tds/fileServer/open./no.grib"),
        (false, "/tds/fileServer/open/deepa.nc"),
        (true, "/tds/fileServer/open/tasmax/a.nc"),
        (true, "/tds/ncss/grid/open/a.nc"),
        (false, "/tds/ncss/grid/private/a.nc"),
        (false, "/tds/dodsC/open/no.grib%20.dods"),
        (false, "/tds/wms/open/no.grib%20%20"),
        (true, "/tds/wms/open/a.nc?request=GetFeatureInfo&mode=any"),
        (
            false,
            "/tds/wms/open/a.nc?request=GetFeatureInfo&URL=http://localhost/fileServer/private/a.nc",
        ),
        (false, "/tds/wms?dataset=/data/private/a.nc"),
        (true, "/tds/ncml/open/a.nc"),
        (false, "/tds/catalog/open/a.nc.html"),
        (true, "/nc/wms?request=GetMap&layers=outputs/open/a.nc/t"),
        (false, "/nc/wms?request=GetMap&layers=outputsXsecret/a.nc/t"),
        (
            false,
            "/nc/wms?request=GetMap&layers=birdhouseX/secret/a.nc/t",
        ),
        (
            false,
            "/nc/wms?request=GetMap&layers=unknownX../secret/a.nc/t",
        ),
        (
            false,
            "/nc/wms?request=GetMap&dataset=obs/a.nc/t,birdhouse/secret/a.nc&layers=t",
        ),
        (
            false,
            "/nc/wms?request=GetMap&layers=obs/a.nc/t&url=http://localhost",
        ),
        (
            true,
            "/nc/wms?request=GetMetadata&item=minmax&layerName=obs/a.nc/t",
        ),
        (
            false,
            "/nc/wms?request=GetMetadata&item=menu&layerName=obs/a.nc/t",
        ),
    ] {
        let verdict = judge(&site, target, "", b"");
        assert_eq!(verdict.is_allowed(), allowed, "{target}: {verdict:?}");
    }
    assert!(!judge(&site, "/tds/wms/open/a.nc", FORM, b"url=http://localhost").is_allowed());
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
