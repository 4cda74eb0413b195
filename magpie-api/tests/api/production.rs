//! Several nodes, crashes, outages, and what operators see.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use hmac::{Hmac, KeyInit, Mac};
use magpie_testkit::{
    Backend, Client, Database, Relay, databases, nginx, postgres, wait_for, wait_until,
};
use serde_json::json;
use sha2::Sha256;

use crate::{PASSWORD, with_site, with_thredds};

fn add_user(admin: &Client, name: &str) -> Option<u16> {
    let body = json!({"user_name": name, "email": format!("{name}@example.org")}).to_string();
    admin
        .with("Content-Type", "application/json")
        .try_send("POST", "/users", body.as_bytes())
        .ok()
        .map(|reply| reply.status)
}

#[test]
fn three_nodes_survive_a_kill_and_a_cut_and_end_alike() {
    let Some(database) = postgres() else { return };
    let (relay, url) = Relay::before(&database.url);
    let settings = [0; 3].map(|_| {
        with_thredds("http://localhost")
            .set("MAGPIE_DB_URL", &url)
            .set("MAGPIE_MAX_STALENESS", "3")
    });
    let mut nodes = std::thread::scope(|scope| {
        settings
            .each_ref()
            .map(|it| scope.spawn(|| it.start()))
            .map(|it| it.join().unwrap())
    });
    let upstream: String = settings
        .iter()
        .map(|it| format!("server 127.0.0.1:{} max_fails=0;", it.port))
        .collect();
    let Some(front) = nginx(&format!(
        "upstream nodes {{ {upstream} }} \
         server {{ listen LISTEN; location / {{ proxy_pass http://nodes; }} }}"
    )) else {
        return;
    };
    let public = Client::new(front.port);
    let admin = public.signed_in("admin", magpie_testkit::ADMIN_PASSWORD);

    nodes[0]
        .admin()
        .json(
            "POST",
            "/users",
            json!({"user_name": "new", "email": "new@example.org", "password": PASSWORD}),
        )
        .expect(201);
    let mut newcomer = nodes[1].anonymous().signed_in("new", PASSWORD);
    newcomer.port = settings[2].port;
    newcomer.get("/users/new").expect(200);

    // Edit n opens folder n, so a folder that no edit has reached must be closed, and the standing
    // rules must hold.
    let sent = AtomicUsize::new(0);
    let is_done = AtomicBool::new(false);
    let mut acknowledged = Vec::new();
    let mut edit = |count| {
        for _ in 0..count {
            let number = sent.fetch_add(1, SeqCst);
            let leaf = json!({
                "resource_name": format!("d{number}"),
                "resource_type": "directory",
                "permission": "read",
                "group": "anonymous",
            });
            let reply = admin.json(
                "PATCH",
                "/permissions",
                json!({"permissions": [{"resource_name": "tds", "resource_type": "service"}, leaf]}),
            );
            if reply.status == 200 {
                acknowledged.push(number);
            }
        }
    };
    let ask = |client: &Client, folder: &str| {
        client
            .get(&format!("/ows/verify/tds/fileServer/{folder}/a.nc"))
            .status
    };
    std::thread::scope(|scope| {
        let traffic = scope.spawn(|| {
            for _ in (0..20_000).take_while(|_| !is_done.load(SeqCst)) {
                let next = sent.load(SeqCst);
                let status = ask(&public, &format!("d{next}"));
                assert!(status != 200 || sent.load(SeqCst) > next);
                assert!(
                    [200, 502, 503].contains(&ask(&public, "public"))
                        && [401, 502, 503].contains(&ask(&public, "private"))
                );
            }
        });
        edit(10);
        nodes[0].process.kill();
        edit(10);
        relay.cut();
        assert_eq!(ask(&nodes[1].anonymous(), "public"), 200);
        assert_eq!(add_user(&admin, "lost"), Some(503));
        wait_until("the node to give up", || {
            ask(&nodes[1].anonymous(), "public") == 503
        });
        nodes[1].anonymous().get("/ready").expect(503);
        nodes[1].anonymous().get("/health").expect(200);
        relay.restore();
        wait_until("the nodes to recover", || {
            nodes[1..]
                .iter()
                .all(|node| node.anonymous().get("/ready").status == 200)
        });
        edit(10);
        is_done.store(true, SeqCst);
        traffic.join().unwrap();
    });
    nodes[0] = settings[0].start();
    assert!(acknowledged.len() >= 20);
    let trees = nodes.each_ref().map(|node| {
        wait_until("every edit", || {
            acknowledged
                .iter()
                .all(|number| ask(&node.anonymous(), &format!("d{number}")) == 200)
        });
        node.admin()
            .get("/groups/anonymous/services/tds/resources")
            .json()["service"]["resources"]
            .take()
    });
    assert!(trees[0] == trees[1] && trees[1] == trees[2]);
}

