//! The server keeps each map service's inventory, and says how that goes.

use std::sync::{Arc, Mutex};

use magpie_testkit::{Backend, Server, ServerBuilder, databases, wait_until};
use serde_json::json;

use crate::{ada, with_site};

const DRAW: &str = "/ows/proxy/maps?service=WMS&request=GetMap&layers=";

/// A WMS whose capabilities a test can replace.
struct Maps {
    backend: Backend,
    capabilities: Arc<Mutex<String>>,
}

impl Maps {
    fn with_group_of(member: &str) -> Self {
        let capabilities = Arc::new(Mutex::new(group_of(member)));
        let shown = Arc::clone(&capabilities);
        let backend = Backend::replying(move |request| match request.target.as_str() {
            target if target.contains("service=WMS&request=GetCapabilities") => {
                (200, String::new(), shown.lock().unwrap().clone().into())
            }
            target if target.contains("GetMap") => (200, String::new(), b"a map".into()),
            _ => (404, String::new(), Vec::new()),
        });
        Self {
            backend,
            capabilities,
        }
    }

    fn show(&self, document: &str) {
        *self.capabilities.lock().unwrap() = document.to_owned();
    }

    /// Ada may draw all but `secret`.
    fn gateway(&self) -> ServerBuilder {
        with_site(&format!(
            "providers: {{maps: {{url: '{}', type: ows}}}}
permissions:
- {{service: maps, permission: getmap, group: lab}}
- {{service: maps, resource: secret, permission: getmap-deny, group: lab}}",
            self.backend.url()
        ))
    }
}

fn group_of(member: &str) -> String {
    format!(
        "<WMS_Capabilities><Layer><Name>base</Name><Layer><Name>{member}</Name></Layer></Layer></WMS_Capabilities>"
    )
}

fn sync(server: &Server) -> u16 {
    server
        .admin()
        .send("POST", "/services/maps/sync", b"")
        .status
}

fn wait_for_status(server: &Server, status: u16) {
    let ada = ada(server);
    wait_until("the verdict on the group", || {
        ada.get(&format!("{DRAW}base")).status == status
    });
}

#[test]
fn it_is_taken_when_a_service_is_added_or_moved() {
    let first = Maps::with_group_of("secret");
    let server = first
        .gateway()
        .set("MAGPIE_INVENTORY_INTERVAL", "300")
        .start();
    wait_for_status(&server, 403);

    let second = Maps::with_group_of("roads");
    let change = json!({"service_url": second.backend.url()});
    server
        .admin()
        .json("PATCH", "/services/maps", change)
        .expect(200);
    wait_for_status(&server, 200);
}

#[test]
fn it_follows_the_backend_at_intervals() {
    let maps = Maps::with_group_of("secret");
    let server = maps.gateway().set("MAGPIE_INVENTORY_INTERVAL", "1").start();
    wait_for_status(&server, 403);
    maps.show(&group_of("roads"));
    wait_for_status(&server, 200);
}

#[test]
fn it_is_stored_for_other_nodes_and_later_starts() {
    for database in databases() {
        let maps = Maps::with_group_of("secret");
        let node = || maps.gateway().set("MAGPIE_DB_URL", &database.url).start();
        let first = node();
        let second = node();
        assert_eq!(sync(&first), 200);
        wait_for_status(&second, 403);

        let fetches = maps.backend.received().len();
        ada(&node()).get(&format!("{DRAW}base")).expect(403);
        assert_eq!(maps.backend.received().len(), fetches);
    }
}

#[test]
fn a_failure_keeps_the_last_one_and_is_shown() {
    let maps = Maps::with_group_of("secret");
    let server = maps.gateway().start();
    let admin = server.admin();
    let audit = || admin.get("/audit").expect(200).text();
    assert_eq!(sync(&server), 200);
    let trail = audit();
    assert!(trail.contains("the backend of maps has changed"), "{trail}");
    assert_eq!(sync(&server), 200);
    assert_eq!(audit().matches("has changed").count(), 1);
    assert!(
        admin
            .get("/metrics")
            .text()
            .contains("magpie_inventory_up{service=\"maps\"} 1")
    );

    maps.show("<html>Starting <b>up</b></html>");
    assert_eq!(sync(&server), 502);
    ada(&server).get(&format!("{DRAW}base")).expect(403);
    let metrics = admin.get("/metrics").text();
    assert!(
        metrics.contains("magpie_inventory_up{service=\"maps\"} 0"),
        "{metrics}"
    );
    assert!(
        metrics.contains("magpie_inventory_age_seconds{service=\"maps\"}"),
        "{metrics}"
    );
    let page = admin.get("/ui/services/maps").expect(200).text();
    assert!(
        page.contains("1 layer and 1 group") && page.contains("The last attempt to take it failed"),
        "{page}"
    );
    let shown = admin.get("/services/maps/sync").json();
    assert_eq!(shown["inventory"]["groups"], json!({"base": ["secret"]}));

    let trial = json!({"user_name": "ada", "target": format!("{DRAW}base")});
    let explanation = admin.json("POST", "/explain", trial).expect(200).json();
    assert_eq!(explanation["questions"][0]["resource_path"], "maps/secret");
    assert_eq!(explanation["questions"][0]["from_inventory"], true);
    assert!(explanation["inventory"].as_str().unwrap().contains(" old."));
}

#[test]
fn a_new_type_is_listed_once_a_service_has_it() {
    let server = crate::server().start();
    let admin = server.admin();
    let is_listed = |route: &str| admin.get(route).expect(200).text().contains("\"ows\"");
    let routes = ["/services/types", "/services", "/resources"];
    assert_eq!(routes.map(is_listed), [false; 3]);
    assert!(admin.get("/ui/services").text().contains("value=\"ows\""));

    let service =
        json!({"service_name": "maps", "service_type": "ows", "service_url": "http://127.0.0.1:9"});
    admin.json("POST", "/services", service).expect(201);
    assert_eq!(routes.map(is_listed), [true; 3]);
}
