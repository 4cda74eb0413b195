//! What the recorded exchanges do not cover.

use serde_json::json;

use crate::{PASSWORD, ada, server, with_thredds};

#[test]
fn the_openapi_document_is_pinned_and_its_page_needs_no_internet() {
    let server = server()
        .set("MAGPIE_URL", "http://magpie.example")
        .set("MAGPIE_USER_REGISTRATION_ENABLED", "true")
        .start();
    let document = server.anonymous().get("/json").expect(200).json();
    // One line for each operation and schema keeps a change easy to find.
    let mut lines = String::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            lines += &format!("{path} {method} {operation}\n");
        }
    }
    for (name, schema) in document["components"]["schemas"].as_object().unwrap() {
        lines += &format!("{name} {schema}\n");
    }
    insta::assert_snapshot!(lines);

    let page = server.anonymous().get("/api").expect(200).text();
    let links: Vec<_> = page
        .split('"')
        .filter(|part| part.starts_with('/'))
        .collect();
    assert!(links.len() == 4 && !page.contains("//"), "{page}");
    for link in links {
        server.anonymous().get(link).expect(200);
    }
}

/// A segment of a route's path, with a value in place of a parameter.
fn sample_segment(segment: &str) -> &str {
    match segment {
        "{user_name}" => "bob",
        "{group_name}" => "lab",
        "{service_name}" => "tds",
        "{permission_name}" => "read",
        _ if segment.starts_with('{') => "1",
        _ => segment,
    }
}

#[test]
fn every_route_holds_to_its_access_level() {
    let server = with_thredds("http://localhost")
        .set("MAGPIE_USER_REGISTRATION_ENABLED", "true")
        .as_node("home")
        .start();
    let document = server.anonymous().get("/json").json();
    let ada = ada(&server);
    let admin = server.admin();
    admin
        .json(
            "POST",
            "/users",
            json!({"user_name": "bob", "email": "bob@example.org"}),
        )
        .expect(201);
    let before = admin.get("/ready").json()["revision"].clone();
    let mut public = Vec::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        let segments: Vec<_> = path.split('/').map(sample_segment).collect();
        let target = segments.join("/");
        for (method, operation) in methods.as_object().unwrap() {
            let statuses = [server.anonymous(), ada.clone()].map(|caller| {
                caller
                    .json(&method.to_uppercase(), &target, json!({}))
                    .status
            });
            match operation["x-access-level"].as_str().unwrap() {
                "public" => public.push(format!("{method} {path}")),
                "signed-in" => assert!(
                    statuses[0] == 401 && ![401, 403].contains(&statuses[1]),
                    "{method} {path}"
                ),
                _ => assert_eq!(statuses, [401, 403], "{method} {path}"),
            }
            assert!(
                statuses.iter().all(|status| *status < 500),
                "{method} {path}"
            );
        }
    }
    assert_eq!(admin.get("/ready").json()["revision"], before);
    insta::assert_snapshot!("public_routes", public.join("\n"));
}

#[test]
fn another_site_cannot_write_with_the_cookie() {
    let server = server()
        .set("MAGPIE_TRUSTED_ORIGINS", "https://portal.example")
        .start();
    let admin = server.admin();
    let own = server.url();
    let cases: [(&[(&str, &str)], u16); 7] = [
        (&[("Sec-Fetch-Site", "cross-site")], 403),
        (
            &[
                ("Sec-Fetch-Site", "same-site"),
                ("Origin", "https://other.example"),
            ],
            403,
        ),
        (&[("Origin", "https://other.example")], 403),
        (&[("Origin", "null")], 403),
        (
            &[
                ("Sec-Fetch-Site", "cross-site"),
                ("Origin", "https://portal.example"),
            ],
            201,
        ),
        (&[("Sec-Fetch-Site", "same-origin")], 201),
        (&[("Origin", &own)], 201),
    ];
    for (number, (headers, status)) in cases.into_iter().enumerate() {
        let mut client = admin.clone();
        for (name, value) in headers {
            client = client.with(name, value);
        }
        client
            .json(
                "POST",
                "/groups",
                json!({"group_name": format!("g{number}")}),
            )
            .expect(status);
        client.get("/groups").expect(200);
    }
}

#[test]
fn under_a_prefix_requests_work_either_way_and_links_keep_it() {
    let settings =
        with_thredds("http://localhost").set("MAGPIE_URL", "https://host.example/magpie");
    let server = settings
        .set(
            "TWITCHER_PROTECTED_URL",
            "https://host.example/twitcher/ows/proxy",
        )
        .start();
    for prefix in ["", "/magpie"] {
        let form = server
            .anonymous()
            .with("X-Forwarded-Proto", "https")
            .with("Content-Type", "application/x-www-form-urlencoded");
        let reply = form.send(
            "POST",
            &format!("{prefix}/signin"),
            format!("user_name=ada&password={PASSWORD}&provider_name=ziggurat").as_bytes(),
        );
        assert!(reply.header("set-cookie").unwrap().contains("; Secure"));
        let ada = server.anonymous().keeping(&reply);
        assert_eq!(
            ada.get(&format!("{prefix}/users/current")).json()["url"],
            "https://host.example/magpie/users/current"
        );
        assert_eq!(
            ada.get(&format!("{prefix}/session/?a=b"))
                .header("location"),
            Some("https://host.example/magpie/session?a=b")
        );
        for root in [prefix, "/twitcher"] {
            ada.get(&format!("{root}/ows/verify//tds/fileServer/private/a.nc"))
                .expect(200);
        }
    }
    server.anonymous().get("/").expect(200);
}

#[test]
fn explain_and_access_name_the_deciding_grant() {
    let server = with_thredds("http://localhost").start();
    let admin = server.admin();
    let target = format!("{}/ows/proxy/tds/dodsC/public/embargo.nc.dds", server.url());
    let verdict = admin
        .json(
            "POST",
            "/explain",
            json!({"user_name": "ada", "method": "GET", "target": target}),
        )
        .expect(200)
        .json();
    let asked = &verdict["questions"][0];
    assert_eq!(verdict["allowed"], false);
    assert_eq!(
        asked["because"],
        "group anonymous has read-deny-recursive on tds/public/embargo.nc"
    );

    let verdict = admin
        .json(
            "POST",
            "/explain",
            json!({"user_name": "ada", "target": "/tds/fileServer/private/a.nc"}),
        )
        .json();
    let access = admin
        .get(&format!(
            "/resources/{}/access",
            verdict["questions"][0]["resource_id"]
        ))
        .expect(200)
        .json();
    let line = |reach: &serde_json::Value| {
        format!(
            "{} {}",
            reach["holder_name"], reach["permissions"][0]["grant"]["holder_name"]
        )
        .replace('"', "")
    };
    assert_eq!(
        access["access"]
            .as_array()
            .unwrap()
            .iter()
            .map(line)
            .collect::<Vec<_>>(),
        ["administrators null", "lab lab", "ada lab", "admin null"]
    );
}
