//! Only what we understand passes: unknown parts need an unrestricted caller, and ordinary requests need
//! no more than they name.

mod bodies;
mod files;
mod filters;
mod geoserver;
mod parameters;

use magpie_services::{Request, Site, Verdict};

use crate::outcome::Outcome;

/// `narrow` holds one layer or folder, `wide` all but the secret ones, and `full` everything.
const SITE: &str = "
providers:
  wfs: {url: 'http://backend', type: wfs}
  town: {url: 'http://backend/ows?MAP=town.qgs', type: wfs}
  strict: {url: 'http://backend', type: wfs, gateway: {strict_parameters: true, extra_parameters: [theme, MAP]}}
  exact: {url: 'http://backend', type: wfs, gateway: {case_sensitive: true}}
  geo: {url: 'http://backend/geoserver', type: geoserver}
  nowps: {url: 'http://backend/geoserver', type: geoserver, configuration: {wps: false}}
  wps: {url: 'http://backend', type: wps}
  nc: {url: 'http://backend/ncWMS2', type: ncwms}
  ncend: {url: 'http://backend/ncWMS2/wms', type: ncwms}
  tds: {url: 'http://backend', type: thredds, configuration: {data_type: {prefixes: [fileServer, dodsC, wms, wcs, ncss]}}}
users: [{username: narrow}, {username: wide}, {username: full}, {username: root, group: administrators}]
permissions:
";

/// For each service: the type of a path to its open and its secret resource, and those paths.
const TREES: [[&str; 4]; 10] = [
    ["wfs", "layer", "roads", "secret"],
    ["town", "layer", "roads", "secret"],
    ["strict", "layer", "roads", "secret"],
    ["exact", "layer", "roads", "secret"],
    ["geo", "workspace/layer", "city/roads", "army/secret"],
    ["nowps", "workspace/layer", "city/roads", "army/secret"],
    ["wps", "process", "hello", "secret"],
    ["nc", "directory/directory", "data/open", "data/secret"],
    ["ncend", "directory/directory", "data/open", "data/secret"],
    ["tds", "directory/directory", "data/open", "data/secret"],
];

/// The site, with more entries of `permissions`.
fn site_with(more: &str) -> Site {
    let bare = crate::site(&format!("{SITE} []"));
    let mut yaml = SITE.to_owned();
    for [service, types, open, secret] in TREES {
        let root = bare.policy().service_named(service).unwrap();
        let interface = bare.interface(root).unwrap();
        let leaf = types.rsplit('/').next().unwrap().parse().unwrap();
        for name in interface.permissions_in_use() {
            let start = format!("- {{service: {service}, permission: {name}");
            yaml += &format!("{start}, user: full}}\n{start}, user: wide}}\n");
            if interface.permissions_on(leaf).contains(name) {
                yaml += &format!("{start}, user: narrow, resource: {open}, type: {types}}}\n");
                yaml += &format!("{start}-deny, user: wide, resource: {secret}, type: {types}}}\n");
            }
        }
    }
    crate::site(&(yaml + more))
}

fn site() -> Site {
    site_with("")
}

fn judge(site: &Site, user: &str, request: Request<'_>) -> Verdict {
    let policy = site.policy();
    let caller = policy
        .principal(policy.user_named(user).unwrap().id)
        .unwrap();
    site.authorize(caller, &request)
}

/// Checks what `user` gets for `start` followed by each text.
#[track_caller]
fn expect(site: &Site, user: &str, start: &str, cases: &[(&str, Outcome)]) {
    for (rest, outcome) in cases {
        let target = format!("{start}{rest}");
        let verdict = judge(site, user, Request::new("GET", &target));
        outcome.assert(site, &verdict, &format!("{user}: {target}"));
    }
}

/// Checks what `user` gets for posting each body.
#[track_caller]
fn expect_posts(
    site: &Site,
    user: &str,
    target: &str,
    content_type: &str,
    cases: &[(&str, Outcome)],
) {
    for (body, outcome) in cases {
        let request = Request::new("POST", target)
            .with_content_type(content_type)
            .with_body(body.as_bytes());
        outcome.assert(
            site,
            &judge(site, user, request),
            &format!("{user}: {target} {body}"),
        );
    }
}
