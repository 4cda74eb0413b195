//! Filtering capabilities and catalogs, and leading their links through the gateway.

use magpie_services::{Request, Site};

const PUBLIC: &str = "https://example.org/p";
const SITE: &str = "
providers:
  geo: {url: 'http://backend:8080/geoserver', type: geoserver}
  open: {url: 'http://backend:8080/geoserver', type: geoserver, gateway: {filter_listings: false}}
  wps: {url: 'http://backend/wps', type: wps}
  nc: {url: 'http://backend/ncWMS2', type: ncwms}
  tds: {url: 'http://backend/thredds', type: thredds}
permissions:
  - {service: geo, permission: getcapabilities, group: anonymous}
  - {service: geo, resource: a/roads, type: workspace/layer, permission: getmap, group: anonymous}
  - {service: geo, resource: a/wells, type: workspace/layer, permission: getfeature, group: anonymous}
  - {service: geo, resource: b, type: workspace, permission: getlegendgraphic, group: anonymous}
  - {service: wps, resource: hello, permission: describeprocess, group: anonymous}
  - {service: nc, resource: obs, type: directory, permission: getmap, group: anonymous}
  - {service: tds, resource: open, type: directory, permission: browse, group: anonymous}
  - {service: tds, resource: open/no.nc, type: file, permission: browse-deny-match, group: anonymous}
  - {service: tds, resource: open/no dir, type: directory, permission: browse-deny, group: anonymous}
";

fn rewrite(site: &Site, target: &str, document: &[u8]) -> Result<Vec<u8>, String> {
    site.rewrite(
        site.policy().anonymous(),
        &Request::new("GET", target),
        PUBLIC,
        document,
    )
    .map_err(|error| error.to_string())
}

/// In a case, `[[…]]` must be cut and `{{old|new}}` replaced. All else must survive.
const CASES: &[(&str, &str)] = &[
    (
        "/geo/wms",
        "<!DOCTYPE W [<!ENTITY e 'a:roads'>]><WMT_MS_Capabilities xmlns:x='http://inner:81/geoserver'><!-- é -->\
         <Get><OnlineResource href='{{http://inner:81/geoserver|https://example.org/p}}/wms?a&amp;b'/></Get>\
         <Logo href='http://elsewhere.org/geoserver/a.png'/><v:Ext xmlns:v='v'  a = \"&e;\" />[[<TileSet><Layers>a:wells</Layers></TileSet>]]\
         <Layer><Layer><Name>a:roads</Name><Style><Name>s</Name></Style></Layer>[[\n <Layer><Name>a:wells</Name></Layer>]]\
         [[<Layer><Title>emptied</Title><Layer><Name>&e;</Name></Layer></Layer>]]\
         <Layer>[[<Name>group</Name>]]<Title>kept</Title>[[<Abstract>the layer group</Abstract>]]<Layer><Name>b:any</Name></Layer></Layer></Layer></WMT_MS_Capabilities>",
    ),
    (
        "/geo/a/wfs",
        "<w:WFS_Capabilities xmlns:w='w'><Post onlineResource='{{http://backend:8080/geoserver|https://example.org/p/a}}/wfs'/>\
         <w:FeatureType><w:Name>a:wells</w:Name></w:FeatureType><w:FeatureType><w:Name>wells</w:Name></w:FeatureType>\
         [[<w:FeatureType><w:Name>a:roads</w:Name></w:FeatureType>]]</w:WFS_Capabilities>",
    ),
    (
        "/open/geoserver/a/roads/wms",
        "<WMS_Capabilities><Get><R href='{{http://x:1/geoserver/a|https://example.org/p/geoserver/a/roads}}/ows?'/></Get><Layer>\
         <Layer><Name>a:roads</Name></Layer>[[<Layer><Name>a:wells</Name></Layer><Layer><Name>b:roads</Name></Layer>]]</Layer></WMS_Capabilities>",
    ),
    (
        "/geo/wms?namespace=b",
        "<WMS_Capabilities><Layer>[[<Layer><Name>a:roads</Name></Layer>]]<Layer><Name>b:x</Name></Layer></Layer></WMS_Capabilities>",
    ),
    (
        "/wps",
        "<Capabilities><Contents><ProcessSummary><Identifier>hello</Identifier></ProcessSummary>\
         [[<ProcessSummary><Identifier>secret</Identifier></ProcessSummary>]]</Contents></Capabilities>",
    ),
    (
        "/wps",
        "<ExecuteResponse serviceInstance='{{http://bird:5000/wps|https://example.org/p}}?request=x' \
         statusLocation='{{http://backend|https://example.org}}/wpsoutputs/1.xml'/>",
    ),
    (
        "/nc/wms",
        "<WMS_Capabilities><Layer><Layer><Name>obs/a.nc/t</Name></Layer>[[<Layer><Title>b</Title><Layer><Name>b.nc/t</Name></Layer></Layer>]]</Layer></WMS_Capabilities>",
    ),
    (
        "/tds/catalog/open/catalog.xml",
        "<catalog><service base='{{/thredds|/p}}/dodsC/'/><dataset name='open'><dataset alias='y'/>[[<dataset alias='n'/>]]\
         <dataset ID='y' urlPath='open/yes.nc'/>[[<dataset ID='n' urlPath='open/no.nc'/>]]\
         [[<dataset><access urlPath='no.nc'/></dataset>]]<catalogRef href='sub/catalog.xml'/>[[<catalogRef href='no%20dir/catalog.xml'/>]]\
         [[<catalogRef href='../closed/catalog.xml'/><catalogRef href='/thredds/catalog/closed/catalog.xml'/>]]\
         <catalogRef href='{{/thredds|/p}}/catalog/open/x/catalog.xml'/><catalogRef href='https://other.org/catalog.xml'/></dataset></catalog>",
    ),
];

