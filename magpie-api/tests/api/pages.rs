//! The web pages, in a real browser and as plain requests.

use magpie_testkit::{Backend, Client, Python, Reply, free_port, program};
use serde_json::json;

use crate::mail::with_mail;
use crate::{PASSWORD, ada, with_site, with_thredds};

/// A THREDDS server with a few folders for discovery to find.
fn catalogs() -> Backend {
    Backend::replying(|request| {
        let folders: &[_] = match request.target.as_str() {
            "/thredds/catalog.xml" | "/thredds/catalog/catalog.xml" => &["climate", "ocean"],
            "/thredds/catalog/climate/catalog.xml" => {
                &["climate/2020", "climate/2021", "climate/embargo"]
            }
            _ => &[],
        };
        let reference = |path: &&str| {
            let name = path.rsplit('/').next().unwrap();
            format!(
                r#"<catalogRef xlink:href="/thredds/catalog/{path}/catalog.xml" xlink:title="{name}" name=""/>"#
            )
        };
        let catalog = format!(
            r#"<catalog xmlns="http://www.unidata.ucar.edu/namespaces/thredds/InvCatalog/v1.0" xmlns:xlink="http://www.w3.org/1999/xlink">{}</catalog>"#,
            folders.iter().map(reference).collect::<String>()
        );
        (
            200,
            "Content-Type: application/xml\r\n".to_owned(),
            catalog.into_bytes(),
        )
    })
}

#[test]
fn an_administrators_day_goes_through_in_chromium_with_and_without_a_prefix() {
    let Some(python) = Python::find() else { return };
    if program("chromedriver").is_none() {
        return;
    }
    for prefix in ["", "/magpie"] {
        let smtp = python.serve("smtp");
        let backend = catalogs();
        let site = with_site(&format!(
            "providers: {{maps: {{url: '{}', type: geoserver}}}}",
            backend.url()
        ));
        let base = format!("http://127.0.0.1:{}{prefix}", site.port);
        let settings = with_mail(site, smtp.port).set("MAGPIE_URL", &base);
        let _server = settings.start();
        let mailbox = smtp.folder.path().join("mail");
        let peers = concat!(env!("CARGO_MANIFEST_DIR"), "/../testkit/peers");
        python.run(
            include_str!("pages.py"),
            &[
                peers,
                &free_port().to_string(),
                &base,
                &backend.url(),
                mailbox.to_str().unwrap(),
                settings.get("MAGPIE_ADMIN_PASSWORD"),
                PASSWORD,
            ],
        );
    }
}

fn submit(client: &Client, path: &str, form: &str) -> Reply {
    client
        .with("content-type", "application/x-www-form-urlencoded")
        .send("POST", path, form.as_bytes())
}

#[test]
fn pages_have_the_access_levels_of_the_rest_api() {
    let server = with_thredds("http://127.0.0.1:1").start();
    let admin = server.admin();
    let ada = ada(&server);
    let pages = "users users/admin groups groups/lab services services/tds \
                 services/tds/permissions services/tds/nodes explain audit webhooks";
    for path in pages.split(' ').map(|page| format!("/ui/{page}")) {
        assert!(
            admin
                .get(&path)
                .expect(200)
                .header("content-security-policy")
                .unwrap()
                .starts_with("default-src 'none'")
        );
        ada.get(&path).expect(403);
        assert!([403, 405].contains(&submit(&ada, &path, "action=delete&confirmed=true").status));
        assert!(
            server
                .anonymous()
                .get(&path)
                .expect(303)
                .header("location")
                .unwrap()
                .contains("/ui/login?next=")
        );
    }
    admin
        .json(
            "POST",
            "/groups",
            json!({"group_name": "open", "discoverable": true, "terms": "Be kind."}),
        )
        .expect(201);
    for form in [
        "action=join&subject=administrators",
        "action=accept&subject=administrators",
        "action=leave&subject=lab",
        "action=details&disabled=true",
    ] {
        submit(&ada, "/ui/users/current", form).expect(403);
    }
    submit(&admin, "/ui/users/ada", "action=accept&subject=open").expect(403);
    submit(&ada, "/ui/users/current", "action=accept&subject=open").expect(303);
    assert_eq!(
        admin.get("/groups/open/users").json()["user_names"],
        json!(["ada"])
    );
    let own = ada.get("/ui/users/current").text();
    assert!(own.contains("tds/private") && !own.contains("embargo"));
}

