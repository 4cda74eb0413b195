//! Hooks written in Rhai. A script has no files, no network and no clock, and stops when its budget is spent.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use magpie_services::program::JsonShape;
use parking_lot::Mutex;
use rhai::{AST, Array, CallFnOptions, Dynamic, Engine, EvalAltResult, FnAccess, Scope};
use serde_json::json;

use super::{Exchange, Hook, HookError};

const BUILT_IN: &str = include_str!("../../hooks/birdhouse.rhai");
const MOST_STEPS: u64 = 2_000_000;
/// In all the arrays of one value, and again in all its maps.
const MOST_ITEMS: usize = 200_000;
/// One step can be slow, such as a search in a long text.
const MOST_TIME: Duration = Duration::from_secs(10);

thread_local!(static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) });

type Shared = Arc<Mutex<Exchange>>;
type Fallible<T> = Result<T, Box<EvalAltResult>>;

/// The engine is made on first use, so a site without scripts does not pay for it.
#[derive(Default)]
pub(super) struct Scripts(Option<Arc<Engine>>);

struct Script {
    engine: Arc<Engine>,
    tree: AST,
    function: String,
}

impl Scripts {
    pub(super) fn in_file(&mut self, path: &Path, function: &str) -> Result<Arc<dyn Hook>, String> {
        let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
        let text =
            magpie_services::program::decode_text(&bytes).map_err(|error| error.to_string())?;
        self.compile(&text, function)?
            .ok_or_else(|| format!("the script has no function {function} of one argument"))
    }

    pub(super) fn built_in(&mut self, function: &str) -> Result<Option<Arc<dyn Hook>>, String> {
        self.compile(BUILT_IN, function)
    }

    fn compile(&mut self, text: &str, function: &str) -> Result<Option<Arc<dyn Hook>>, String> {
        let engine = Arc::clone(self.0.get_or_insert_with(|| Arc::new(engine())));
        let tree = engine.compile(text).map_err(|error| error.to_string())?;
        let is_there = tree
            .iter_functions()
            .any(|it| it.name == function && it.params.len() == 1 && it.access == FnAccess::Public);
        Ok(is_there.then(|| {
            Arc::new(Script {
                engine,
                tree,
                function: function.to_owned(),
            }) as Arc<dyn Hook>
        }))
    }
}

impl Hook for Script {
    fn run(&self, exchange: &mut Exchange) -> Result<(), HookError> {
        let shared = Arc::new(Mutex::new(exchange.clone()));
        DEADLINE.set(Some(Instant::now() + MOST_TIME));
        let outcome = self.engine.call_fn_with_options::<Dynamic>(
            CallFnOptions::new(),
            &mut Scope::new(),
            &self.tree,
            &self.function,
            (Arc::clone(&shared),),
        );
        *exchange = shared.lock().clone();
        outcome
            .map(drop)
            .map_err(|error| format!("{}: {error}", self.function).into())
    }
}

fn engine() -> Engine {
    let mut engine = Engine::new();
    engine
        .set_max_operations(MOST_STEPS)
        .set_max_call_levels(16)
        .set_max_expr_depths(64, 64)
        .set_max_variables(128);
    engine
        .set_max_string_size(8 << 20)
        .set_max_array_size(MOST_ITEMS)
        .set_max_map_size(MOST_ITEMS);
    engine.on_progress(|steps| {
        (steps % 64 == 0 && DEADLINE.get().is_some_and(|it| it < Instant::now()))
            .then(|| "out of time".into())
    });
    engine
        .on_print(|text| tracing::info!(?text, "a hook says"))
        .on_debug(|text, _, _| tracing::debug!(?text, "a hook says"));
    engine.disable_symbol("eval");
    engine.register_fn("sleep", |_: i64| {
        Fallible::<()>::Err("a hook may not sleep".into())
    });
    engine.register_fn("sleep", |_: f64| {
        Fallible::<()>::Err("a hook may not sleep".into())
    });
    engine.register_type_with_name::<Shared>("Exchange");
    register_messages(&mut engine);
    register_policy(&mut engine);
    engine
}

fn failed(error: impl ToString) -> Box<EvalAltResult> {
    error.to_string().into()
}

fn text_or_nothing(text: Option<&str>) -> Dynamic {
    text.map_or(Dynamic::UNIT, Into::into)
}

fn parsed(body: &[u8]) -> Fallible<Dynamic> {
    // The engine would look only once the memory is spent.
    if JsonShape::of(body).values > 2 * MOST_ITEMS {
        return Err(failed(format!(
            "the JSON has more than the limit of {} values",
            2 * MOST_ITEMS
        )));
    }
    serde_json::from_slice(body).map_err(failed)
}

