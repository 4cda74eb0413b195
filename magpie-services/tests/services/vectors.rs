//! Every vector in `conformance/decisions`.

use magpie_core::{Grant, Holder, Reason, Service};
use magpie_services::{BuiltIns, Draft, Request, Site};
use serde_json::{Value, json};

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn build(world: &Value) -> Site {
    let mut draft = Draft::new(Site::default());
    draft.ensure_built_ins(&BuiltIns::default()).unwrap();
    for entry in items(&world["services"]) {
        let mut service = Service::new(text(&entry["type"]), "http://localhost");
        service.configuration = entry["configuration"].as_object().cloned();
        draft
            .create_service(&text(&entry["name"]).parse().unwrap(), service)
            .unwrap();
    }
    for entry in items(&world["resources"]) {
        let (parent, name) = text(&entry["path"]).rsplit_once('/').unwrap();
        let parent = draft.policy().resource_at(parent).unwrap().id();
        draft
            .create_resource(
                parent,
                &name.parse().unwrap(),
                text(&entry["type"]).parse().unwrap(),
                None,
            )
            .unwrap();
    }
    for name in items(&world["groups"]) {
        draft
            .create_group(&text(name).parse().unwrap(), |_| {})
            .unwrap();
    }
    for entry in items(&world["users"]) {
        let name = text(&entry["name"]);
        let user = draft
            .create_user(
                &name.parse().unwrap(),
                &format!("{name}@example.org").parse().unwrap(),
            )
            .unwrap();
        for group in items(&entry["groups"]) {
            draft
                .add_member(user, draft.policy().group_named(text(group)).unwrap().id)
                .unwrap();
        }
    }
    for entry in items(&world["grants"]) {
        let holder = match text(&entry["to"]).split_once(':').unwrap() {
            ("user", name) => Holder::User(draft.policy().user_named(name).unwrap().id),
            (_, name) => Holder::Group(draft.policy().group_named(name).unwrap().id),
        };
        let resource = draft.policy().resource_at(text(&entry["on"])).unwrap().id();
        draft
            .grant(Grant::new(
                holder,
                resource,
                text(&entry["permission"]).parse().unwrap(),
            ))
            .unwrap();
    }
    draft.finish().0
}

fn failure(site: &Site, case: &Value) -> Option<String> {
    let policy = site.policy();
    let caller = policy
        .principal(policy.user_named(text(&case["user"])).unwrap().id)
        .unwrap();
    if case["kind"] == "effective" {
        let resource = policy.resource_at(text(&case["resource"])).unwrap();
        let entry = |name: &magpie_core::Permission| {
            let decision = caller.effective(resource, *name);
            let mut reason: Vec<_> = decision
                .reason
                .describe(policy)
                .split(':')
                .map(str::to_owned)
                .collect();
            if matches!(decision.reason, Reason::Holder(_)) {
                reason.remove(1);
            }
            (
                name.to_string(),
                json!({"access": decision.access.as_str(), "reason": reason.join(":")}),
            )
        };
        let found = Value::Object(site.permissions_on(resource).iter().map(entry).collect());
        return (found != case["expect"]).then(|| format!("{case}: {found}"));
    }
    let header = |wanted: &str| {
        let mut headers = case["headers"].as_object().into_iter().flatten();
        headers
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
            .map_or("", |(_, value)| text(value))
    };
    let mut request = Request::new(text(&case["method"]), text(&case["target"]))
        .with_content_type(header("content-type"))
        .with_content_encoding(header("content-encoding"));
    if let Some(body) = case["body"].as_str() {
        request = if site.needs_body(&request) {
            request.with_body(body.as_bytes())
        } else {
            request.with_unseen_body()
        };
    }
    let verdict = site.authorize(caller, &request);
    (verdict.is_allowed() != case["allowed"]).then(|| format!("{case}: {verdict:?}"))
}

#[test]
fn every_vector_holds() {
    let mut count = 0;
    let mut failures = Vec::new();
    for file in std::fs::read_dir(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../conformance/decisions"
    ))
    .unwrap()
    {
        let vectors: Value =
            serde_json::from_slice(&std::fs::read(file.unwrap().path()).unwrap()).unwrap();
        let site = build(&vectors["world"]);
        count += items(&vectors["cases"]).len();
        failures.extend(
            items(&vectors["cases"])
                .iter()
                .filter_map(|case| failure(&site, case)),
        );
    }
    assert!(
        failures.is_empty(),
        "{} vectors fail:\n{}",
        failures.len(),
        failures.join("\n")
    );
    assert_eq!(count, 3784);
}
