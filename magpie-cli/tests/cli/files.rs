//! The commands that work on site files alone.

use crate::{SITE, place, transcript};

/// The site, with a hook on its service.
fn with_hook(target: &str) -> String {
    let hook = format!("{{type: request, path: /, target: '{target}'}}");
    SITE.replace("thredds}", &format!("thredds, hooks: [{hook}]}}"))
}

#[test]
fn check_and_explain_need_no_database() {
    let odd = format!("{SITE}  - {{service: gone, permission: read, group: lab}}");
    let bad = format!("{SITE}  - {{service: tds, permission: reed-deny, group: lab}}");
    let place = place()
        .set("MAGPIE_DB_URL", "sqlite:///nonexistent/magpie.db")
        .file("odd.yml", &odd)
        .file("bad.yml", &bad)
        .file("hooked.yml", &with_hook("x.py:f"))
        .file("broken.yml", &with_hook("x.rhai:f"));
    let lines = [
        "check site.yml",
        "check odd.yml",
        "check --strict odd.yml",
        "check bad.yml --json",
        "check missing.yml",
        "check hooked.yml",
        "check broken.yml",
        "explain --config site.yml GET /ows/proxy/tds/fileServer/public/a.nc",
        "explain --config site.yml GET /tds/fileServer/public/../climate/a.nc",
        "explain --config site.yml --user ada GET https://example.org/ows/proxy/tds/dodsC/climate/2020/pr.nc.dds",
        "explain --config site.yml --user ada --json GET /tds/fileServer/climate",
        "explain --config site.yml --user adda GET /tds",
    ];
    insta::assert_snapshot!(transcript(&place, &lines));
}
