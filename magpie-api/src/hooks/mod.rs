//! Code that runs on some of a service's proxied requests and replies.

mod exchange;
mod script;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use magpie_runtime::Settings;
use magpie_services::program::{HookEntry, HookStage};
use magpie_services::site_file::Problem;
use magpie_services::{Request, SiteFile};

pub use self::exchange::Exchange;
pub(crate) use self::exchange::Message;
use self::script::Scripts;

/// Why a hook failed. The caller gets a 502, and the cause goes to the log.
pub type HookError = Box<dyn std::error::Error + Send + Sync>;

/// Code for a service's `hooks`, chosen by the name that ends their `target`. It may block.
///
/// ```no_run
/// use magpie_api::{Exchange, Server};
///
/// let stamp = |exchange: &mut Exchange| exchange.set_request_header("X-Checked-By", "magpie");
/// Server::new().hook("stamp", stamp).main();
/// ```
pub trait Hook: Send + Sync + 'static {
    /// Runs before the backend is asked, or on its reply, as the site file says.
    fn run(&self, exchange: &mut Exchange) -> Result<(), HookError>;
}

impl<F: Fn(&mut Exchange) -> Result<(), HookError> + Send + Sync + 'static> Hook for F {
    fn run(&self, exchange: &mut Exchange) -> Result<(), HookError> {
        self(exchange)
    }
}

pub(crate) type Registered = HashMap<String, Arc<dyn Hook>>;
/// `None` is a Python function that we have no counterpart of.
type Code = Option<Arc<dyn Hook>>;

/// The hooks of each service, by the service's name.
pub(crate) struct Hooks(HashMap<String, Vec<(HookEntry, Code)>>);

/// The hooks that match one request, in order.
#[derive(Default)]
pub(crate) struct Matched {
    pub(crate) on_request: Vec<Arc<dyn Hook>>,
    pub(crate) on_response: Vec<Arc<dyn Hook>>,
    pub(crate) has_unusable: bool,
}

/// What the server would say of a site's hooks when it starts, as an error or as warnings.
pub fn check_hooks(file: &SiteFile, settings: &Settings) -> Result<Vec<Problem>, Problem> {
    Hooks::load(file, &Registered::new(), settings).map(|(_, warnings)| warnings)
}

impl Hooks {
    /// Also returns a warning for each hook that cannot be run.
    pub(crate) fn load(
        file: &SiteFile,
        registered: &Registered,
        settings: &Settings,
    ) -> Result<(Self, Vec<Problem>), Problem> {
        let mut warnings = Vec::new();
        let (mut scripts, mut all) = (Scripts::default(), HashMap::<_, Vec<_>>::new());
        let folder = settings
            .path("MAGPIE_PROVIDERS_HOOKS_PATH")
            .unwrap_or_default();
        for (name, provider) in file.providers() {
            for entry in &provider.hooks {
                let (path, function) = entry.target.rsplit_once(':').unwrap_or(("", &entry.target));
                let code = match (
                    Path::new(path).extension().is_some_and(|it| it == "rhai"),
                    registered.get(function),
                ) {
                    (true, _) => scripts.in_file(&folder.join(path), function).map(Some),
                    (false, Some(hook)) => Ok(Some(Arc::clone(hook))),
                    (false, None) => scripts.built_in(function),
                };
                let code = code.map_err(|cause| {
                    provider
                        .place
                        .problem(format!("the hook {:?}: {cause}", entry.target))
                })?;
                if code.is_none() {
                    let cause = "cannot be run, so the requests that it matches are refused; rewrite it in Rhai";
                    warnings.push(
                        provider
                            .place
                            .problem(format!("the hook {:?} {cause}", entry.target)),
                    );
                }
                all.entry(name.to_owned())
                    .or_default()
                    .push((entry.clone(), code));
            }
        }
        Ok((Self(all), warnings))
    }

    pub(crate) fn matching(&self, service: &str, request: &Request<'_>) -> Option<Matched> {
        let mut found = None::<Matched>;
        for (entry, code) in self
            .0
            .get(service)?
            .iter()
            .filter(|(entry, _)| entry.matches(request))
        {
            let matched = found.get_or_insert_default();
            matched.has_unusable |= code.is_none();
            if entry.stage == HookStage::Request {
                &mut matched.on_request
            } else {
                &mut matched.on_response
            }
            .extend(code.clone());
        }
        found
    }
}
