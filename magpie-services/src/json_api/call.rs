//! A request for one page of a listing, and how the next one differs from it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::body::{Object, checked_json};
use super::page::Link;
use crate::escape::percent_encode;
use crate::json::JsonShape;
use crate::listing::Address;
use crate::mediation::{BackendRequest, MediationError};
use crate::path::for_each_servlet_reading;
use crate::query::Query;
use crate::{Refusal, Request};

pub(super) const ACCEPT: &str = "application/json, application/geo+json, */*;q=0.1";
/// How many values the body of a search may have.
const MOST_VALUES: usize = 1_000_000;

/// The members of a JSON object, each as text. Writing a number afresh could change its last digit.
type Members = BTreeMap<String, String>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Call {
    /// Under the service.
    path: String,
    pub(crate) query: Query,
    /// That of a `POST`.
    body: Option<Members>,
}

/// What turns one call into another. It is small, though the calls may be large.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Difference {
    path: Option<String>,
    is_post: bool,
    /// All values of each key that has other ones.
    query: BTreeMap<String, Vec<String>>,
    /// `None` is a member that goes.
    body: BTreeMap<String, Option<String>>,
}

impl Call {
    pub(crate) fn get(path: String) -> Self {
        Self {
            path,
            ..Self::default()
        }
    }

    /// The caller's request, at this spelling of its path.
    pub(crate) fn of(request: &Request<'_>, path: String) -> Result<Self, Refusal> {
        let mut body = None;
        if !request.is_read() {
            if JsonShape::of(request.body()).values > MOST_VALUES {
                return Err(Refusal::unreadable(format!(
                    "its body has more than {MOST_VALUES} values"
                )));
            }
            body = Some(members_of(checked_json(request)?)?);
        }
        Ok(Self {
            path,
            query: Query::parse(request.query())?,
            body,
        })
    }

    pub(crate) fn is_post(&self) -> bool {
        self.body.is_some()
    }

    /// Removes a parameter of a `GET`, or a member of a `POST`, and returns it.
    pub(crate) fn take(&mut self, key: &str) -> Option<Value> {
        match &mut self.body {
            Some(body) => serde_json::from_str(&body.remove(key)?)
                .ok()
                .filter(|it: &Value| !it.is_null()),
            None => self.query.remove(key).map(Value::from),
        }
    }

