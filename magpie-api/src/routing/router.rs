//! Finding the route of a request.

use percent_encoding::percent_decode_str;

use super::Route;

pub(crate) struct Router(pub(super) Vec<Route>);

pub(super) enum Found {
    Route {
        index: usize,
        parameters: Vec<(&'static str, String)>,
    },
    OtherMethods(Vec<&'static str>),
    WithoutSlash,
    Nothing,
}

fn parameter_name(part: &'static str) -> Option<&'static str> {
    part.strip_prefix('{')?.strip_suffix('}')
}

impl Route {
    pub(super) fn parameter_names(&self) -> impl Iterator<Item = &'static str> {
        self.path.split('/').filter_map(parameter_name)
    }

    /// A parameter whose name ends in `*` takes the rest of the path.
    fn fit(&self, segments: &[String]) -> Option<Vec<(&'static str, String)>> {
        let (mut parameters, mut segments) = (Vec::new(), segments.iter());
        for part in self.path.split('/') {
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
}

impl Router {
    pub(crate) fn new(mut routes: Vec<Route>) -> Self {
        // A fixed word is tried before a parameter in its place.
        routes.sort_by_cached_key(|route| {
            route
                .path
                .split('/')
                .map(|part| (part.starts_with('{'), part))
                .collect::<Vec<_>>()
        });
        Self(routes)
    }

    pub(super) fn find(&self, method: &str, path: &str, serves: impl Fn(&Route) -> bool) -> Found {
        let segments: Vec<_> = path
            .split('/')
            .take(16)
            .map(|it| percent_decode_str(it).decode_utf8_lossy().into_owned())
            .collect();
        let served = || self.0.iter().enumerate().filter(|(_, route)| serves(route));
        let Some((path, parameters)) =
            served().find_map(|(_, route)| Some((route.path, route.fit(&segments)?)))
        else {
            let shorter = segments.split_last().filter(|(last, _)| last.is_empty());
            let is_known = shorter
                .is_some_and(|(_, rest)| served().any(|(_, route)| route.fit(rest).is_some()));
            return if is_known {
                Found::WithoutSlash
            } else {
                Found::Nothing
            };
        };
        let method = if method == "HEAD" { "GET" } else { method };
        let here = || served().filter(|(_, route)| route.path == path);
        match here().find(|(_, route)| route.method == method || route.method == "*") {
            Some((index, _)) => Found::Route { index, parameters },
            None if method == "GET" => Found::Nothing,
            None => {
                let head = here()
                    .any(|(_, route)| route.method == "GET")
                    .then_some("HEAD");
                Found::OtherMethods(here().map(|(_, route)| route.method).chain(head).collect())
            }
        }
    }
}