fn register_messages(engine: &mut Engine) {
    let names = |it: &mut Shared| {
        let mut first = None::<Array>;
        let outcome = it.lock().request().for_each_reading(|names| {
            Ok(_ = first.get_or_insert_with(|| names.iter().map(|it| (*it).into()).collect()))
        });
        outcome.map(|()| first.unwrap_or_default()).map_err(failed)
    };
    engine
        .register_get("method", |it: &mut Shared| {
            it.lock().request().method().to_owned()
        })
        .register_get("service", |it: &mut Shared| {
            it.lock().request().service_name().into_owned()
        })
        .register_get("path", |it: &mut Shared| {
            it.lock().request().path().to_owned()
        })
        .register_get("names", names)
        .register_get("query", |it: &mut Shared| {
            it.lock().request().query().to_owned()
        })
        .register_get("status", |it: &mut Shared| {
            it.lock()
                .status()
                .map_or(Dynamic::UNIT, |status| i64::from(status).into())
        })
        .register_fn("request_header", |it: Shared, name: &str| {
            text_or_nothing(it.lock().request_header(name))
        })
        .register_fn(
            "set_request_header",
            |it: Shared, name: &str, value: &str| {
                it.lock().set_request_header(name, value).map_err(failed)
            },
        )
        .register_fn("request_text", |it: Shared| {
            String::from_utf8_lossy(it.lock().request().body()).into_owned()
        })
        .register_fn("request_json", |it: Shared| {
            parsed(it.lock().request().body())
        })
        .register_fn("response_header", |it: Shared, name: &str| {
            text_or_nothing(it.lock().response_header(name))
        })
        .register_fn(
            "set_response_header",
            |it: Shared, name: &str, value: &str| {
                it.lock().set_response_header(name, value).map_err(failed)
            },
        )
        .register_fn("response_text", |it: Shared| {
            String::from_utf8_lossy(it.lock().response_body().unwrap_or_default()).into_owned()
        })
        .register_fn("set_response_text", |it: Shared, text: &str| {
            it.lock().set_response_body(text.into()).map_err(failed)
        })
        .register_fn("response_json", |it: Shared| {
            parsed(it.lock().response_body().unwrap_or_default())
        })
        .register_fn("set_response_json", |it: Shared, value: Dynamic| {
            let body = serde_json::to_vec(&value).map_err(failed)?;
            it.lock().set_response_body(body).map_err(failed)
        });
}

/// A path is a list, so that a name from a request cannot add a level with a `/`.
fn names(path: Array) -> Fallible<Vec<String>> {
    path.into_iter()
        .map(|name| {
            name.into_string()
                .map_err(|kind| failed(format!("a name in a path must be text, not {kind}")))
        })
        .collect()
}

fn register_policy(engine: &mut Engine) {
    let user = |it: &mut Shared| {
        let exchange = it.lock();
        let view = exchange
            .caller()
            .user()
            .filter(|_| !exchange.caller().is_anonymous())
            .map(|user| {
                let groups: Vec<_> = exchange
                    .site()
                    .policy()
                    .groups_of(user.id)
                    .map(|group| &group.name)
                    .collect();
                json!({"id": user.id, "name": user.name, "email": user.email, "groups": groups})
            });
        rhai::serde::to_dynamic(view)
    };
    engine
        .register_get("user", user)
        .register_get("is_administrator", |it: &mut Shared| {
            it.lock().caller().is_administrator()
        })
        .register_fn("exists", |it: Shared, path: Array| {
            Fallible::Ok(it.lock().resource(&names(path)?).is_some())
        })
        .register_fn("has_children", |it: Shared, path: Array| {
            Fallible::Ok(
                it.lock()
                    .resource(&names(path)?)
                    .is_some_and(|it| it.has_children()),
            )
        })
        .register_fn("may", |it: Shared, name: &str, path: Array| {
            Fallible::Ok(it.lock().may(name.parse().map_err(failed)?, &names(path)?))
        })
        .register_fn("create_resource", |it: Shared, path: Array| {
            it.lock()
                .create_resource(&names(path)?, None)
                .map_err(failed)
        })
        .register_fn("create_resource", |it: Shared, path: Array, shown: &str| {
            it.lock()
                .create_resource(&names(path)?, Some(shown))
                .map_err(failed)
        })
        .register_fn("grant", |it: Shared, set: &str, path: Array| {
            it.lock()
                .grant(set.parse().map_err(failed)?, &names(path)?)
                .map_err(failed)
        });
}