    /// Sets a parameter of a `GET`, or a member of a `POST`. In a query, commas separate the items of a list.
    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        match (&mut self.body, value.into()) {
            (Some(body), value) => _ = body.insert(key.to_owned(), value.to_string()),
            (None, Value::String(text)) => self.query.set(key, text),
            (None, Value::Array(items)) => {
                let items: Vec<_> = items.iter().filter_map(Value::as_str).collect();
                self.query.set(key, items.join(","));
            }
            (None, other) => self.query.set(key, other),
        }
    }

    /// Those of the query and of the body.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        let members = self
            .body
            .iter()
            .flatten()
            .filter(|(_, value)| *value != "null");
        self.query
            .keys()
            .chain(members.map(|(key, _)| key.as_str()))
    }

    pub(super) fn target(&self) -> String {
        format!("{}{}", self.path, self.query)
    }

    pub(super) fn json(&self) -> Option<String> {
        let members = self.body.as_ref()?.iter();
        let members: Vec<_> = members
            .map(|(key, value)| format!("{}:{value}", Value::from(key.as_str())))
            .collect();
        Some(format!("{{{}}}", members.join(",")))
    }

    pub(super) fn to_backend(&self) -> BackendRequest {
        let mut request = BackendRequest::new(self.target(), ACCEPT);
        request.json = self.json();
        request
    }

    /// A text that stays the same when a client reorders the parameters, or writes the JSON afresh.
    pub(super) fn fingerprint(&self) -> String {
        let mut pairs: Vec<_> = self.query.pairs().collect();
        pairs.sort_unstable();
        let mut text = self.path.clone();
        for (key, value) in pairs {
            text.extend(["&", &percent_encode(key), "=", &percent_encode(value)]);
        }
        if let Some(json) = self.json() {
            write_canonical(&serde_json::from_str(&json).unwrap_or_default(), &mut text);
        }
        text
    }

    /// The call that a `next` link stands for. It must lead under one of the service's `urls`.
    pub(super) fn following(&self, link: &Link<'_>, urls: &[&str]) -> Result<Self, MediationError> {
        let astray = || MediationError::backend("its next link leads out of the service's url");
        if link
            .headers
            .as_ref()
            .is_some_and(|headers| headers.keys().any(|name| !is_about_format(name)))
        {
            return Err(MediationError::backend(
                "it pages by headers, which are not followed",
            ));
        }
        let href = link.href.split('#').next().unwrap_or_default();
        let (url, query) = href.split_once('?').unwrap_or((href, ""));
        let path = match url {
            "" => self.path.clone(),
            _ => path_under(url, urls).ok_or_else(astray)?,
        };
        for_each_servlet_reading(&path, |_| Ok(())).map_err(|_| astray())?;
        let unreadable = |_| MediationError::backend("its next link cannot be read");
        let mut body = None;
        if link
            .method
            .as_deref()
            .is_some_and(|it| it.eq_ignore_ascii_case("POST"))
        {
            let keeps_body = link.merge || link.body.is_none();
            let mut members = self.body.clone().filter(|_| keeps_body).unwrap_or_default();
            if let Some(given) = link.body {
                members.extend(members_of(given.get()).map_err(unreadable)?);
            }
            body = Some(members);
        }
        Ok(Self {
            path,
            query: Query::parse(query).map_err(unreadable)?,
            body,
        })
    }

    pub(super) fn difference_to(&self, other: &Self) -> Difference {
        let mut difference = Difference {
            path: (self.path != other.path).then(|| other.path.clone()),
            is_post: other.is_post(),
            ..Difference::default()
        };
        let keys: BTreeSet<_> = self.query.keys().chain(other.query.keys()).collect();
        for key in keys {
            if !self.query.values(key).eq(other.query.values(key)) {
                let values = other.query.values(key).map(str::to_owned);
                difference.query.insert(key.to_owned(), values.collect());
            }
        }
        for key in self.body.iter().chain(&other.body).flat_map(Members::keys) {
            let [before, after] = [self, other].map(|call| call.body.as_ref()?.get(key));
            if before != after && before.map(|it| canonical(it)) != after.map(|it| canonical(it)) {
                difference.body.insert(key.clone(), after.cloned());
            }
        }
        difference
    }

    pub(super) fn changed_by(&self, difference: Difference) -> Self {
        let mut query = self.query.clone();
        for (key, values) in difference.query {
            query.remove(&key);
            for value in values {
                query.push(&key, value);
            }
        }
        let mut body = self.body.clone().unwrap_or_default();
        for (key, value) in difference.body {
            match value {
                Some(value) => body.insert(key, value),
                None => body.remove(&key),
            };
        }
        Self {
            path: difference.path.unwrap_or_else(|| self.path.clone()),
            query,
            body: difference.is_post.then_some(body),
        }
    }
}

fn members_of(text: &str) -> Result<Members, Refusal> {
    let members = Object::parse(text, "its body")?.0.into_iter();
    Ok(members
        .map(|(key, value)| (key, value.get().to_owned()))
        .collect())
}

/// The path under the service of a whole URL, or of an absolute path.
fn path_under(link: &str, urls: &[&str]) -> Option<String> {
    urls.iter().find_map(|url| {
        // A service's URL may leave its scheme out.
        let service = Address::parse(url).or_else(|| Address::parse(&format!("http://{url}")))?;
        let address = match link.strip_prefix('/') {
            Some(rest) if !rest.starts_with('/') => Address {
                path: link.to_owned(),
                ..service.clone()
            },
            _ => Address::parse(link)?,
        };
        service.rest_of(&address).map(str::to_owned)
    })
}

fn canonical(json: &str) -> String {
    let mut text = String::new();
    write_canonical(&serde_json::from_str(json).unwrap_or_default(), &mut text);
    text
}

/// Members are sorted, and numbers are rounded to 12 digits, since languages write them in different ways.
fn write_canonical(value: &Value, text: &mut String) {
    match value {
        Value::Array(items) => {
            text.push('[');
            for item in items {
                write_canonical(item, text);
            }
            text.push(']');
        }
        Value::Object(members) => {
            text.push('{');
            for (key, member) in members.iter().collect::<BTreeMap<_, _>>() {
                _ = write!(text, "{key:?}");
                write_canonical(member, text);
            }
            text.push('}');
        }
        Value::Number(number) => _ = write!(text, "{:.11e},", number.as_f64().unwrap_or_default()),
        other => _ = write!(text, "{other},"),
    }
}

/// Whether a header is one that every call sets anyway.
fn is_about_format(name: &str) -> bool {
    ["accept", "content-type"]
        .iter()
        .any(|own| own.eq_ignore_ascii_case(name))
}
