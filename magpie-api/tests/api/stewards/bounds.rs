//! Whatever a steward sends, on any route, nothing outside their part changes or is told.

use magpie_core::stewardship::Office;
use magpie_core::{Policy, Resource};
use magpie_store::{Store, StoreOptions};
use magpie_testkit::{Client, Seeded, rounds};
use serde_json::{Value, json};

use super::{sam, with_steward};
use crate::ada;

const USERS: [&str; 4] = ["ada", "bob", "admin", "anonymous"];
const GROUPS: [&str; 5] = ["lab", "lab", "crew", "administrators", "anonymous"];
const NAMES: [&str; 7] = ["ice", "ice", "raw", "ocean", "Ice", "..", "new"];
const PERMISSIONS: [&str; 4] = ["read", "browse-match", "read-deny", "getmap"];
const PAGES: [&str; 8] = [
    "/ui/services/{service_name}/permissions?holder=group:{group_name}",
    "/ui/services/{service_name}/permissions?holder=user:{user_name}",
    "/ui/services/{service_name}",
    "/ui/resources/{resource_id}",
    "/ui/groups/{group_name}",
    "/ui/users/{user_name}",
    "/ui/groups",
    "/ui/requests",
];
const ACTIONS: [&str; 14] = [
    "set",
    "level",
    "set",
    "level",
    "add",
    "remove",
    "rename",
    "delete",
    "clean",
    "appoint",
    "dismiss",
    "details",
    "join",
    "approve {request_id}",
];

/// All that a verdict outside `tds/ice` can depend on, but for the members of `lab`.
fn outside(policy: &Policy) -> String {
    let part = policy.resource_at("tds/ice").unwrap().id();
    let is_outside = |resource: &Resource<'_>| resource.ancestors().all(|above| above.id() != part);
    let resources = policy
        .services()
        .flat_map(Resource::subtree)
        .filter(is_outside);
    let resources: Vec<_> = resources
        .map(|it| (it, it.service(), it.grants().collect::<Vec<_>>()))
        .collect();
    let groups: Vec<_> = policy.groups().collect();
    let others = groups.iter().filter(|group| group.name != "lab");
    let members: Vec<Vec<_>> = others
        .map(|group| {
            policy
                .members(group.id)
                .map(|user| (user, policy.membership(user.id, group.id)))
                .collect()
        })
        .collect();
    format!(
        "{resources:?} {groups:?} {members:?} {:?}",
        Office::all(policy).collect::<Vec<_>>()
    )
}

fn filled(pattern: &str, random: &mut Seeded, requests: &[String]) -> String {
    pattern
        .replace("{user_name}", random.pick(&USERS))
        .replace("{group_name}", random.pick(&GROUPS))
        .replace("{service_name}", random.pick(&["tds", "tds", "maps"]))
        .replace("{resource_id}", &(1 + random.below(10)).to_string())
        .replace("{permission_name}", random.pick(&PERMISSIONS))
        .replace("{request_id}", &requests[random.below(requests.len())])
        .replace(['{', '}'], "")
}

/// Every field that any route reads.
fn body(random: &mut Seeded, requests: &[String]) -> Value {
    let names: Vec<_> = (0..random.below(4)).map(|_| random.pick(&NAMES)).collect();
    let mut steps = vec![json!({"resource_name": "tds", "resource_type": "service"})];
    steps.extend(
        names
            .iter()
            .map(|name| json!({"resource_name": name, "resource_type": "directory"})),
    );
    let granted = random.below(steps.len());
    steps[granted]["permission"] = random.pick(&PERMISSIONS).into();
    steps[granted]["user"] = random.pick(&USERS).into();
    json!({
        "permission": random.pick(&PERMISSIONS),
        "permissions": steps,
        "user_name": random.pick(&USERS),
        "subject": random.pick(&USERS),
        "group_name": random.pick(&GROUPS),
        "resource_name": random.pick(&NAMES),
        "resource_type": "directory",
        "resource_path": format!("tds/{}", names.join("/")),
        "path": json!(names).to_string(),
        "parent_id": 1 + random.below(10),
        "service_name": "other",
        "service_type": "api",
        "service_url": "http://127.0.0.1:1",
        "action": filled(random.pick(&ACTIONS), random, requests),
        "setting": random.pick(&["allow-recursive", "none", "deny", "level edit"]),
        "until": random.pick(&[None, Some("2100-01-01")]),
        "confirmed": true,
    })
}

