//! From YAML text to JSON values, as Python's reader would see them and with our limits.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::size::Spent;
use crate::MAX_NESTING;

const MERGE_KEY: &str = "<<";
/// Keys whose values are maps by name, in which a service may well be called `user` or `name`.
const NAMES_KEYS: &[&str] = &[
    "providers",
    "identity_providers",
    "handlers",
    "sync_permissions",
    "services",
];
/// Keys whose values are for a service's type or for a webhook's receiver to read.
const OPAQUE_KEYS: &[&str] = &["configuration", "payload"];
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

/// Parses one document. The error is a sentence that names the place.
pub(in crate::site_file) fn parse(text: &str) -> Result<Value, String> {
    parse_part(text, &Spent::on(text))
}

/// Parses a document that is made of parts of a file, and charges it to that file.
pub(super) fn parse_part(text: &str, spent: &Spent) -> Result<Value, String> {
    // The parser reads to the end before it looks at the depth, in time that grows with the square
    // of that depth. So the start of a suspect text is tried alone.
    if let Some(start) = up_to_many_brackets(text)
        && let Err(cause) = deserialize(start, &Spent::on(start))
        && cause.starts_with(&too_deep())
    {
        return Err(cause);
    }
    deserialize(text, spent)
}

fn deserialize(text: &str, spent: &Spent) -> Result<Value, String> {
    let seed = Seed {
        source: text,
        spent,
        position: Position::Structure,
    };
    seed.deserialize(serde_yaml::Deserializer::from_str(text))
        .map_err(|error| match tabbed_line(text, &error) {
            Some(line) => format!("line {line} is indented with a tab; YAML needs spaces"),
            None => describe(error),
        })
}

/// The number of the line with the error, if that starts with a tab. The parser's own message
/// speaks only of a character, which the reader cannot see.
fn tabbed_line(text: &str, error: &serde_yaml::Error) -> Option<usize> {
    let location = error.location()?;
    let line = text.lines().nth(location.line().checked_sub(1)?)?;
    let rest = line.trim_start_matches([' ', '-']);
    let is_at_tab = line.chars().nth(location.column().checked_sub(1)?) == Some('\t');
    (is_at_tab && rest.starts_with('\t')).then_some(location.line())
}

/// The error, with each limit named. `serde_yaml` tells its errors apart only by their text.
fn describe(error: serde_yaml::Error) -> String {
    let too_repetitive = "its aliases repeat more than the limit of 100 times its own size";
    error
        .to_string()
        .replace("recursion limit exceeded", &too_deep())
        .replace("repetition limit exceeded", too_repetitive)
}

/// The text up to where far too many brackets are open, if that happens. They may yet be in quotes
/// or comments.
fn up_to_many_brackets(text: &str) -> Option<&str> {
    let mut open = 0_usize;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'[' | b'{' => open += 1,
            b']' | b'}' => open = open.saturating_sub(1),
            _ => {}
        }
        if open > 32 * MAX_NESTING {
            return text.get(..offset);
        }
    }
    None
}

fn too_deep() -> String {
    format!("it nests deeper than the limit of {MAX_NESTING} levels")
}

/// Where a value stands, which decides how its scalars are read.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// Among the keys that the file's format defines.
    Structure,
    /// In a map whose keys are the user's names, and whose values are structure again.
    Names,
    /// In a value whose keys are not the format's, so that none of them is among [`TEXT_KEYS`].
    Opaque,
    /// At the value of one of [`TEXT_KEYS`].
    Text,
}

/// Reads one value, knowing where it stands.
#[derive(Clone, Copy)]
struct Seed<'a> {
    source: &'a str,
    spent: &'a Spent,
    position: Position,
}

impl Seed<'_> {
    /// The seed for the value of `key`, in the map that this seed reads.
    fn under(self, key: &str) -> Self {
        let position = match self.position {
            // What is merged into a map stands where the map does.
            _ if key == MERGE_KEY => self.position,
            Position::Names => Position::Structure,
            Position::Structure if NAMES_KEYS.contains(&key) => Position::Names,
            Position::Structure if OPAQUE_KEYS.contains(&key) => Position::Opaque,
            Position::Structure if TEXT_KEYS.contains(&key) => Position::Text,
            unchanged => unchanged,
        };
        Self { position, ..self }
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

    /// The value, if the limit on a file's size has room for it.
    fn value<E: de::Error>(self, value: Value) -> Result<Value, E> {
        self.spent.add::<E>(value.as_str().map_or(1, str::len))?;
        Ok(value)
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if self.position == Position::Text {
            deserializer.deserialize_option(self)
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.position == Position::Text {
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

    /// Python reads YAML 1.1, in which `wps: no` is a boolean. As text it would leave the protocol
    /// on.
    fn visit_borrowed_str<E: de::Error>(self, value: &'de str) -> Result<Value, E> {
        let may_be_boolean = self.position != Position::Text && self.is_plain(value);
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
            self.spent.add(key.len())?;
            if map.contains_key(&key) {
                return Err(de::Error::custom(format!("the key {key:?} is given twice")));
            }
            let value = entries.next_value_seed(self.under(&key))?;
            map.insert(key, value);
        }
        let merged = match map.shift_remove(MERGE_KEY) {
            None => Vec::new(),
            Some(Value::Array(maps)) => maps,
            Some(one) => vec![one],
        };
        for other in merged {
            let Value::Object(other) = other else {
                return Err(de::Error::custom("<< merges only maps"));
            };
            for (key, value) in other {
                map.entry(key).or_insert(value);
            }
        }
        self.value(map.into())
    }
}
