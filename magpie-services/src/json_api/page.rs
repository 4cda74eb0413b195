//! One page of a backend's listing.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_json::value::RawValue;

use super::walk::Walk;
use crate::mediation::MediationError;

/// What a listing lists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum List {
    Items,
    Collections,
    Processes,
    Jobs,
}

impl List {
    /// The member that holds the entries.
    pub(crate) fn member(self) -> &'static str {
        match self {
            Self::Items => "features",
            Self::Collections => "collections",
            Self::Processes => "processes",
            Self::Jobs => "jobs",
        }
    }
}

pub(super) struct Page<'a> {
    pub(super) entries: Vec<Entry<'a>>,
    links: Vec<Link<'a>>,
    /// How many entries all pages have, if the backend says so.
    pub(super) matched: Option<u64>,
}

pub(crate) struct Entry<'a> {
    pub(crate) id: String,
    /// That of an item, if it says so.
    pub(crate) collection: Option<String>,
    pub(super) title: Option<String>,
    pub(super) json: &'a str,
}

#[derive(Deserialize)]
pub(super) struct Link<'a> {
    #[serde(default)]
    rel: Cow<'a, str>,
    pub(super) href: Cow<'a, str>,
    pub(super) method: Option<String>,
    #[serde(borrow)]
    pub(super) body: Option<&'a RawValue>,
    #[serde(default)]
    pub(super) merge: bool,
    pub(super) headers: Option<serde_json::Map<String, Value>>,
    #[serde(skip)]
    json: &'a str,
}

#[derive(Default, Deserialize)]
struct Identity {
    id: Option<Value>,
    #[serde(rename = "jobID")]
    job: Option<Value>,
    collection: Option<Value>,
    title: Option<Value>,
}

impl<'a> Page<'a> {
    pub(super) fn read(body: &'a [u8], list: List) -> Result<Self, MediationError> {
        let unreadable = || {
            MediationError::backend(format!(
                "its reply is not a list of {} in JSON",
                list.member()
            ))
        };
        let text = str::from_utf8(body).map_err(|_| unreadable())?;
        let mut entries = None;
        let mut links = Vec::new();
        let mut matched = None;
        Walk::through_object(text, |walk, key| {
            match key {
                _ if key == list.member() => entries = Some(walk.list(Identity::take)?),
                "links" if walk.is_at('[') => links = walk.list(Link::take)?,
                "links" => walk.value::<()>().map(drop)?,
                "numberMatched" => matched = walk.value::<Value>()?.0.as_u64(),
                // Other members are not passed on, since they may sum up what is hidden.
                _ => walk.value::<IgnoredAny>().map(drop)?,
            }
            Some(())
        })
        .ok_or_else(unreadable)?;
        let entries: Option<_> = entries
            .ok_or_else(unreadable)?
            .into_iter()
            .map(|(identity, json)| Entry::new(identity, json, list))
            .collect();
        Ok(Self {
            entries: entries
                .ok_or_else(|| MediationError::backend("an entry of its listing has no id"))?,
            links,
            matched,
        })
    }

    pub(super) fn position_of(&self, key: &str) -> Option<usize> {
        self.entries.iter().position(|entry| entry.key() == key)
    }

    pub(super) fn next(&self) -> Option<&Link<'a>> {
        self.links.iter().find(|link| link.rel == "next")
    }

    /// The links that say nothing of the entries, nor of what the backend was asked.
    pub(super) fn plain_links(&self) -> Vec<String> {
        let is_plain = |link: &&Link<'_>| {
            let rel = link.rel.rsplit('/').next().unwrap_or_default();
            let is_around = [
                "root",
                "parent",
                "collection",
                "up",
                "queryables",
                "sortables",
            ]
            .contains(&rel);
            let query = link.href.split_once('?').map_or("", |(_, query)| query);
            is_around && link.body.is_none() && matches!(query, "" | "f=json")
        };
        self.links
            .iter()
            .filter(is_plain)
            .map(|link| link.json.to_owned())
            .collect()
    }
}

impl<'a> Link<'a> {
    fn take(walk: &mut Walk<'a>) -> Option<Self> {
        let (link, json) = walk.value()?;
        Some(Self { json, ..link })
    }
}

impl Identity {
    /// That of the next entry, and the entry's text.
    fn take<'a>(walk: &mut Walk<'a>) -> Option<(Self, &'a str)> {
        if walk.is_at('{') {
            return walk.value();
        }
        // Weaver lists bare ids, unless it is asked for details.
        let (id, json) = walk.value()?;
        Some((
            Self {
                id,
                ..Self::default()
            },
            json,
        ))
    }
}

impl<'a> Entry<'a> {
    fn new(identity: Identity, json: &'a str, list: List) -> Option<Self> {
        let text = |value: Option<Value>| match value? {
            Value::String(text) => Some(text),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        };
        Some(Self {
            id: text(identity.job.filter(|_| list == List::Jobs).or(identity.id))?,
            collection: text(identity.collection),
            title: text(identity.title),
            json,
        })
    }

    /// What tells it from the other entries.
    pub(super) fn key(&self) -> String {
        format!(
            "{}/{}",
            self.collection.as_deref().unwrap_or_default(),
            self.id
        )
    }
}
