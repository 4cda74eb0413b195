//! The `providers` section: services and their hooks.

use magpie_core::{ResourceName, Service};
use regex::Regex;
use serde_json::Value;

use super::fields::{Fields, METHODS};
use super::problem::Place;
use crate::Request;

/// A service, as a site file defines it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProviderEntry {
    /// Where it is defined.
    pub place: Place,
    /// What is stored of it.
    pub service: Service,
    /// Its hooks, in order. They are never stored.
    pub hooks: Vec<HookEntry>,
}

impl ProviderEntry {
    pub(super) fn read(name: &str, entry: Value, place: &Place) -> Result<Self, String> {
        if name.parse::<ResourceName>().is_err() {
            return Err("this cannot be a segment of a URL".to_owned());
        }
        let known = [
            "url",
            "type",
            "sync_type",
            "configuration",
            "gateway",
            "discovery",
            "hooks",
            "title",
            "public",
            "c4i",
        ];
        let mut fields = Fields::new(entry, &known)?;
        // `Draft` checks the URL when the file is applied, as it does for every entry point.
        let url = fields.required("url")?;
        let mut service = Service::new(fields.required("type")?.to_lowercase(), url);
        service.sync_type = fields.text("sync_type")?.map(|word| word.to_lowercase());
        service.configuration = fields.typed("configuration")?;
        service.gateway = fields.options("gateway")?.unwrap_or_default();
        service.discovery = fields.options("discovery")?.unwrap_or_default();
        // Python Magpie passes these keys on to Phoenix. Here only their form is checked.
        fields.text("title")?;
        fields.flag("public")?;
        fields.flag("c4i")?;
        let mut hooks = Vec::new();
        for (number, hook) in (1..).zip(fields.list("hooks")?) {
            hooks.push(HookEntry::read(hook).map_err(|cause| format!("hook {number}: {cause}"))?);
        }
        Ok(Self {
            place: place.clone(),
            service,
            hooks,
        })
    }
}

/// Code to run on some of a service's requests or replies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HookEntry {
    /// When it runs.
    pub stage: HookStage,
    /// What runs, as `file:function`.
    pub target: String,
    method: Option<String>,
    path: Regex,
    query: Regex,
}

/// When a hook runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HookStage {
    /// Once access is granted, before the backend is asked.
    Request,
    /// On the backend's reply.
    Response,
}

impl HookEntry {
    /// Whether it applies to a request.
    ///
    /// The path is tried as it was sent and in each of its readings, so that `/processes/` or
    /// `/%70rocesses` cannot slip past a filter on `/processes`. `HEAD` counts as `GET`, whose
    /// headers it shows.
    pub fn matches(&self, request: &Request<'_>) -> bool {
        let is_method =
            |method: &str| method == request.method() || (method == "GET" && request.is_read());
        if !self.method.as_deref().is_none_or(is_method) || !self.query.is_match(request.query()) {
            return false;
        }
        let mut fits = self.path.is_match(request.path());
        let outcome = request.for_each_reading(|names| {
            let path: String = names.iter().flat_map(|name| ["/", name]).collect();
            fits |= self.path.is_match(&path);
            Ok(())
        });
        // A path that cannot be read might mean anything, so the hook applies.
        fits || outcome.is_err()
    }

    fn read(entry: Value) -> Result<Self, String> {
        let mut fields = Fields::new(entry, &["type", "path", "query", "method", "target"])?;
        let stage = match fields.required("type")?.to_lowercase().as_str() {
            "request" => HookStage::Request,
            "response" => HookStage::Response,
            other => {
                return Err(format!(
                    "unknown type {other:?}; expected request or response"
                ));
            }
        };
        let method = fields
            .text("method")?
            .map(|word| word.to_uppercase())
            .filter(|word| word != "*");
        if let Some(word) = method.as_deref().filter(|word| !METHODS.contains(word)) {
            return Err(format!("unknown method {word:?}"));
        }
        let path = whole_match(&fields.text("path")?.ok_or("path is missing")?)?;
        let query = whole_match(fields.text("query")?.as_deref().unwrap_or(".*"))?;
        Ok(Self {
            stage,
            target: fields.required("target")?,
            method,
            path,
            query,
        })
    }
}

/// A regular expression that matches only what `pattern` matches from start to end.
fn whole_match(pattern: &str) -> Result<Regex, String> {
    let describe = |error: regex::Error| {
        let message = error.to_string();
        let cause = message.lines().last().unwrap_or_default();
        format!("the pattern {pattern:?}: {cause}")
    };
    // Compiled alone first, since `a)|(b` would be valid between the brackets, and escape them.
    Regex::new(pattern).map_err(describe)?;
    Regex::new(&format!("^(?:{pattern})$")).map_err(describe)
}