#[test]
fn a_refused_form_keeps_what_was_typed_and_a_deletion_asks_first() {
    let server = with_thredds("http://127.0.0.1:1").start();
    let admin = server.admin();
    let page = submit(
        &admin,
        "/ui/users",
        "action=add&user_name=bea&email=%22%3E%3Cb%3E&password=typed-secret-123",
    )
    .expect(400)
    .text();
    assert!(
        page.contains(r#"value="&quot;&gt;&lt;b&gt;" aria-invalid="true""#)
            && page.contains(r#"value="bea""#),
        "{page}"
    );
    assert!(!page.contains("typed-secret"));
    submit(
        &admin,
        "/ui/services/tds",
        "action=gateway&filter_listings=false&identity_headers=true&timeout=7",
    )
    .expect(303);
    submit(
        &admin,
        "/ui/services/tds",
        "action=backend&service_name=tds&service_url=http://b.test&configuration=%7B",
    )
    .expect(422);
    submit(
        &admin,
        "/ui/services/tds",
        "action=backend&service_name=tds&service_url=http://b.test",
    )
    .expect(303);
    let service = admin.get("/services/tds").json()["service"].clone();
    assert_eq!(service["service_url"], "http://b.test");
    assert_eq!(service["gateway"]["timeout"], 7);
    assert!(
        submit(&admin, "/ui/services/tds", "action=delete")
            .text()
            .contains("3 resources under it and 7 grants go with it")
    );
    admin.get("/services/tds").expect(200);
    submit(&admin, "/ui/services/tds", "action=delete&confirmed=true").expect(303);
    admin.get("/services/tds").expect(404);
}

#[test]
fn signing_in_leads_only_within_the_site_and_the_pages_can_be_turned_off() {
    let server = with_site("").start();
    let form = format!("user_name=ada&password={PASSWORD}");
    let onward = |next: &str| {
        submit(
            &server.anonymous(),
            &format!("/ui/login?next={next}"),
            &form,
        )
        .expect(303)
        .header("location")
        .unwrap()
        .to_owned()
    };
    assert_eq!(
        onward("/ows/proxy/tds"),
        format!("{}/ows/proxy/tds", server.url())
    );
    assert_eq!(
        [onward("//elsewhere.test"), onward("https://elsewhere.test")],
        ["/ui", "/ui"]
    );
    // That would link an identity to the account that has just signed in.
    for start in ["/providers/idp/signin", "/x/../%2570roviders/idp/signin/?a"] {
        assert_eq!(onward(start), "/ui");
    }
    submit(
        &server.anonymous().with("sec-fetch-site", "cross-site"),
        "/ui/login",
        &form,
    )
    .expect(403);
    assert!(
        server
            .anonymous()
            .get("/")
            .expect(200)
            .text()
            .starts_with("<!DOCTYPE html>")
    );

    let server = with_site("").set("MAGPIE_UI_ENABLED", "false").start();
    server.anonymous().get("/ui/login").expect(404);
    assert_eq!(server.anonymous().get("/").json()["name"], "magpie");
}

#[test]
fn a_backends_password_is_never_shown_and_never_follows_another_url() {
    let server = with_thredds("http://robot:backend-secret@a.test").start();
    let admin = server.admin();
    let save = |url: &str| {
        submit(
            &admin,
            "/ui/services/tds",
            &format!("action=backend&service_name=tds&service_url={url}"),
        )
    };
    for page in ["/ui/services", "/ui/services/tds"] {
        assert!(!admin.get(page).text().contains("backend-secret"));
    }
    save("http://***@b.test").expect(422);
    save("+http://***@a.test+").expect(303);
    assert_eq!(
        admin.get("/services/tds").json()["service"]["service_url"],
        "http://robot:backend-secret@a.test"
    );
}

#[test]
fn a_browser_gets_a_page_for_any_failure_and_a_program_does_not() {
    let server = with_thredds("http://127.0.0.1:1").start();
    let ada = ada(&server);
    for path in [
        "/ows/proxy/tds/fileServer/a.nc",
        "/ows/proxy/tds/fileServer/public/a.nc",
        "/ows/proxy/none",
        "/tmp/x",
        "/ui/x",
        "/users",
    ] {
        let is_page = |client: &Client| {
            client
                .get(path)
                .header("content-type")
                .unwrap()
                .starts_with("text/html")
        };
        assert!(is_page(&ada.with("sec-fetch-mode", "navigate")), "{path}");
        assert!(
            is_page(&ada.with("upgrade-insecure-requests", "1")),
            "{path}"
        );
        assert!(!is_page(&ada.with("sec-fetch-mode", "cors")), "{path}");
    }
}
