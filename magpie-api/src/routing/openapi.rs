//! The OpenAPI document, made from the routing table.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::facilities::Facilities;
use super::level::{Level, OwnerOrAnonymous, Public};
use super::route::{ANY_METHOD, Input, Route};
use crate::http::{Envelope, Failure, Format};

/// The version of Python Magpie whose API this is. Clients test for it.
pub(crate) const API_LEVEL: &str = "5.1.0";

const DESCRIPTION: &str = "Users, groups, services, resources and permissions. \
    A body is JSON or a form. \
    An answer is JSON unless `format` or `Accept` asks for HTML, text or XML.";

pub(crate) fn document(routes: &[Route], facilities: &Facilities) -> Value {
    let mut settings = SchemaSettings::draft2020_12().for_serialize();
    settings.definitions_path = "/components/schemas".into();
    let mut generator = settings.into_generator();
    let mut paths = Map::new();
    let mut listed: Vec<_> = routes.iter().filter(|it| !it.summary.is_empty()).collect();
    listed.sort_by_cached_key(|route| route.order());
    for route in listed {
        let method = if route.method == ANY_METHOD {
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
            "description": DESCRIPTION,
        },
        "servers": [{"url": facilities.config.urls.base}],
        "paths": paths,
        "components": {
            "schemas": generator.take_definitions(true),
            "responses": {
                "Failure": {
                    "description": "The request was refused, and changed nothing.",
                    "content": failure,
                },
            },
            "securitySchemes": {
                "cookie": {"type": "apiKey", "in": "cookie", "name": facilities.auth.sessions.name},
                "basic": {"type": "http", "scheme": "basic"},
                "bearer": {"type": "http", "scheme": "bearer"},
            },
        },
    })
}

fn operation(route: &Route, generator: &mut SchemaGenerator) -> Value {
    let mut operation = json!({
        "summary": route.summary,
        "tags": [tag(route)],
        "x-access-level": route.level,
        "security": security(route),
        "parameters": parameters(route),
        "responses": responses(route, generator),
    });
    if !route.body.is_empty()
        && let Value::Object(members) = &mut operation
    {
        members.insert("requestBody".to_owned(), request_body(route.body));
    }
    operation
}

/// The heading that a route is listed under, which is the first word of its path.
fn tag(route: &Route) -> &'static str {
    match route.path.split('/').nth(1) {
        Some(word) if route.path != "/" && !route.is_diagnostic => word,
        _ => "server",
    }
}

fn security(route: &Route) -> Vec<Value> {
    let mut alternatives = vec![
        json!({"cookie": []}),
        json!({"basic": []}),
        json!({"bearer": []}),
    ];
    if [Public::NAME, OwnerOrAnonymous::NAME].contains(&route.level) {
        // An empty requirement is how OpenAPI says that credentials are optional.
        alternatives.push(json!({}));
    }
    alternatives
}

fn parameters(route: &Route) -> Vec<Value> {
    let in_path = route.parameter_names().map(|name| {
        let json_type = if name.ends_with("_id") {
            "integer"
        } else {
            "string"
        };
        json!({"name": name, "in": "path", "required": true, "schema": {"type": json_type}})
    });
    let in_query = route.query.iter().map(|input| {
        json!({
            "name": input.name,
            "in": "query",
            "required": input.is_required,
            "schema": input_schema(input),
        })
    });
    in_path.chain(in_query).collect()
}

fn responses(route: &Route, generator: &mut SchemaGenerator) -> Map<String, Value> {
    let success = content((route.schema)(generator), generator);
    let mut responses = Map::new();
    for status in route.statuses {
        let response = if status.is_redirection() {
            json!({"description": "A redirect."})
        } else {
            json!({"description": "Success.", "content": success})
        };
        responses.insert(status.as_str().to_owned(), response);
    }
    for range in ["4XX", "5XX"] {
        let failure = json!({"$ref": "#/components/responses/Failure"});
        responses.insert(range.to_owned(), failure);
    }
    responses
}

fn request_body(inputs: &[Input]) -> Value {
    let mut properties = Map::new();
    let mut required = Vec::new();
    for input in inputs {
        properties.insert(input.name.to_owned(), input_schema(input));
        if input.is_required {
            required.push(input.name);
        }
    }
    let schema = json!({"type": "object", "properties": properties, "required": required});
    json!({"required": true, "content": {"application/json": {"schema": schema}}})
}

fn input_schema(input: &Input) -> Value {
    match input.json_type {
        "permission" => json!({"type": ["string", "object"], "description": input.about}),
        json_type => json!({"type": json_type, "description": input.about}),
    }
}

/// The media types of an answer: a payload in its envelope, or anything if there is no envelope.
fn content(payload: Option<schemars::Schema>, generator: &mut SchemaGenerator) -> Value {
    let Some(payload) = payload else {
        return json!({"*/*": {}});
    };
    let whole = json!({"schema": {"allOf": [generator.subschema_for::<Envelope>(), payload]}});
    json!({Format::Json.media_type(): whole, "text/*": {}})
}
