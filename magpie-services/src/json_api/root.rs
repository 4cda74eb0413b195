//! Where an API starts, in its service's paths and in its tree.

use magpie_core::{Resource, ResourceName, fold_name};
use serde_json::Value;

use super::tree::{Inquiry, Tree};
use crate::escape::percent_encode;
use crate::routes::{Place, permission_for};
use crate::{Configuration, ConfigurationError, Questions, Refusal, Request};

/// The setting `root`: the segments in front of the API.
pub(crate) struct Root {
    names: Vec<String>,
    pub(crate) configuration: Configuration,
}

impl Default for Root {
    fn default() -> Self {
        Self::at("")
    }
}

impl Root {
    pub(crate) fn configured(configuration: &Configuration) -> Result<Self, ConfigurationError> {
        if let Some(key) = configuration.keys().find(|key| *key != "root") {
            return Err(ConfigurationError::new(format!(
                "unknown key {key:?}; expected root"
            )));
        }
        let path = match configuration.get("root") {
            None | Some(Value::Null) => "",
            Some(Value::String(path)) if !path.contains(['?', '#', '%', ';', ':']) => path,
            Some(_) => {
                return Err(ConfigurationError::new(
                    "root must be a path, such as /stac",
                ));
            }
        };
        let root = Self::at(path);
        for name in &root.names {
            name.parse::<ResourceName>()
                .map_err(|error| ConfigurationError::new(format!("root: {error}")))?;
        }
        Ok(root)
    }

    fn at(path: &str) -> Self {
        Self {
            names: path
                .split('/')
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
                .collect(),
            configuration: Configuration::from_iter([("root".to_owned(), path.into())]),
        }
    }

    /// The names that follow the root, unless the path is outside it.
    pub(crate) fn inside<'n, 'a>(&self, names: &'n [&'a str]) -> Option<&'n [&'a str]> {
        let (start, rest) = names.split_at_checked(self.names.len())?;
        (start == self.names).then_some(rest)
    }

    /// The names that follow the root, if the path has a single reading. Only then can its reply be filtered.
    pub(crate) fn only_reading(&self, request: &Request<'_>) -> Option<Vec<String>> {
        let mut readings = Vec::new();
        let outcome = request.for_each_reading(|names| {
            let inside = self.inside(names);
            readings
                .push(inside.map(|names| names.iter().map(|name| (*name).to_owned()).collect()));
            Ok(())
        });
        outcome.ok().filter(|()| readings.len() == 1)?;
        readings.pop()?
    }

    /// Whether the names that follow the root pass a test, in any reading of the path.
    pub(crate) fn any_reading(
        &self,
        request: &Request<'_>,
        mut test: impl FnMut(&[&str]) -> bool,
    ) -> bool {
        let mut passes = false;
        let outcome = request.for_each_reading(|names| {
            passes |= self.inside(names).is_some_and(&mut test);
            Ok(())
        });
        outcome.is_ok() && passes
    }

    /// The names under the service of something under the root.
    pub(crate) fn names_of(&self, names: &[&str]) -> Vec<String> {
        let own = self.names.iter().map(String::as_str);
        own.chain(names.iter().copied())
            .map(str::to_owned)
            .collect()
    }

    /// The same, as a path.
    pub(crate) fn path_of(&self, names: &[&str]) -> String {
        self.names_of(names)
            .iter()
            .map(|name| format!("/{}", percent_encode(name)))
            .collect()
    }

    pub(crate) fn tree<'a>(&self, service: Resource<'a>) -> Tree<'a> {
        let top = Place::of(service).down(&self.names);
        Tree {
            collections: top.child("collections"),
            top,
        }
    }

    /// Calls `ask` with the names that follow the root, in each reading of the path. Outside the root, it asks as
    /// `api` would.
    pub(crate) fn ask_about(
        &self,
        request: &Request<'_>,
        service: Resource<'_>,
        asked: &mut Questions,
        ask: impl Fn(&Inquiry<'_>, &[&str], &mut Questions) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let mut inquiry = Inquiry {
            request,
            tree: self.tree(service),
            can_filter: request.is_mediated() && self.only_reading(request).is_some(),
            hides_names: service
                .service()
                .is_none_or(|it| it.gateway.filter_listings),
        };
        asked.covers_any_body = true;
        request.for_each_reading(|names| {
            if let Some(inside) = self.inside(names) {
                return ask(&inquiry, inside, asked);
            }
            asked.walk(permission_for(request), service, names);
            // A backend that ignores case is inside its root all the same.
            let is_alike = |(name, own): (&&str, &String)| fold_name(name) == fold_name(own);
            match names.split_at_checked(self.names.len()) {
                Some((start, inside)) if start.iter().zip(&self.names).all(is_alike) => {
                    inquiry.can_filter = false;
                    ask(&inquiry, inside, asked)
                }
                _ => Ok(()),
            }
        })
    }
}
