//! What a script can read of its exchange and do with it.

use std::sync::Arc;

use magpie_services::program::JsonShape;
use parking_lot::Mutex;
use rhai::{Array, Dynamic, Engine, EvalAltResult};
use serde_json::json;

use super::members;
use crate::hooks::Exchange;

/// How many items all the arrays of one value may hold, and again all its maps.
pub(super) const MOST_ITEMS: usize = 200_000;
/// How many characters of an error a script and the log are given.
const LONGEST_CAUSE: usize = 1000;

type Shared = Arc<Mutex<Exchange>>;
pub(super) type Fallible<T> = Result<T, Box<EvalAltResult>>;

pub(super) fn register(engine: &mut Engine) {
    engine.register_type_with_name::<Shared>("Exchange");
    engine
        .register_get("method", method)
        .register_get("service", service)
        .register_get("service_type", service_type)
        .register_get("path", path)
        .register_get("names", names)
        .register_get("query", query)
        .register_get("status", status)
        .register_get("user", user)
        .register_get("is_administrator", is_administrator);
    engine
        .register_fn("request_header", request_header)
        .register_fn("set_request_header", set_request_header)
        .register_fn("request_text", request_text)
        .register_fn("request_json", request_json)
        .register_fn("request_json", request_members)
        .register_fn("response_header", response_header)
        .register_fn("set_response_header", set_response_header)
        .register_fn("response_text", response_text)
        .register_fn("set_response_text", set_response_text)
        .register_fn("response_json", response_json)
        .register_fn("set_response_json", set_response_json)
        .register_fn("exists", exists)
        .register_fn("has_children", has_children)
        .register_fn("may", may)
        .register_fn("create_resource", create_resource)
        .register_fn("create_resource", create_resource_shown_as)
        .register_fn("grant", grant);
}

fn method(exchange: &mut Shared) -> String {
    exchange.lock().request().method().to_owned()
}

fn service(exchange: &mut Shared) -> String {
    exchange.lock().request().service_name().into_owned()
}

fn service_type(exchange: &mut Shared) -> String {
    let exchange = exchange.lock();
    let service = exchange.site().service_for(&exchange.request());
    service
        .map(|(_, service)| service.service_type.clone())
        .unwrap_or_default()
}

fn path(exchange: &mut Shared) -> String {
    exchange.lock().request().path().to_owned()
}

/// The decoded segments of the path. Of a path that can be read in several ways, the first is used.
fn names(exchange: &mut Shared) -> Fallible<Array> {
    let mut first = None::<Array>;
    let outcome = exchange.lock().request().for_each_reading(|names| {
        if first.is_none() {
            first = Some(names.iter().map(|name| (*name).into()).collect());
        }
        Ok(())
    });
    outcome.map_err(failed)?;
    Ok(first.unwrap_or_default())
}

fn query(exchange: &mut Shared) -> String {
    exchange.lock().request().query().to_owned()
}

fn status(exchange: &mut Shared) -> Dynamic {
    let status = exchange.lock().status();
    status.map_or(Dynamic::UNIT, |status| i64::from(status).into())
}

fn user(exchange: &mut Shared) -> Fallible<Dynamic> {
    let exchange = exchange.lock();
    let caller = exchange.caller();
    let Some(user) = caller.user().filter(|_| !caller.is_anonymous()) else {
        return Ok(Dynamic::UNIT);
    };
    let groups: Vec<_> = caller.groups().map(|group| &group.name).collect();
    let view = json!({"id": user.id, "name": user.name, "email": user.email, "groups": groups});
    rhai::serde::to_dynamic(view)
}

fn is_administrator(exchange: &mut Shared) -> bool {
    exchange.lock().caller().is_administrator()
}

fn request_header(exchange: Shared, name: &str) -> Dynamic {
    text_or_nothing(exchange.lock().request_header(name))
}

fn set_request_header(exchange: Shared, name: &str, value: &str) -> Fallible<()> {
    exchange
        .lock()
        .set_request_header(name, value)
        .map_err(failed)
}

