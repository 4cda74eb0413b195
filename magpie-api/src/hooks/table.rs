//! Which hooks each service has.

use std::collections::HashMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use magpie_core::Resource;
use magpie_runtime::Settings;
use magpie_services::program::{HookEntry, HookStage};
use magpie_services::site_file::Problem;
use magpie_services::{Request, SiteFile};
use magpie_store::Store;

use super::former_names::FormerNames;
use super::hook::Hook;
use super::script::Scripts;

/// The hooks that a program has added, by name.
pub(crate) type Registered = HashMap<String, Arc<dyn Hook>>;

/// The hooks of the site files.
pub(crate) struct Hooks {
    /// By the name that the site file gives the service.
    by_name: HashMap<String, Vec<LoadedHook>>,
    former_names: FormerNames,
}

struct LoadedHook {
    entry: HookEntry,
    /// `None` is a Python function that we have no counterpart of.
    code: Option<Arc<dyn Hook>>,
}

/// The hooks that match one request, in order.
#[derive(Default)]
pub(crate) struct Matched {
    pub(crate) on_request: Vec<Arc<dyn Hook>>,
    pub(crate) on_response: Vec<Arc<dyn Hook>>,
    /// Whether one of them cannot be run.
    pub(crate) has_unusable: bool,
}

/// What the server would say of a site's hooks when it starts, as an error or as warnings.
pub fn check_hooks(file: &SiteFile, settings: &Settings) -> Result<Vec<Problem>, Problem> {
    let (_, warnings) = Hooks::load(file, &Registered::new(), settings)?;
    Ok(warnings)
}

impl Hooks {
    /// Also returns a warning for each hook that cannot be run.
    pub(crate) fn load(
        file: &SiteFile,
        registered: &Registered,
        settings: &Settings,
    ) -> Result<(Self, Vec<Problem>), Problem> {
        let mut finder = CodeFinder {
            registered,
            scripts: Scripts::default(),
            folder: settings
                .path("MAGPIE_PROVIDERS_HOOKS_PATH")
                .unwrap_or_default(),
        };
        let mut by_name = HashMap::<String, Vec<LoadedHook>>::new();
        let mut warnings = Vec::new();
        for (name, provider) in file.providers() {
            for entry in &provider.hooks {
                let target = &entry.target;
                let failed = |cause| {
                    provider
                        .place
                        .problem(format!("the hook {target:?}: {cause}"))
                };
                let code = finder.find(target).map_err(failed)?;
                if code.is_none() {
                    warnings.push(provider.place.problem(format!(
                        "the hook {target:?} cannot be run, so the requests that it matches are \
                         refused; rewrite it in Rhai"
                    )));
                }
                let hook = LoadedHook {
                    entry: entry.clone(),
                    code,
                };
                by_name.entry(name.to_owned()).or_default().push(hook);
            }
        }
        let hooks = Self {
            by_name,
            former_names: FormerNames::default(),
        };
        Ok((hooks, warnings))
    }

    /// Ties the hooks to their services, once the site files have been applied.
    pub(crate) fn bind(&self, store: &Store) -> Result<(), Box<dyn Error>> {
        if self.by_name.is_empty() {
            return Ok(());
        }
        self.former_names.track(store, self.by_name.keys())
    }

    /// The hooks for a request to that service, if there are any: those of its former names, and
    /// then those of its present one.
    pub(crate) fn matching(&self, service: Resource<'_>, request: &Request<'_>) -> Option<Matched> {
        if self.by_name.is_empty() {
            return None;
        }
        let mut former_names = self.former_names.of(service.id());
        former_names.remove(service.name());
        let names = former_names
            .iter()
            .map(String::as_str)
            .chain([service.name()]);
        let mut found: Option<Matched> = None;
        for hook in names.filter_map(|name| self.by_name.get(name)).flatten() {
            if !hook.entry.matches(request) {
                continue;
            }
            let matched = found.get_or_insert_default();
            match &hook.code {
                None => matched.has_unusable = true,
                Some(code) if hook.entry.stage == HookStage::Request => {
                    matched.on_request.push(Arc::clone(code))
                }
                Some(code) => matched.on_response.push(Arc::clone(code)),
            }
        }
        found
    }
}

/// Finds the code that a hook's `target` names.
struct CodeFinder<'a> {
    registered: &'a Registered,
    scripts: Scripts,
    /// What the paths of scripts are relative to.
    folder: PathBuf,
}

impl CodeFinder<'_> {
    fn find(&mut self, target: &str) -> Result<Option<Arc<dyn Hook>>, String> {
        let (path, function) = target.rsplit_once(':').unwrap_or(("", target));
        if Path::new(path)
            .extension()
            .is_some_and(|extension| extension == "rhai")
        {
            return Ok(Some(
                self.scripts.in_file(&self.folder.join(path), function)?,
            ));
        }
        // Any other path is that of a Python file, whose function is known by its name alone.
        match self.registered.get(function) {
            Some(hook) => Ok(Some(Arc::clone(hook))),
            None => self.scripts.built_in(function),
        }
    }
}
