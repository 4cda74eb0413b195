//! Plays one scenario of `conformance/api`. `conformance/README.md` has the format.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use magpie_core::{Secret, Ticket, TicketKey, UserId};
use magpie_testkit::{Client, Reply, SECRET, Server};
use regex::{Captures, Regex};
use serde_json::{Map, Value, json};

/// Stands for the id of a resource, a user or a group, which is learnt when it is first seen.
static SYMBOL: LazyLock<Regex> = LazyLock::new(|| Regex::new("<[rug]:[^<>]+>").unwrap());
/// Objects at these places may have no more keys than are listed.
static EXACT_MAP: LazyLock<Regex> = LazyLock::new(|| {
    let places = [
        "/(services|resources|children|parent|resource_structure_allowed)$",
        "^/(services|resources)/[a-z]+$",
        "/configuration(/|$)",
    ];
    Regex::new(&places.join("|")).unwrap()
});

type Check = Result<(), String>;

pub(crate) struct Player<'a> {
    server: &'a Server,
    callers: BTreeMap<String, Client>,
    /// What each symbol stands for.
    ids: BTreeMap<String, u64>,
    /// The places of the lists whose order does not matter in the current step.
    unordered: Vec<String>,
}

struct Body {
    content_type: Option<&'static str>,
    text: String,
}

fn is_symbol(text: &str) -> bool {
    SYMBOL
        .find(text)
        .is_some_and(|found| found.len() == text.len())
}