fn request_text(exchange: Shared) -> String {
    String::from_utf8_lossy(exchange.lock().request().body()).into_owned()
}

fn request_json(exchange: Shared) -> Fallible<Dynamic> {
    parse_json(exchange.lock().request().body())
}

fn request_members(exchange: Shared, names: Array) -> Fallible<Dynamic> {
    let names = names_in(names)?;
    let object = members::pick(exchange.lock().request().body(), &names).map_err(failed)?;
    parse_json(object.as_bytes())
}

fn response_header(exchange: Shared, name: &str) -> Dynamic {
    text_or_nothing(exchange.lock().response_header(name))
}

fn set_response_header(exchange: Shared, name: &str, value: &str) -> Fallible<()> {
    exchange
        .lock()
        .set_response_header(name, value)
        .map_err(failed)
}

fn response_text(exchange: Shared) -> String {
    String::from_utf8_lossy(exchange.lock().response_body().unwrap_or_default()).into_owned()
}

fn set_response_text(exchange: Shared, text: &str) -> Fallible<()> {
    exchange
        .lock()
        .set_response_body(text.into())
        .map_err(failed)
}

fn response_json(exchange: Shared) -> Fallible<Dynamic> {
    parse_json(exchange.lock().response_body().unwrap_or_default())
}

fn set_response_json(exchange: Shared, value: Dynamic) -> Fallible<()> {
    let body = serde_json::to_vec(&value).map_err(failed)?;
    exchange.lock().set_response_body(body).map_err(failed)
}

fn exists(exchange: Shared, path: Array) -> Fallible<bool> {
    Ok(exchange.lock().resource(&names_in(path)?).is_some())
}

fn has_children(exchange: Shared, path: Array) -> Fallible<bool> {
    let exchange = exchange.lock();
    let resource = exchange.resource(&names_in(path)?);
    Ok(resource.is_some_and(|resource| resource.has_children()))
}

fn may(exchange: Shared, permission: &str, path: Array) -> Fallible<bool> {
    let permission = permission.parse().map_err(failed)?;
    Ok(exchange.lock().may(permission, &names_in(path)?))
}

fn create_resource(exchange: Shared, path: Array) -> Fallible<()> {
    let path = names_in(path)?;
    exchange.lock().create_resource(&path, None).map_err(failed)
}

fn create_resource_shown_as(exchange: Shared, path: Array, display_name: &str) -> Fallible<()> {
    let path = names_in(path)?;
    exchange
        .lock()
        .create_resource(&path, Some(display_name))
        .map_err(failed)
}

fn grant(exchange: Shared, permission: &str, path: Array) -> Fallible<()> {
    let permission = permission.parse().map_err(failed)?;
    let path = names_in(path)?;
    exchange.lock().grant(permission, &path).map_err(failed)
}

/// A path is a list, so that a name from a request cannot add a level with a `/`.
fn names_in(path: Array) -> Fallible<Vec<String>> {
    let not_text = |kind| failed(format!("a name must be text, not {kind}"));
    path.into_iter()
        .map(|name| name.into_string().map_err(not_text))
        .collect()
}

fn parse_json(body: &[u8]) -> Fallible<Dynamic> {
    // The engine would check its own limits only once the memory is spent.
    let most = 2 * MOST_ITEMS;
    if JsonShape::of(body).values > most {
        return Err(failed(format!(
            "the JSON has more than the limit of {most} values"
        )));
    }
    serde_json::from_slice(body).map_err(failed)
}

fn text_or_nothing(text: Option<&str>) -> Dynamic {
    text.map_or(Dynamic::UNIT, Into::into)
}

fn failed(error: impl ToString) -> Box<EvalAltResult> {
    // A cause may quote the request, and a script could not catch one that is over its limits.
    let cause: String = error.to_string().chars().take(LONGEST_CAUSE).collect();
    cause.into()
}
