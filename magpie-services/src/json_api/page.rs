//! One page of a backend's listing.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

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
    #[serde(skip)]
    json: &'a str,
}

/// Other members are not passed on, since they may sum up what is hidden.
#[derive(Deserialize)]
struct Members<'a> {
    #[serde(borrow)]
    features: Option<Vec<&'a RawValue>>,
    collections: Option<Vec<&'a RawValue>>,
    processes: Option<Vec<&'a RawValue>>,
    jobs: Option<Vec<&'a RawValue>>,
    links: Option<Vec<&'a RawValue>>,
    #[serde(rename = "numberMatched")]
    matched: Option<Value>,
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
        let members: Members<'a> = serde_json::from_slice(body).map_err(|_| unreadable())?;
        let entries = match list {
            List::Items => members.features,
            List::Collections => members.collections,
            List::Processes => members.processes,
            List::Jobs => members.jobs,
        };
        let entries = entries.ok_or_else(unreadable)?.into_iter();
        let entries = entries
            .map(|entry| Entry::read(entry.get(), list))
            .collect::<Option<_>>();
        let mut links = Vec::new();
        for json in members.links.unwrap_or_default() {
            let link: Link<'a> = serde_json::from_str(json.get()).map_err(|_| unreadable())?;
            links.push(Link {
                json: json.get(),
                ..link
            });
        }
        Ok(Self {
            entries: entries
                .ok_or_else(|| MediationError::backend("an entry of its listing has no id"))?,
            links,
            matched: members.matched.as_ref().and_then(Value::as_u64),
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

impl<'a> Entry<'a> {
    fn read(json: &'a str, list: List) -> Option<Self> {
        let identity = match json.as_bytes().first()? {
            b'{' => serde_json::from_str(json).ok()?,
            // Weaver lists bare ids, unless it is asked for details.
            _ => Identity {
                id: Some(serde_json::from_str(json).ok()?),
                ..Identity::default()
            },
        };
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