fn members(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn texts(value: &Value) -> impl Iterator<Item = &str> {
    value
        .as_array()
        .into_iter()
        .flatten()
        .map(|item| item.as_str().unwrap())
}

fn has_key(value: &Value, key: &str) -> bool {
    members(value).any(|(name, inner)| name == key || has_key(inner, key))
        || value
            .as_array()
            .into_iter()
            .flatten()
            .any(|item| has_key(item, key))
}

fn ensure(holds: bool, at: &str, want: impl std::fmt::Debug, got: impl std::fmt::Debug) -> Check {
    if holds {
        Ok(())
    } else {
        Err(format!("{at}: wanted {want:?}, got {got:?}"))
    }
}

impl<'a> Player<'a> {
    pub(crate) fn new(server: &'a Server) -> Self {
        Self {
            server,
            callers: BTreeMap::new(),
            ids: BTreeMap::new(),
            unordered: Vec::new(),
        }
    }

    pub(crate) fn play(&mut self, step: &Value) -> Check {
        let target = self.fill_text(step["path"].as_str().unwrap());
        let reply = self.send(step, &target);
        ensure(
            step["status"] == reply.status,
            "status",
            &step["status"],
            reply.text(),
        )?;
        let mut headers = step["want_headers"]
            .as_object()
            .cloned()
            .unwrap_or_default();
        if step.get("want").is_some() {
            headers
                .entry("Content-Type")
                .or_insert(json!("application/json"));
        }
        for (name, want) in &headers {
            self.check_header(&reply, name, self.fill(want).as_str())?;
        }
        let body = reply.text();
        for part in texts(&step["contains"]) {
            ensure(body.contains(part), "body", part, &body)?;
        }
        for part in texts(&step["lacks"]) {
            ensure(!body.contains(part), "absence", part, &body)?;
        }
        if step.get("want").is_some() {
            self.check_json(step, &target, &reply.json())?;
        }
        Ok(())
    }

    /// Checks the envelope and the wanted members, and that no secret is among the others.
    fn check_json(&mut self, step: &Value, target: &str, got: &Value) -> Check {
        let path = percent_encoding::percent_decode_str(target.split('?').next().unwrap())
            .decode_utf8_lossy();
        let mut want = json!({
            "code": step["status"],
            "type": "application/json",
            "method": step["method"],
            "path": path,
            "url": self.server.url() + target,
        });
        for ignored in texts(&step["ignore"]) {
            want.as_object_mut().unwrap().remove(ignored);
        }
        for (key, value) in members(&step["want"]) {
            want[key] = value.clone();
        }
        self.unordered = texts(&step["unordered"]).map(str::to_owned).collect();
        self.compare(&want, got, "")?;

        // The OpenAPI document names these fields, without holding a secret.
        if target != "/json" {
            let secrets = ["password", "user_password", "security_code"];
            for key in secrets.into_iter().chain(texts(&step["absent"])) {
                ensure(!has_key(got, key), "absence", key, "it")?;
            }
        }
        Ok(())
    }

    fn cookie_name(&self) -> &str {
        Some(self.server.settings.get("MAGPIE_COOKIE_NAME"))
            .filter(|name| !name.is_empty())
            .unwrap_or("auth_tkt")
    }

    fn send(&mut self, step: &Value, target: &str) -> Reply {
        let who = step["as"].as_str().unwrap();
        let caller = self
            .callers
            .get(who)
            .cloned()
            .unwrap_or(self.server.anonymous());
        let mut client = caller.clone();
        for (name, value) in members(&step["headers"]) {
            client = client.with(name, value.as_str().unwrap());
        }
        let body = self.body(step);
        if let Some(content_type) = body.content_type
            && step["headers"].get("Content-Type").is_none()
        {
            client = client.with("Content-Type", content_type);
        }
        if let Some(ticket) = step.get("ticket").map(|ticket| self.fill(ticket)) {
            let issued = magpie_store::now() as i64 - ticket["age"].as_i64().unwrap_or(0);
            let key = TicketKey::new(Secret::new(ticket["secret"].as_str().unwrap_or(SECRET)));
            let value = key.sign(Ticket::new(
                UserId::new(ticket["user"].as_u64().unwrap() as u32),
                issued as u32,
            ));
            client.cookies = [(self.cookie_name().to_owned(), value)].into();
        }
        let reply = client.send(
            step["method"].as_str().unwrap(),
            target,
            body.text.as_bytes(),
        );
        if who != "anonymous" {
            self.callers.insert(who.to_owned(), caller.keeping(&reply));
        }
        reply
    }

    fn body(&self, step: &Value) -> Body {
        if let Some(json) = step.get("json") {
            return Body {
                content_type: Some("application/json"),
                text: self.fill(json).to_string(),
            };
        }
        if let Some(form) = step.get("form") {
            let mut encoded = url::form_urlencoded::Serializer::new(String::new());
            for (name, value) in members(&self.fill(form)) {
                encoded.append_pair(name, value.as_str().unwrap_or(&value.to_string()));
            }
            return Body {
                content_type: Some("application/x-www-form-urlencoded"),
                text: encoded.finish(),
            };
        }
        Body {
            content_type: None,
            text: self.fill_text(step["body"].as_str().unwrap_or_default()),
        }
    }

    fn check_header(&self, reply: &Reply, name: &str, want: Option<&str>) -> Check {
        let got = reply.header(name);
        let holds = match (name, got, want) {
            ("Set-Cookie", ..) => Some(self.cookie_effect(got)) == want,
            ("Content-Type", Some(got), _) => got.split(';').next() == want,
            ("Location", ..) | (_, None, _) | (.., None) => got == want,
            (_, Some(got), Some(want)) => got.starts_with(want),
        };
        ensure(holds, name, want, got)
    }

    fn cookie_effect(&self, line: Option<&str>) -> &str {
        let Some(rest) =
            line.and_then(|line| line.strip_prefix(self.cookie_name())?.strip_prefix('='))
        else {
            return "none";
        };
        let parts: Vec<_> = rest.split("; ").collect();
        let has = |wanted: &[&str]| wanted.iter().all(|attribute| parts.contains(attribute));
        match TicketKey::new(Secret::new(SECRET)).verify(parts[0]) {
            None if parts[0].is_empty() && has(&["Max-Age=0", "Path=/"]) => "cleared",
            Some(_) if has(&["HttpOnly", "Path=/", "SameSite=Lax"]) => "set",
            _ => "wrong",
        }
    }

    fn fill_text(&self, text: &str) -> String {
        SYMBOL
            .replace_all(text, |found: &Captures| self.ids[&found[0]].to_string())
            .replace("<base>", &self.server.url())
    }

    fn fill(&self, value: &Value) -> Value {
        match value {
            Value::Object(map) => map
                .iter()
                .map(|(key, item)| (key.clone(), self.fill(item)))
                .collect(),
            Value::Array(items) => items.iter().map(|item| self.fill(item)).collect(),
            Value::String(text) if is_symbol(text) => self.ids[text].into(),
            Value::String(text) => self.fill_text(text).into(),
            other => other.clone(),
        }
    }

    /// Whether the symbol stands for that id. One that is new does from here on.
    fn bind(&mut self, symbol: &str, id: Option<u64>) -> bool {
        id.is_some_and(|id| *self.ids.entry(symbol.to_owned()).or_insert(id) == id)
    }

    fn compare(&mut self, want: &Value, got: &Value, at: &str) -> Check {
        let holds = match (want, got) {
            (Value::Object(want), Value::Object(got)) => {
                return self.compare_objects(want, got, at);
            }
            (Value::Array(want), Value::Array(got)) if want.len() == got.len() => {
                return self.compare_lists(want, got, at);
            }
            (Value::String(symbol), _) if is_symbol(symbol) => self.bind(symbol, got.as_u64()),
            (Value::String(want), Value::String(got)) => {
                let id = got.split(':').nth(1).and_then(|id| id.parse().ok());
                SYMBOL.find(want).is_none_or(|symbol| {
                    self.ids.contains_key(symbol.as_str()) || self.bind(symbol.as_str(), id)
                }) && self.fill_text(want) == *got
            }
            _ => want == got,
        };
        ensure(holds, at, want, got)
    }

    fn compare_objects(
        &mut self,
        want: &Map<String, Value>,
        got: &Map<String, Value>,
        at: &str,
    ) -> Check {
        for (key, value) in want {
            if is_symbol(key) && !self.ids.contains_key(key) {
                let sibling = got
                    .iter()
                    .find(|(_, node)| node["resource_name"] == value["resource_name"]);
                ensure(
                    self.bind(key, sibling.and_then(|(id, _)| id.parse().ok())),
                    at,
                    key,
                    "nothing",
                )?;
            }
            let found = got
                .get(&self.fill_text(key))
                .ok_or_else(|| format!("{at}/{key} is missing"))?;
            self.compare(value, found, &format!("{at}/{key}"))?;
        }
        ensure(
            !EXACT_MAP.is_match(at) || want.len() == got.len(),
            at,
            want.keys().collect::<Vec<_>>(),
            got.keys().collect::<Vec<_>>(),
        )
    }

    fn compare_lists(&mut self, want: &[Value], got: &[Value], at: &str) -> Check {
        let order = |items: &[Value]| {
            items
                .iter()
                .map(|item| format!("{}-{}-{}", item["name"], item["access"], item["scope"]))
                .collect::<Vec<_>>()
        };
        let is_permissions = at.ends_with("/permissions");
        ensure(
            !is_permissions || order(want) == order(got),
            at,
            order(want),
            order(got),
        )?;
        let is_unordered = is_permissions || self.unordered.iter().any(|place| place == at);
        let mut left: Vec<_> = got.iter().collect();
        for (index, item) in want.iter().enumerate() {
            let here = format!("{at}/{index}");
            let chosen = if is_unordered {
                self.first_fitting(item, &left, &here).unwrap_or(0)
            } else {
                0
            };
            self.compare(item, left.remove(chosen), &here)?;
        }
        Ok(())
    }

    fn first_fitting(&mut self, want: &Value, candidates: &[&Value], at: &str) -> Option<usize> {
        for (index, candidate) in candidates.iter().enumerate() {
            let known_ids = self.ids.clone();
            if self.compare(want, candidate, at).is_ok() {
                return Some(index);
            }
            // A comparison that failed may have bound symbols on its way.
            self.ids = known_ids;
        }
        None
    }
}
