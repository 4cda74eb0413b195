//! From the bytes of a YAML file to JSON values, as Python's reader would see them and with our limits.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::MAX_NESTING;
use crate::text::decode_text;

/// The most bytes that a file may hold, with its aliases expanded.
pub const MAX_SIZE: usize = 256 << 20;
/// What a value costs against that limit once a file has more values than bytes, which only aliases achieve.
const ALIASED_VALUE_SIZE: usize = size_of::<Value>();

/// Keys whose values are text however they look, so that `resource: 1.10` stays `1.10`.
const TEXT_KEYS: &[&str] = &[
    "service",
    "resource",
    "user",
    "group",
    "username",
    "password",
    "name",
    "display_name",
    "description",
    "terms",
    "title",
    "client_id",
    "client_secret",
    "secret",
    "admin_user",
    "admin_password",
];

/// Reads a YAML or JSON document, in UTF-8 or UTF-16, and replaces `$NAME` and `${NAME}` in every string of it by what
/// `variable` gives. A key that is given twice is an error. The error is a sentence that names the place.
///
/// ```
/// let variable = |name: &str| (name == "HOST").then(|| "example.org".to_owned());
/// let value = magpie_services::program::read_yaml(b"url: http://${HOST}/$OTHER", &variable);
/// assert_eq!(value, Ok(serde_json::json!({"url": "http://example.org/$OTHER"})));
/// ```
pub fn read_yaml(bytes: &[u8], variable: &dyn Fn(&str) -> Option<String>) -> Result<Value, String> {
    if bytes.len() > MAX_SIZE {
        return Err(too_large());
    }
    let text = decode_text(bytes).map_err(|error| error.to_string())?;
    // The parser reads to the end before it looks at the depth, in time that grows with the square of that.
    if let Some(Err(cause)) = up_to_many_brackets(&text).map(parse)
        && cause.starts_with(&too_deep())
    {
        return Err(cause);
    }
    let mut value = parse(&text)?;
    if value.get("variables") != Some(&Value::Bool(false)) {
        expand_all(&mut value, variable)?;
    }
    Ok(value)
}

fn parse(text: &str) -> Result<Value, String> {
    let budget = Budget {
        source: text,
        bytes: Cell::new(0),
        values: Cell::new(0),
    };
    let seed = Seed {
        budget: &budget,
        place: Place::Structure,
    };
    seed.deserialize(serde_yaml::Deserializer::from_str(text))
        .map_err(|error| {
            let cause = error
                .to_string()
                .replace("recursion limit exceeded", &too_deep());
            cause.replace(
                "repetition limit exceeded",
                "its aliases repeat more than the limit of 100 times its own size",
            )
        })
}

/// The text up to where far too many brackets are open, if that happens. They may yet be in quotes or comments.
fn up_to_many_brackets(text: &str) -> Option<&str> {
    let mut open = 0_usize;
    let end = text.bytes().position(|byte| {
        open =
            open.saturating_sub(b"]}".contains(&byte).into()) + usize::from(b"[{".contains(&byte));
        open > 32 * MAX_NESTING
    });
    text.get(..end?)
}

fn too_deep() -> String {
    format!("it nests deeper than the limit of {MAX_NESTING} levels")
}

fn too_large() -> String {
    format!(
        "it is larger than the limit of {} MiB, with its aliases expanded",
        MAX_SIZE >> 20
    )
}

struct Budget<'a> {
    source: &'a str,
    bytes: Cell<usize>,
    values: Cell<usize>,
}

impl Budget<'_> {
    fn spend<E: de::Error>(&self, bytes: usize) -> Result<(), E> {
        self.values.update(|values| values + 1);
        let extra = if self.values.get() > self.source.len() {
            ALIASED_VALUE_SIZE
        } else {
            0
        };
        self.bytes.update(|spent| spent + bytes + extra);
        if self.bytes.get() > MAX_SIZE {
            Err(E::custom(too_large()))
        } else {
            Ok(())
        }
    }

    /// Whether `scalar`, which is borrowed from the source, stands there without quotes.
    fn is_plain(&self, scalar: &str) -> bool {
        let offset = scalar
            .as_ptr()
            .addr()
            .wrapping_sub(self.source.as_ptr().addr());
        self.source
            .get(..offset)
            .is_some_and(|before| !before.ends_with(['"', '\'']))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Structure,
    /// A map whose keys are the user's names, and whose values are structure again.
    Names,
    Opaque,
    Text,
}