fn requests_of(user: &Client) -> Vec<String> {
    for path in [
        "tds/ice/raw",
        "tds/ice/new",
        "tds/ocean",
        "tds",
        "maps/city",
    ] {
        let wish = json!({"resource_path": path, "level": "view", "reason": "thesis"});
        user.json("POST", "/access_requests", wish).expect(202);
    }
    let own = user.get("/access_requests").json()["own_requests"].take();
    own.as_array()
        .unwrap()
        .iter()
        .map(|it| it["request_id"].to_string())
        .collect()
}

#[test]
fn nothing_outside_a_stewards_part_changes() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let url = server.settings.get("MAGPIE_DB_URL").parse().unwrap();
    let store = Store::open(&url, StoreOptions::default()).unwrap();
    let requests = requests_of(&ada(&server));
    let sam = sam(&server);
    let document = sam.get("/json").json();
    let mut routes = Vec::from_iter(
        PAGES
            .repeat(4)
            .into_iter()
            .map(|page| ("POST".to_owned(), page)),
    );
    for (path, methods) in document["paths"].as_object().unwrap() {
        // Those are about whoever calls, and would sign the steward out.
        if !["/signin", "/signout"].contains(&path.as_str()) {
            routes.extend(
                methods
                    .as_object()
                    .unwrap()
                    .keys()
                    .map(|it| (it.to_uppercase(), path.as_str())),
            );
        }
    }
    routes.retain(|(_, path)| *path != "/json");

    let before = store.refresh().unwrap();
    let mut random = Seeded::new(22);
    for (method, pattern) in routes.iter().cycle().take(routes.len() * rounds(15)) {
        let target = filled(pattern, &mut random, &requests);
        let body = body(&mut random, &requests);
        let reply = sam.json(method, &target, body.clone());
        let sent = format!("{method} {target} {body}");
        assert!(
            reply.status != 500 && !reply.text().contains("vault"),
            "{sent}"
        );
        assert_eq!(
            outside(store.refresh().unwrap().policy()),
            outside(before.policy()),
            "{sent}"
        );
    }
    let changes = store.snapshot().revision() - before.revision();
    assert!(
        changes >= 20,
        "only {changes} of the requests changed anything"
    );
}

#[test]
fn the_editor_shows_a_steward_only_their_part() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let sam = sam(&server);
    let editor = sam.get("/ui/services/tds/permissions").expect(200).text();
    assert!(editor.contains("data-name=\"ice\"") && !editor.contains("ocean"));
    assert!(
        sam.get("/ui/services/tds/nodes?q=ocean")
            .text()
            .contains("Nothing matches")
    );
    for path in ["%5B%5D", "%5B%22ocean%22%5D", "%5B%22absent%22%5D"] {
        sam.get(&format!("/ui/services/tds/nodes?path={path}"))
            .expect(404);
    }
    sam.get("/ui/services/maps/permissions").expect(403);
    sam.get("/ui/groups/crew").expect(403);
}

#[test]
fn the_last_lasting_administrator_stays() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let admin = server.admin();
    let leave = || {
        admin
            .send("DELETE", "/users/admin/groups/administrators", b"")
            .status
    };
    assert_eq!(leave(), 403);
    let visit = json!({"group_name": "administrators", "until": "2100-01-01"});
    admin.json("POST", "/users/ada/groups", visit).expect(201);
    assert_eq!(leave(), 403);
    admin
        .json("PUT", "/users/ada/groups/administrators", json!({}))
        .expect(200);
    assert_eq!(leave(), 200);
    ada(&server)
        .send("DELETE", "/users/current", b"")
        .expect(403);
}
