//! Finding the route of a request.

use std::sync::Arc;

use percent_encoding::percent_decode_str;

use super::route::{ANY_METHOD, Route, parameter_name};
use crate::http::Port;

/// No route has more segments than this, so the rest of a longer path is not decoded.
const MOST_SEGMENTS: usize = 16;

/// The routes, in the order in which they are tried.
pub(super) struct Router(Vec<Arc<Route>>);

pub(super) enum Found<'a> {
    Route(Matched<'a>),
    /// The path is known, but takes only these methods.
    OtherMethods(Vec<&'static str>),
    /// The path is known once its final slash is removed.
    WithoutSlash,
    Nothing,
}

pub(super) struct Matched<'a> {
    pub(super) route: &'a Arc<Route>,
    /// The decoded parameters of the path by name, from left to right.
    pub(super) parameters: Vec<(&'static str, String)>,
}

impl Router {
    pub(super) fn new(mut routes: Vec<Route>) -> Self {
        routes.sort_by_cached_key(Route::order);
        Self(routes.into_iter().map(Arc::new).collect())
    }

    pub(super) fn find(&self, method: &str, path: &str, port: Port) -> Found<'_> {
        let segments: Vec<_> = path
            .split('/')
            .take(MOST_SEGMENTS)
            .map(|segment| percent_decode_str(segment).decode_utf8_lossy().into_owned())
            .collect();
        // The path alone chooses the pattern. Only then is the method looked at.
        let Some(first) = self.first_fit(&segments, port) else {
            return match segments.split_last() {
                Some((last, rest)) if last.is_empty() && self.first_fit(rest, port).is_some() => {
                    Found::WithoutSlash
                }
                _ => Found::Nothing,
            };
        };

        let method = if method == "HEAD" { "GET" } else { method };
        let mut other_methods = Vec::new();
        for route in self.served(port).filter(|it| it.path == first.route.path) {
            if route.method == method || route.method == ANY_METHOD {
                return Found::Route(Matched { route, ..first });
            }
            other_methods.push(route.method);
        }
        // The contract answers a GET that a path does not take with 404, and not with 405.
        if method == "GET" {
            return Found::Nothing;
        }
        if other_methods.contains(&"GET") {
            other_methods.push("HEAD");
        }
        Found::OtherMethods(other_methods)
    }

    fn served(&self, port: Port) -> impl Iterator<Item = &Arc<Route>> {
        self.0
            .iter()
            .filter(move |route| port == Port::Main || route.is_diagnostic)
    }

    fn first_fit(&self, segments: &[String], port: Port) -> Option<Matched<'_>> {
        self.served(port).find_map(|route| {
            let parameters = fit(route.path, segments)?;
            Some(Matched { route, parameters })
        })
    }
}

impl<'a> Found<'a> {
    pub(super) fn route(&self) -> Option<&'a Route> {
        match self {
            Self::Route(matched) => Some(matched.route),
            _ => None,
        }
    }
}

/// The parameters of a path that fits the pattern. One whose name ends in `*` takes the rest.
fn fit(pattern: &'static str, segments: &[String]) -> Option<Vec<(&'static str, String)>> {
    let mut parameters = Vec::new();
    let mut segments = segments.iter();
    for part in pattern.split('/') {
        let segment = segments.next()?;
        match parameter_name(part) {
            Some(name) if name.ends_with('*') => return Some(parameters),
            Some(name) if !segment.is_empty() => parameters.push((name, segment.clone())),
            _ if part == segment => {}
            _ => return None,
        }
    }
    segments.next().is_none().then_some(parameters)
}