#[derive(Clone, Copy)]
struct Seed<'a> {
    budget: &'a Budget<'a>,
    place: Place,
}

impl Seed<'_> {
    fn under(self, key: &str) -> Self {
        let place = match (self.place, key) {
            (Place::Names, _) => Place::Structure,
            (
                Place::Structure,
                "providers" | "identity_providers" | "handlers" | "sync_permissions" | "services",
            ) => Place::Names,
            (Place::Structure, "configuration" | "payload") => Place::Opaque,
            (Place::Structure, _) if TEXT_KEYS.contains(&key) => Place::Text,
            (place, _) => place,
        };
        Self { place, ..self }
    }

    fn value<E: de::Error>(self, value: Value) -> Result<Value, E> {
        self.budget
            .spend(value.as_str().map_or(1, str::len))
            .map(|()| value)
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if self.place == Place::Text {
            deserializer.deserialize_option(self)
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.place == Place::Text {
            "text"
        } else {
            "text, a number, a list or a map"
        })
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_str(self)
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        self.value(Value::Null)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        self.value(Value::Null)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Value, E> {
        self.value(value.into())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Value, E> {
        self.value(value.into())
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Value, E> {
        self.value(value.into())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        self.value(value.into())
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        self.value(value.into())
    }

    /// Python reads YAML 1.1, in which `wps: no` is a boolean. As text it would leave the protocol on.
    fn visit_borrowed_str<E: de::Error>(self, value: &'de str) -> Result<Value, E> {
        let may_be_boolean = self.place != Place::Text && self.budget.is_plain(value);
        match value {
            "yes" | "Yes" | "YES" | "on" | "On" | "ON" if may_be_boolean => self.visit_bool(true),
            "no" | "No" | "NO" | "off" | "Off" | "OFF" if may_be_boolean => self.visit_bool(false),
            _ => self.visit_str(value),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element_seed(self)? {
            list.push(item);
        }
        self.value(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            self.budget.spend(key.len())?;
            if map.contains_key(&key) {
                return Err(de::Error::custom(format!("the key {key:?} is given twice")));
            }
            let value =
                entries.next_value_seed(if key == "<<" { self } else { self.under(&key) })?;
            map.insert(key, value);
        }
        let merged = match map.shift_remove("<<") {
            None => Vec::new(),
            Some(Value::Array(maps)) => maps,
            Some(one) => vec![one],
        };
        for other in merged {
            let Value::Object(other) = other else {
                return Err(de::Error::custom("<< merges only maps"));
            };
            other
                .into_iter()
                .for_each(|(key, value)| _ = map.entry(key).or_insert(value));
        }
        self.value(map.into())
    }
}

fn expand_all(value: &mut Value, variable: &dyn Fn(&str) -> Option<String>) -> Result<(), String> {
    match value {
        Value::String(text) if text.contains('$') => *text = expand(text, variable),
        Value::Array(items) => items
            .iter_mut()
            .try_for_each(|item| expand_all(item, variable))?,
        Value::Object(map) => {
            map.values_mut()
                .try_for_each(|item| expand_all(item, variable))?;
            if map.keys().any(|key| key.contains('$')) {
                for (key, item) in std::mem::take(map) {
                    if map.insert(expand(&key, variable), item).is_some() {
                        return Err(format!(
                            "the key {key:?} is given twice, once its variables are replaced"
                        ));
                    }
                }
            }
        }
        _ => {}
    }
    Ok(())
}

fn expand(mut text: &str, variable: &dyn Fn(&str) -> Option<String>) -> String {
    let mut expanded = String::new();
    while let Some((before, rest)) = text.split_once('$') {
        let braced = rest.strip_prefix('{');
        let inner = braced.unwrap_or(rest);
        let (name, after) = inner.split_at(
            inner
                .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .unwrap_or(inner.len()),
        );
        let after = if braced.is_some() {
            after.strip_prefix('}')
        } else {
            Some(after)
        };
        let (replacement, after) = after
            .filter(|_| !name.is_empty())
            .and_then(|after| Some((variable(name)?, after)))
            .unwrap_or(("$".to_owned(), rest));
        expanded.extend([before, &replacement]);
        text = after;
    }
    expanded + text
}