#[test]
fn after_kill_9_every_acknowledged_write_is_there_and_its_webhook_arrives_in_order() {
    std::thread::scope(|scope| {
        for database in databases() {
            scope.spawn(move || kill_while_writing(&database));
        }
    });
}

fn kill_while_writing(database: &Database) {
    let receiver = Backend::ok();
    // The receiver is out of reach until the restart, so every call must outlive the kill.
    let (relay, url) = Relay::before(&receiver.url());
    relay.cut();
    let webhook = json!({
        "name": "n",
        "action": "create_user",
        "method": "POST",
        "url": url,
        "payload": "{{user.name}}",
    });
    let settings = with_site(&format!("webhooks: [{webhook}]")).set("MAGPIE_DB_URL", &database.url);
    let mut server = settings.start();
    let admin = server.admin();
    let acknowledged = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for number in 0..2000 {
                if add_user(&admin, &format!("u{number}")) != Some(201) {
                    break;
                }
                acknowledged.fetch_add(1, SeqCst);
            }
        });
        wait_until("some writes", || acknowledged.load(SeqCst) >= 20);
        server.process.kill();
    });

    let server = settings.start();
    relay.restore();
    let names: Vec<_> = (0..acknowledged.into_inner())
        .map(|number| json!(format!("u{number}")))
        .collect();
    let stored = server.admin().get("/users").json()["user_names"].take();
    let stored = stored.as_array().unwrap();
    assert!(names.iter().all(|name| stored.contains(name)));
    wait_until("the webhooks", || receiver.received().len() >= names.len());
    let delivered: Vec<_> = receiver.received().iter().map(|call| call.json()).collect();
    assert_eq!(delivered[..names.len()], names);
}

