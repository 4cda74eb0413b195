//! `compare`, with a second server of ours in the place of the Python site.

use magpie_testkit::{ADMIN_PASSWORD, Backend, Client, Server, ServerBuilder};
use serde_json::{Value, json};

use crate::{run, server_program, transcript};

const SITE: &str = "providers:
  tds: {url: 'http://localhost:8080', type: thredds}
  maps: {url: 'http://localhost:8081', type: geoserver}
users:
  - {username: ada, password: ada-password-123, group: lab}
permissions:
  - {service: tds, resource: /public, type: directory, permission: read, group: anonymous}
  - {service: tds, resource: /climate, type: directory, permission: read, group: lab}
  - {service: maps, resource: /city, type: workspace, permission: getfeature, group: anonymous}
  - {service: maps, resource: /city/owners, type: workspace/layer, permission: getfeature-deny, group: anonymous}
resources:
  - {service: tds, resource: /climate/2020, type: directory}
  - {service: tds, resource: /climate/2021, type: directory}
";

/// Two running servers that start out the same.
struct Sites {
    theirs: Server,
    ours: Server,
}

impl Sites {
    fn start() -> Option<Self> {
        let program = server_program()?;
        let start = || ServerBuilder::new(&program).site(SITE).start();
        Some(Self {
            theirs: start(),
            ours: start(),
        })
    }

    /// Our settings, with a file of requests.
    fn replaying(&self, requests: &str) -> ServerBuilder {
        self.ours.settings.clone().file("requests", requests)
    }
}

fn change(server: &Server, lines: &[&str]) {
    let text = transcript(&server.settings, lines);
    assert!(!text.contains("[exit"), "{text}");
}

/// What a terminal shows of a comparison, after the command itself.
fn compare(place: &ServerBuilder, url: &str, options: &str) -> String {
    let line = format!("compare --with {url} {options}");
    let text = run(place, &format!("{} <<< {ADMIN_PASSWORD}", line.trim_end()));
    text.split_once('\n').unwrap().1.to_owned()
}

fn compare_as_json(place: &ServerBuilder, url: &str, options: &str) -> Value {
    let text = compare(place, url, &format!("--json {options}"));
    let start = text.find("{\n").unwrap();
    serde_json::from_str(text[start..].trim_end_matches("[exit 1]\n")).unwrap()
}

/// Stands before a server and keeps what it is sent. `own` may answer in the server's place.
fn front(
    server: &Server,
    own: impl Fn(&str) -> Option<(u16, Value)> + Send + Sync + 'static,
) -> Backend {
    let port = server.settings.port;
    Backend::replying(move |request| {
        if let Some((status, body)) = own(&request.target) {
            return (status, String::new(), body.to_string().into());
        }
        let mut client = Client::new(port);
        for name in ["cookie", "content-type"] {
            if let Some(value) = request.header(name) {
                client = client.with(name, value);
            }
        }
        let reply = client.send(&request.method, &request.target, &request.body);
        let cookie = reply
            .header("set-cookie")
            .map(|it| format!("Set-Cookie: {it}"));
        (
            reply.status,
            cookie.unwrap_or_default(),
            reply.text().into(),
        )
    })
}

