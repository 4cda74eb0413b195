//! The OpenAPI document, made from the routing table.

use actix_http::StatusCode;
use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::facilities::Facilities;
use super::{Input, Route};
use crate::http::{Envelope, Failure, Format};

/// The version of Python Magpie whose API this is. Clients test for it.
pub(crate) const API_LEVEL: &str = "5.1.0";

pub(crate) fn document(routes: &[Route], facilities: &Facilities) -> Value {
    let mut settings = SchemaSettings::draft2020_12().for_serialize();
    settings.definitions_path = "/components/schemas".into();
    let (mut generator, mut paths) = (settings.into_generator(), Map::new());
    for route in routes.iter().filter(|route| !route.summary.is_empty()) {
        let method = if route.method == "*" {
            "get".to_owned()
        } else {
            route.method.to_lowercase()
        };
        if let Value::Object(methods) = paths.entry(route.path).or_insert(json!({})) {
            methods.insert(method, operation(route, &mut generator));
        }
    }
    let failure = content(Some(generator.subschema_for::<Failure>()), &mut generator);
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Magpie REST API",
            "version": API_LEVEL,
            "description": "Users, groups, services, resources and permissions. A body is JSON or a form. \
                An answer is JSON unless `format` or `Accept` asks for HTML, text or XML.",
        },
        "servers": [{"url": facilities.config.urls.base}],
        "paths": paths,
        "components": {
            "schemas": generator.take_definitions(true),
            "responses": {"Failure": {"description": "The request was refused, and changed nothing.", "content": failure}},
            "securitySchemes": {
                "cookie": {"type": "apiKey", "in": "cookie", "name": facilities.auth.sessions.name},
                "basic": {"type": "http", "scheme": "basic"},
                "bearer": {"type": "http", "scheme": "bearer"},
            },
        },
    })
}

fn operation(route: &Route, generator: &mut SchemaGenerator) -> Value {
    let schema = |input: &Input| match input.json_type {
        "permission" => json!({"type": ["string", "object"], "description": input.about}),
        json_type => json!({"type": json_type, "description": input.about}),
    };
    let in_path = route.parameter_names().map(|name| {
        let json_type = if name.ends_with("_id") {
            "integer"
        } else {
            "string"
        };
        json!({"name": name, "in": "path", "required": true, "schema": {"type": json_type}})
    });
    let in_query = route
        .query
        .iter()
        .map(|it| json!({"name": it.name, "in": "query", "required": it.is_required, "schema": schema(it)}));
    let success = content((route.schema)(generator), generator);
    let response = |status: &StatusCode| {
        let description = if status.is_redirection() {
            json!({"description": "A redirect."})
        } else {
            json!({"description": "Success.", "content": success})
        };
        (status.as_str().to_owned(), description)
    };
    let mut responses: Map<_, _> = route.statuses.iter().map(response).collect();
    responses.extend(["4XX", "5XX"].map(|range| {
        (
            range.to_owned(),
            json!({"$ref": "#/components/responses/Failure"}),
        )
    }));
    let mut security = vec![
        json!({"cookie": []}),
        json!({"basic": []}),
        json!({"bearer": []}),
    ];
    security.extend(matches!(route.level, "public" | "context").then(|| json!({})));

    let mut operation = Map::from_iter([
        ("summary".to_owned(), json!(route.summary)),
        (
            "tags".to_owned(),
            json!([route
                .path
                .split('/')
                .nth(1)
                .filter(|_| route.path.len() > 1 && !route.is_diagnostic)
                .unwrap_or("server")]),
        ),
        ("x-access-level".to_owned(), json!(route.level)),
        ("security".to_owned(), security.into()),
        ("parameters".to_owned(), in_path.chain(in_query).collect()),
        ("responses".to_owned(), responses.into()),
    ]);
    if !route.body.is_empty() {
        let properties: Map<_, _> = route
            .body
            .iter()
            .map(|input| (input.name.to_owned(), schema(input)))
            .collect();
        let required: Vec<_> = route
            .body
            .iter()
            .filter(|input| input.is_required)
            .map(|input| input.name)
            .collect();
        let body =
            json!({"schema": {"type": "object", "properties": properties, "required": required}});
        operation.insert(
            "requestBody".to_owned(),
            json!({"required": true, "content": {"application/json": body}}),
        );
    }
    operation.into()
}

fn content(payload: Option<schemars::Schema>, generator: &mut SchemaGenerator) -> Value {
    let Some(payload) = payload else {
        return json!({"*/*": {}});
    };
    let whole = json!({"schema": {"allOf": [generator.subschema_for::<Envelope>(), payload]}});
    json!({Format::Json.media_type(): whole, "text/*": {}})
}