#[test]
fn a_rejected_call_is_set_aside_and_can_be_sent_again() {
    let is_mended = Arc::new(AtomicBool::new(false));
    let mended = Arc::clone(&is_mended);
    let picky = Backend::replying(move |call| {
        let is_rejected = call.json()["name"] == "odd" && !mended.load(SeqCst);
        let status = if is_rejected { 400 } else { 200 };
        (status, String::new(), Vec::new())
    });
    let other = Backend::ok();
    let payload = json!({"name": "{{user.name}}", "callback": "{{callback_url}}"});
    let webhook = |url: String| {
        json!({
            "name": "n",
            "action": "create_user",
            "method": "POST",
            "url": url,
            "payload": payload,
            "secret": "key",
        })
    };
    let server = with_site(&format!(
        "webhooks: [{}, {}]",
        webhook(picky.url()),
        webhook(other.url().replace("//", "//u:hunter2@"))
    ))
    .start();
    let admin = server.admin();
    assert_eq!(
        [add_user(&admin, "odd"), add_user(&admin, "plain")],
        [Some(201); 2]
    );
    wait_until("the other receiver", || other.received().len() == 2);
    let call = other.last();
    let status = |name: &str| admin.get(&format!("/users/{name}")).json()["user"]["status"].take();
    let signer = Hmac::<Sha256>::new_from_slice(b"key").unwrap();
    let signature = hex::encode(signer.chain_update(&call.body).finalize().into_bytes());
    assert_eq!(
        (
            call.header("x-magpie-signature"),
            call.header("authorization")
        ),
        (
            Some(&*format!("sha256={signature}")),
            Some("Basic dTpodW50ZXIy")
        )
    );

    assert_eq!(status("plain"), "OK");
    let callback = call.json()["callback"]
        .as_str()
        .unwrap()
        .replace(&server.url(), "");
    assert_eq!(
        [0; 2].map(|_| server.anonymous().send("HEAD", &callback, b"").status),
        [200, 404]
    );
    wait_until("the next event", || {
        picky
            .received()
            .iter()
            .any(|it| it.json()["name"] == "plain")
    });
    assert_eq!([status("odd"), status("plain")], ["WebhookError"; 2]);

    let id = admin.get("/webhooks/failed").json()["deliveries"][0]["delivery_id"]
        .as_str()
        .unwrap()
        .to_owned();
    is_mended.store(true, SeqCst);
    admin
        .send("POST", &format!("/webhooks/failed/{id}/retry"), b"")
        .expect(202);
    wait_until("the repeated call", || picky.last().json()["name"] == "odd");
    assert_eq!(
        [&picky.received()[0], &picky.last()]
            .map(|it| it.header("x-magpie-delivery").unwrap().to_owned()),
        [id.clone(), id]
    );
}

#[test]
fn changes_decisions_and_counts_can_be_seen() {
    let port = magpie_testkit::free_port();
    let settings = with_thredds(&format!("http://127.0.0.1:{}", magpie_testkit::free_port()))
        .set("MAGPIE_DECISION_LOG", "decisions.log");
    let server = settings
        .set("MAGPIE_METRICS_LISTEN", &format!("127.0.0.1:{port}"))
        .start();
    let admin = server.admin();
    for target in [
        "verify/tds/fileServer/private/a.nc?key=hunter2",
        "proxy/tds/fileServer/public/a.nc",
        "verify/made-up",
    ] {
        server.anonymous().get(&format!("/ows/{target}"));
    }
    let log = wait_for("the decision log", || {
        std::fs::read_to_string(server.settings.folder().join("decisions.log"))
            .ok()
            .filter(|it| it.matches('\n').count() == 3)
    });
    let second: serde_json::Value = serde_json::from_str(log.lines().nth(1).unwrap()).unwrap();
    assert!(
        second["grant"]["resource_path"] == "tds/public"
            && second["allowed"] == true
            && !log.contains("hunter2"),
        "{log}"
    );

    let metrics = Client::new(port)
        .with("Accept", "application/openmetrics-text")
        .get("/metrics")
        .expect(200)
        .text();
    let lines = [
        r#"decisions_total{service="tds",verdict="deny"} 1"#,
        r#"backend_errors_total{service="tds",kind="failed"} 1"#,
        r#"_count{route="verify"} 2"#,
    ];
    assert!(
        lines.iter().all(|line| metrics.contains(line)) && !metrics.contains("made-up"),
        "{metrics}"
    );
    Client::new(port).get("/users").expect(404);

    for name in ["read", "write"] {
        admin
            .json(
                "POST",
                "/users/ada/services/tds/permissions",
                json!({"permission": name}),
            )
            .expect(201);
    }
    let page = admin
        .get("/audit?actor=admin&resource=tds&since=2020-01-01&limit=1")
        .expect(200)
        .json();
    assert_eq!(
        page["entries"][0]["summary"],
        "granted write-allow-recursive on tds to user ada"
    );
    let last = admin
        .get(&format!("/audit?actor=admin&before={}", page["next"]))
        .json();
    assert_eq!(
        (
            last["entries"].as_array().unwrap().len(),
            last["next"].is_null()
        ),
        (1, true)
    );
    assert_eq!(
        admin.get("/audit?until=2020-01-01").json()["entries"],
        json!([])
    );
}