#[test]
fn equal_sites_agree_and_each_known_difference_is_found() {
    let Some(sites) = Sites::start() else { return };
    let place = sites
        .replaying("GET /tds/fileServer/climate/2021/a.nc\nGET /tds/fileServer/public/a.nc ada");
    let url = sites.theirs.url();
    let options = format!("--twitcher {url} --replay requests --as ada");
    let same = compare(
        &place,
        &url,
        &format!("{options} --every-resource --gateway {}", sites.ours.url()),
    );
    assert!(
        same.ends_with("differences: 0 deliberate, 0 remaining\n"),
        "{same}"
    );

    change(
        &sites.theirs,
        &[
            "user create bo --email bo@example.org <<< bo-password-1234",
            "user update ada --email ada@example.net",
            "group create guests",
            "resource add tds/climate/2022",
            "permission grant --user ada tds/climate/2021 read-deny",
            "permission grant --group users maps getmap",
            "service update maps --url http://robot:hunter2@localhost:8082",
        ],
    );
    change(
        &sites.ours,
        &["group add-member users ada", "resource add tds/ours"],
    );
    // A new process has every change, which a running one takes a moment to notice. The site file
    // would put the service's URL back.
    let settings = sites.theirs.settings.clone().set("MAGPIE_CONFIG_PATH", "");
    drop(sites.theirs);
    let _theirs = settings.start();
    let text = compare(&place, &url, &options);
    for expected in [
        "user ada: email\n  Python:     \"ada@example.net\"\n",
        "user ada: group_names\n",
        "user bo\n  Python:     present\n  ours:       absent\n",
        "group guests\n  Python:     present\n",
        "service maps: service_url\n",
        "resource tds/climate/2022\n  Python:     present\n",
        "resource tds/ours\n  Python:     absent\n",
        "grants of user ada on tds/climate/2021\n  Python:     read-deny-recursive\n  ours:       none\n",
        "grants of group users on maps\n",
        "what ada may do on tds/climate/2021: read\n  Python:     refused (user:",
        "request /tds/fileServer/climate/2021/a.nc by ada (line 1)\n  Python:     refused\n  ours:       allowed\n",
        "group lab has read-allow-recursive on tds/climate\n",
        "differences: 0 deliberate, 11 remaining\n[exit 1]\n",
    ] {
        assert!(text.contains(expected), "{expected}\n{text}");
    }
    assert!(!text.contains("hunter2"), "{text}");
}

#[test]
fn nothing_but_the_sign_in_and_gets_is_sent() {
    let Some(sites) = Sites::start() else { return };
    let requests = [
        "POST /twitcher/ows/proxy/maps/ows?request=Transaction",
        "DELETE /twitcher/ows/proxy/maps/rest/caf\\xC3\\xA9",
        "GET /twitcher/ows/proxy/../../signout",
        "GET /twitcher/ows/proxy/tds/%2E%2e%2F..%2fproxy/tds",
        "GET /twitcher/ows/proxy/tds\\x5C..\\x5C..\\x5Cproxy",
        "GET /jupyter/?next=/ows/proxy/tds",
        "HEAD /data/a.nc",
        "GET /data/a.nc",
    ];
    let log = requests.map(|request| {
        format!("192.0.2.1 - admin [01/Jan/2026:00:00:00 +0000] \"{request} HTTP/1.1\" 200 5 \"-\" \"curl\"\n")
    });
    let front = front(&sites.theirs, |_| None);
    let url = front.url();
    let options =
        format!("--twitcher {url} --replay requests --location /data/=/tds/fileServer/public/");
    let report = compare_as_json(&sites.replaying(&log.concat()), &url, &options);
    assert_eq!(report["differences"], json!([]));
    let tally =
        json!({"requests": 3, "writes_as_reads": 2, "other_routes": 1, "skipped_lines": [3, 4, 5]});
    assert_eq!(report["replayed"], tally);
    let mut verified = Vec::new();
    for request in front.received() {
        if request.target != "/signin" {
            assert_eq!(
                (&*request.method, request.length),
                ("GET", 0),
                "{request:?}"
            );
        }
        if let Some(target) = request.target.strip_prefix("/ows/verify") {
            assert_eq!(request.header("cookie"), None);
            verified.push(target.to_owned());
        }
    }
    verified.sort();
    let expected = [
        "/magpie-compare",
        "/maps/ows?request=Transaction",
        "/maps/rest/caf%C3%A9",
        "/tds/fileServer/public/a.nc",
    ];
    assert_eq!(verified, expected);
}