#[test]
fn entries_are_cut_and_links_replaced_in_every_encoding() {
    let site = crate::site(SITE);
    let cut = regex::Regex::new(r"(?s)\[\[(.*?)\]\]").unwrap();
    let link = regex::Regex::new(r"\{\{(.*?)\|(.*?)\}\}").unwrap();
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}\r\n").into(),
        |text| {
            format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}")
                .chars()
                .map(|c| c as u8)
                .collect()
        },
        |text| {
            format!("\u{feff}<?xml version='1.0' encoding='UTF-16'?>{text}")
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect()
        },
    ];
    for (target, case) in CASES {
        let [given, wanted] = [("$1", "$1"), ("", "$2")].map(|(entry, url)| {
            link.replace_all(&cut.replace_all(case, entry), url)
                .into_owned()
        });
        for encode in encodings {
            let got = rewrite(&site, target, &encode(&given)).unwrap();
            assert!(
                got == encode(&wanted),
                "{target}\n{}\n{wanted}",
                String::from_utf8_lossy(&got)
            );
        }
    }
}

#[test]
fn what_cannot_be_read_is_an_error() {
    let site = crate::site(SITE);
    for document in [
        "",
        "{}",
        "<html/>",
        "<WMS_Capabilities><Layer>",
        "<WMS_Capabilities/><Layer/>",
        "<catalog/>",
    ] {
        assert!(
            rewrite(&site, "/geo/wms", document.as_bytes()).is_err(),
            "{document}"
        );
    }
}

#[test]
fn redirects_lead_through_the_gateway() {
    let site = crate::site(SITE);
    for (location, wanted) in [
        (
            "http://backend/thredds/catalog.html?a=b",
            Some("https://example.org/p/catalog.html?a=b"),
        ),
        (
            "http://localhost:8080/thredds/x",
            Some("https://example.org/p/x"),
        ),
        (
            "http://backend:80/threddsx",
            Some("https://example.org/threddsx"),
        ),
        ("/thredds/x", Some("/p/x")),
        ("sub/", None),
        ("https://bucket.example.com/thredds/x", None),
    ] {
        assert_eq!(
            site.rewrite_location(&Request::new("GET", "/tds"), PUBLIC, location)
                .as_deref(),
            wanted
        );
    }
}

#[test]
fn a_large_catalog_is_rewritten_whole_whether_it_grows_or_shrinks() {
    let site = crate::site(SITE);
    let long_public_url = format!("https://example.org/{}", "é".repeat(100));
    for (public_url, hidden_in_ten) in [
        (PUBLIC, 0),
        (PUBLIC, 9),
        (&long_public_url, 0),
        (&long_public_url, 5),
    ] {
        let mut given = "<catalog>".to_owned();
        let mut wanted = given.clone();
        for number in 0..5000 {
            let folder = if number % 10 < hidden_in_ten {
                "closed"
            } else {
                "open"
            };
            let entry = format!(
                "\n  <dataset urlPath='{folder}/é{number}.nc'><link href='http://backend/thredds/{number}'/></dataset>"
            );
            given += &entry;
            if folder == "open" {
                wanted += &entry.replace("http://backend/thredds", public_url);
            }
        }
        given += "\n</catalog>";
        wanted += "\n</catalog>";
        let request = Request::new("GET", "/tds/catalog.xml");
        let shown = site.rewrite(
            site.policy().anonymous(),
            &request,
            public_url,
            given.as_bytes(),
        );
        assert!(
            shown.unwrap() == wanted.as_bytes(),
            "{public_url}, {hidden_in_ten}"
        );
    }
}
