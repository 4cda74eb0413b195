//! THREDDS 5, and the pages of catalogs.

use magpie_services::listing::ListingContext;
use magpie_services::{Request, Site};

use super::{expect, shown, user};

const PAGE_TARGET: &str = "/tds/catalog/open/catalog.html";

fn site() -> Site {
    let mut yaml = "providers: {tds: {url: 'http://backend/thredds', type: thredds, configuration: {version: 5}}}
users: [{username: ada}, {username: nobody}]
permissions:\n"
        .to_owned();
    for permission in ["browse", "read"] {
        for (path, suffix) in [
            ("open, type: directory", ""),
            ("open/embargo.nc, type: file", "-deny"),
            ("open/staff, type: directory", "-deny"),
            ("closed/a.nc, type: directory/file", ""),
        ] {
            yaml += &format!(
                "- {{service: tds, resource: {path}, permission: {permission}{suffix}, user: ada}}\n"
            );
        }
    }
    crate::site(&yaml)
}

#[test]
fn version_5_knows_every_service_and_static_file() {
    let site = site();
    for service in [
        "fileServer",
        "dodsC",
        "dap4",
        "wms",
        "wcs",
        "wfs",
        "ncss/grid",
        "ncss/point",
        "cdmremote",
        "cdmrfeature/grid",
        "cdmrfeature/point",
        "iso",
        "ncml",
        "uddc",
        "notebook",
    ] {
        let refused = ["open/embargo.nc", "open/staff/a.nc", "closed/a.nc4"];
        expect(
            &site,
            "ada",
            &format!("/tds/{service}/"),
            &["open/a.nc", "closed/a.nc"],
            &refused,
        );
    }
    let of_the_server = [
        "tds.css",
        "folder.png",
        "js/ncss/ncssApp.js",
        "info/serverInfo.html",
        "Godiva.html",
    ];
    expect(
        &site,
        "ada",
        "/tds/",
        &of_the_server,
        &["admin/debug", "remoteCatalogService", "info/x/y"],
    );
    expect(&site, "nobody", "/tds/", &[], &of_the_server);
    expect(
        &site,
        "ada",
        "/tds/",
        &[
            "ncss/grid/closed/a.nc/dataset.html",
            "dodsC/closed/a.nc.dds",
            "catalog/open/extra.xml",
        ],
        &[
            "ncss/grid/open/embargo.nc/dataset.html",
            "notebook/open/x?catalog=open/staff/catalog.xml",
            "extra.xml",
        ],
    );
}

fn page() -> String {
    let row = |href: &str, title: &str| {
        format!(
            "<tr class='subset'><td><img src='/thredds/folder.png'> <a href=\"{href}\"><code>{title}</code></a></td><td>1 MB</td></tr>\n"
        )
    };
    let rows = [
        row("catalog.html?dataset=scan/a.nc", "a.nc"),
        row("catalog.html?dataset=scan%2Fembargo.nc", "HIDDEN file"),
        row("staff/catalog.html", "HIDDEN folder"),
        row(
            "http://backend/thredds/catalog/closed/catalog.html",
            "HIDDEN elsewhere",
        ),
        row("/thredds/fileServer/open/embargo.nc", "HIDDEN download"),
        row("2020/catalog.html", "2020"),
        row("catalog.html?dataset=opaque", "OPAQUE id"),
        row("catalog.html?dataset=group", "OPAQUE group"),
        "<tr><td><code>OPAQUE title</code><tr><td>last row".to_owned(),
    ];
    format!(
        "<!DOCTYPE html><link href='/thredds/tds.css'><table><tr><th>Dataset</th></tr>{}</table>\
         <ul><li><A HREF=staff/catalog.html>HIDDEN item</A></ul><a href='/thredds/info/serverInfo.html'>Info</a>",
        rows.concat()
    )
}

#[test]
fn a_page_loses_the_rows_that_lead_to_hidden_things() {
    let listed = shown(&site(), "ada", PAGE_TARGET, page());
    assert!(
        !listed.contains("HIDDEN") && !listed.contains("embargo") && !listed.contains("staff"),
        "{listed}"
    );
    for kept in [
        ">a.nc<",
        ">2020<",
        "<th>Dataset",
        "last row</table>",
        "'/ows/proxy/tds/tds.css'",
        "'/ows/proxy/tds/folder.png'",
        "/ows/proxy/tds/info/",
    ] {
        assert!(listed.contains(kept), "{kept}: {listed}");
    }
}

#[test]
fn a_page_shows_only_what_the_catalog_in_xml_would() {
    let site = site();
    let catalog = "<catalog><dataset ID='scan'><dataset ID='scan/a.nc' urlPath='open/a.nc'/>\
        <dataset ID='group'><dataset ID='opaque' urlPath='open/embargo.nc'/></dataset>\
        <dataset name='OPAQUE title' urlPath='closed/b.nc'/></dataset></catalog>";
    let rewrite = |target: &str| {
        let request = Request::new("GET", target);
        let destination = site.destination(&request).unwrap();
        let filter = destination.interface().listing_filter();
        let name = if target.contains("latest") {
            "latest"
        } else {
            "catalog"
        };
        assert_eq!(
            filter.companion(&request).unwrap(),
            format!("/catalog/open/{name}.xml")
        );
        let mut context = ListingContext::new(destination, request, "https://example.org/tds?t=1");
        context.companion = Some(catalog.as_bytes());
        context.rewrite(user(&site, "ada"), page().into_bytes())
    };
    let listed = String::from_utf8(rewrite(PAGE_TARGET).unwrap()).unwrap();
    assert!(
        !listed.contains("HIDDEN") && !listed.contains("OPAQUE"),
        "{listed}"
    );
    assert!(
        listed.contains("catalog.html?t=1&amp;dataset=scan/a.nc") && listed.contains("last row"),
        "{listed}"
    );
    for name in ["catalog.html;jsessionid=1", "catalog.%68tml"] {
        let listed = rewrite(&format!("/tds/catalog/%6Fpen/{name}")).unwrap();
        assert!(!String::from_utf8(listed).unwrap().contains("OPAQUE"));
    }
    for name in [
        "catalog.html?dataset=opaque",
        "catalog.html;x?dataset=opaque",
        "latest.html",
    ] {
        assert!(
            rewrite(&format!("/tds/catalog/open/{name}"))
                .unwrap_err()
                .is_hidden(),
            "{name}"
        );
    }
}

#[test]
fn a_page_in_another_encoding_keeps_its_bytes() {
    let site = site();
    let page = b"<ul><li>Qu\xe9bec</li><li><a href='staff/catalog.html'>\xe9quipe</a></li></ul>";
    let request = Request::new("GET", PAGE_TARGET);
    let listed = site.rewrite(
        user(&site, "ada"),
        &request,
        "https://example.org/tds",
        page,
    );
    assert_eq!(listed.unwrap(), b"<ul><li>Qu\xe9bec</li></ul>");
}