#[test]
fn a_difference_is_deliberate_only_when_a_rule_shows_it() {
    let Some(sites) = Sites::start() else { return };
    let lenient = Backend::replying(|_| (200, String::new(), br#"{"access":true}"#.to_vec()));
    let url = sites.theirs.url();
    let options = format!("--twitcher {} --replay requests", lenient.url());
    let whole = "GET /maps/city/wfs?request=GetFeature&featureId=roads.1";
    let unknown = "GET /maps/city/wfs?request=GetFeature&typeNames=city:roads&map=other.map";
    let text = compare(
        &sites.replaying(&format!("{whole}\n{unknown}")),
        &url,
        &options,
    );
    assert!(
        text.contains("deliberate: a request that is not pinned"),
        "{text}"
    );
    assert!(
        text.ends_with("differences: 2 deliberate, 0 remaining\n"),
        "{text}"
    );

    let denied = "GET /maps/city/wfs?request=GetFeature&typeNames=city:owners
        GET /maps/city/wfs?request=GetFeature&typeNames=city:owners&map=other.map
        GET /maps/city/wms?request=GetMap";
    let text = compare(&sites.replaying(denied), &url, &options);
    assert!(
        text.ends_with("0 deliberate, 3 remaining\n[exit 1]\n"),
        "{text}"
    );

    // A deny that Python lacks may be all that refuses the whole workspace.
    change(
        &sites.ours,
        &["permission grant --group anonymous maps/city/owners getfeature-deny-match"],
    );
    let text = compare(&sites.replaying(whole), &url, &options);
    assert!(text.contains("differences: 0 deliberate"), "{text}");
}

#[test]
fn odd_answers_count_as_differences_and_stay_text() {
    let Some(sites) = Sites::start() else { return };
    let front = front(&sites.theirs, |target| match target {
        "/groups" => Some((200, json!({"group_names": ["\u{1b}[2J\u{9b}", ".."]}))),
        "/ows/verify/tds/broken" => Some((500, json!({}))),
        _ => None,
    });
    let url = front.url();
    let place = sites.replaying("GET /tds/broken\n\u{1b}[2J");
    for format in ["", "--json"] {
        let text = compare(
            &place,
            &url,
            &format!("--twitcher {url} --replay requests {format}"),
        );
        assert!(!text.contains(['\u{1b}', '\u{9b}']), "{text:?}");
        for expected in [
            "[2J",
            "no URL can hold",
            "no verdict (status 500)",
            "line 2\n",
            "[exit 1]",
        ] {
            assert!(text.contains(expected), "{expected}\n{text}");
        }
    }
}

#[test]
fn what_would_make_a_comparison_meaningless_is_refused() {
    let Some(sites) = Sites::start() else { return };
    let url = sites.theirs.url();
    let place = sites
        .replaying("GET /tds/fileServer/a.nc ada")
        .file("empty", "# nothing");
    let replay = format!("--twitcher {url} --replay requests");
    let with_secret = |secret| place.clone().set("MAGPIE_SECRET", secret);
    let with_password = url.replace("://", "://admin:hunter2@");
    for (text, expected) in [
        (
            compare(&with_secret(""), &url, &replay),
            "MAGPIE_SECRET is not set",
        ),
        (
            compare(&with_secret("another-secret"), &url, &replay),
            "Python refuses the ticket",
        ),
        (
            compare(
                &place,
                &url,
                &format!("--twitcher {url}/users --replay requests"),
            ),
            "is no verify route",
        ),
        (
            compare(&place, &url, &format!("--twitcher {url} --replay empty")),
            "no line is a request",
        ),
        (
            compare(&place, &url, "--admin ada"),
            "cannot sign in as ada",
        ),
        (
            compare(&place, &with_password, ""),
            "a URL takes no credentials",
        ),
        (
            run(
                &place,
                &format!("compare --with {url} --admin ada <<< ada-password-123"),
            ),
            "sign in as an administrator",
        ),
    ] {
        assert!(
            text.contains(expected) && text.ends_with("[exit 1]\n"),
            "{expected}\n{text}"
        );
        assert!(!text.contains("hunter2"), "{text}");
    }
}
