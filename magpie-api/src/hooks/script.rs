//! Hooks written in Rhai. A script has no files, no network and no clock, and stops when its budget
//! is spent.

mod bindings;
mod members;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rhai::{AST, CallFnOptions, Dynamic, Engine, FnAccess, Scope};

use self::bindings::{Fallible, MOST_ITEMS};
use super::{Exchange, Hook, HookError};

const BUILT_IN: &str = include_str!("../../hooks/birdhouse.rhai");
const MOST_STEPS: u64 = 2_000_000;
/// Counting steps is not enough, since one can be slow, such as a search in a long text.
const MOST_TIME: Duration = Duration::from_secs(10);

thread_local!(static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) });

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

    /// The built-in hook of that name, if there is one.
    pub(super) fn built_in(&mut self, function: &str) -> Result<Option<Arc<dyn Hook>>, String> {
        self.compile(BUILT_IN, function)
    }

    fn compile(&mut self, text: &str, function: &str) -> Result<Option<Arc<dyn Hook>>, String> {
        let engine = Arc::clone(self.0.get_or_insert_with(|| Arc::new(engine())));
        let tree = engine.compile(text).map_err(|error| error.to_string())?;
        let is_there = tree.iter_functions().any(|defined| {
            defined.name == function
                && defined.params.len() == 1
                && defined.access == FnAccess::Public
        });
        if !is_there {
            return Ok(None);
        }
        Ok(Some(Arc::new(Script {
            engine,
            tree,
            function: function.to_owned(),
        })))
    }
}

impl Hook for Script {
    fn run(&self, exchange: &mut Exchange) -> Result<(), HookError> {
        // A script can only hold values that it owns, so it works on a copy.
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
        match outcome {
            Ok(_) => Ok(()),
            Err(error) => Err(format!("{}: {error}", self.function).into()),
        }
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
        // Reading the clock at every step would cost more than the step.
        let is_late = steps % 64 == 0 && DEADLINE.get().is_some_and(|it| it < Instant::now());
        is_late.then(|| "out of time".into())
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
    bindings::register(&mut engine);
    engine
}
