//! Making the page that a backend would give if what is hidden did not exist.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::call::{Call, Difference};
use super::page::{Entry, List, Page};
use crate::mediation::{Errand, MediationError, Reply};
use crate::query::Query;

const CURSOR: &str = "cursor";
/// A backend's own ways to say where a page starts. pgstac's token names an item, and tells whether it exists.
const BACKEND_PLACES: [&str; 5] = ["token", "page", "skip", "startindex", "next"];
const LARGEST_LIMIT: usize = 10_000;
/// How many entries the backend is asked for at once, at most.
pub(super) const LARGEST_FETCH: usize = 1000;
/// A cursor's length would tell that of a hidden id, so it is padded to a multiple of this.
const CURSOR_STEP: usize = 256;

/// One page that a caller has asked for.
pub(crate) struct Listing<'a> {
    errand: Errand<'a>,
    list: List,
    /// The caller's request, without its cursor.
    own: Call,
    /// What the backend is asked for its first page.
    pub(crate) first: Call,
    limit: usize,
    offset: usize,
    cursor: Option<Cursor>,
    /// Whether nothing is hidden of what the backend is asked for, so that its count can be told.
    pub(crate) is_whole: bool,
}

/// Where the next visible entry is.
#[derive(Serialize, Deserialize)]
struct Cursor {
    /// From the backend's first page to the one that has the entry.
    page: Difference,
    entry: String,
    /// Its place on that page, in case it has gone.
    index: usize,
}

/// The page so far.
#[derive(Default)]
struct Gathered {
    /// Separated by commas.
    entries: String,
    count: usize,
    links: Vec<String>,
    matched: Option<u64>,
}

impl<'a> Listing<'a> {
    /// `path` is the listing's, under the service.
    pub(crate) fn new(
        errand: Errand<'a>,
        list: List,
        path: String,
    ) -> Result<Self, MediationError> {
        let mut own = Call::of(&errand.context.request, path)?;
        let cursor = match own.query.remove(CURSOR) {
            Some(sealed) => Some(Cursor::open(errand, &own, &sealed)?),
            None => None,
        };
        if let Some(key) = own
            .keys()
            .find(|key| BACKEND_PLACES.contains(&key.to_ascii_lowercase().as_str()))
        {
            return Err(MediationError::request(format!(
                "{key} cannot be used on a filtered listing; follow its next link"
            )));
        }
        let mut first = own.clone();
        let default_limit = if list == List::Items {
            10
        } else {
            LARGEST_FETCH
        };
        let limit = take_number(&mut first, "limit", 1)?
            .unwrap_or(default_limit)
            .min(LARGEST_LIMIT);
        let offset = take_number(&mut first, "offset", 0)?.unwrap_or(0);
        let is_post = first.is_post();
        first.query.retain(|key| {
            !is_post && !["f", "limit", "offset"].contains(&key.to_ascii_lowercase().as_str())
        });
        // One more entry tells whether a next page is due. pygeoapi cuts its other lists short without a next link.
        let wanted = match list {
            List::Items => offset.saturating_add(limit + 1),
            _ => LARGEST_FETCH,
        };
        first.set("limit", wanted.min(LARGEST_FETCH));
        Ok(Self {
            errand,
            list,
            own,
            first,
            limit,
            offset,
            cursor,
            is_whole: false,
        })
    }

    /// The page, with the entries that `shows` takes.
    pub(crate) async fn compose(
        mut self,
        shows: impl Fn(&Entry<'_>) -> bool,
    ) -> Result<Reply, MediationError> {
        let mut call = self.first.clone();
        let mut resumed = None;
        let mut left_to_skip = self.offset;
        if let Some(cursor) = self.cursor.take() {
            call = self.first.changed_by(cursor.page);
            resumed = Some((cursor.entry, cursor.index));
            left_to_skip = 0;
        }
        let mut gathered = Gathered::default();
        for number in 0..MediationError::MOST_PAGES {
            let reply = self.errand.proxy.fetch(call.to_backend()).await?;
            // The error about a later page may quote the backend's token.
            if reply.status >= 400 && number == 0 && resumed.is_none() {
                return Ok(reply);
            }
            let page = read_page(&reply, self.list)?;
            if number == 0 {
                gathered.links = page.plain_links();
                gathered.matched = page.matched;
            }
            let start = resumed.take().map_or(0, |(key, index)| {
                page.entries
                    .iter()
                    .position(|entry| entry.key() == key)
                    .unwrap_or(index)
            });
            let mut has_hidden = false;
            for (index, entry) in page.entries.iter().enumerate().skip(start) {
                if !shows(entry) {
                    has_hidden = true;
                } else if left_to_skip > 0 {
                    left_to_skip -= 1;
                } else if gathered.count < self.limit {
                    gathered.add(entry);
                } else {
                    let cursor = Cursor {
                        page: self.first.difference_to(&call),
                        entry: entry.key(),
                        index,
                    };
                    return self.finish(gathered, Some(cursor));
                }
            }
            let Some(link) = page.next() else {
                return self.finish(gathered, None);
            };
            call = call.following(link, &urls_of(self.errand))?;
            if has_hidden {
                widen(&mut call, page.entries.len());
            }
        }
        Err(MediationError::too_many_pages())
    }

    /// The page of a caller from whom everything is hidden.
    pub(crate) fn empty(self) -> Result<Reply, MediationError> {
        self.finish(Gathered::default(), None)
    }

    fn finish(&self, gathered: Gathered, cursor: Option<Cursor>) -> Result<Reply, MediationError> {
        let (content_type, start) = match self.list {
            List::Items => ("application/geo+json", r#""type":"FeatureCollection","#),
            _ => ("application/json", ""),
        };
        let mut links = gathered.links;
        let mut this = self.own.clone();
        this.query = Query::parse(self.errand.context.request.query())?;
        links.push(self.link("self", content_type, &this));
        if let Some(cursor) = cursor {
            this.query.set(CURSOR, cursor.seal(self.errand, &self.own)?);
            links.push(self.link("next", content_type, &this));
        }
        let matched = match gathered.matched {
            Some(count) if self.is_whole => format!(r#","numberMatched":{count}"#),
            _ => String::new(),
        };
        let body = format!(
            r#"{{{start}"{}":[{}],"links":[{}],"numberReturned":{}{matched}}}"#,
            self.list.member(),
            gathered.entries,
            links.join(","),
            gathered.count,
        );
        Ok(Reply::new(200, content_type, body))
    }

    fn link(&self, rel: &str, content_type: &str, call: &Call) -> String {
        let href = json!(
            [
                self.errand.context.public_url.trim_end_matches('/'),
                &call.target()
            ]
            .concat()
        );
        let method = match call.json() {
            Some(body) => format!(r#""POST","body":{body}"#),
            None => r#""GET""#.to_owned(),
        };
        format!(r#"{{"rel":"{rel}","type":"{content_type}","href":{href},"method":{method}}}"#)
    }
}

impl Gathered {
    fn add(&mut self, entry: &Entry<'_>) {
        if self.count > 0 {
            self.entries.push(',');
        }
        self.entries.push_str(entry.json);
        self.count += 1;
    }
}

impl Cursor {
    fn seal(&self, errand: Errand<'_>, request: &Call) -> Result<String, MediationError> {
        let mut plain = json!(self).to_string().into_bytes();
        plain.resize(plain.len().next_multiple_of(CURSOR_STEP), b' ');
        errand.proxy.seal(request.fingerprint().as_bytes(), &plain)
    }

    fn open(errand: Errand<'_>, request: &Call, sealed: &str) -> Result<Self, MediationError> {
        let plain = errand
            .proxy
            .unseal(request.fingerprint().as_bytes(), sealed);
        let cursor = plain.and_then(|plain| serde_json::from_slice(&plain).ok());
        cursor.ok_or_else(|| {
            MediationError::request("its cursor is damaged, or is of another caller or request")
        })
    }
}

/// The ids of all pages of one of the backend's listings.
pub(crate) async fn all_ids(
    errand: Errand<'_>,
    list: List,
    path: String,
) -> Result<Vec<String>, MediationError> {
    let mut call = Call::get(path);
    call.set("limit", LARGEST_FETCH);
    let mut ids = Vec::new();
    for _ in 0..MediationError::MOST_PAGES {
        let reply = errand.proxy.fetch(call.to_backend()).await?;
        let page = read_page(&reply, list)?;
        ids.extend(page.entries.iter().map(|entry| entry.id.clone()));
        match page.next() {
            Some(link) => call = call.following(link, &urls_of(errand))?,
            None => return Ok(ids),
        }
    }
    Err(MediationError::too_many_pages())
}

fn read_page(reply: &Reply, list: List) -> Result<Page<'_>, MediationError> {
    if reply.status != 200 {
        return Err(MediationError::backend(format!(
            "a page of its {} came with status {}",
            list.member(),
            reply.status
        )));
    }
    Page::read(&reply.body, list)
}

/// A backend may know itself by either.
fn urls_of(errand: Errand<'_>) -> [&str; 2] {
    [
        errand.context.public_url,
        &errand.context.destination.service().url,
    ]
}

/// Asks for more at once, so that a long run of hidden entries takes few pages.
fn widen(call: &mut Call, last_size: usize) {
    // A page's number would come to mean another place.
    let is_numbered = call.keys().any(|key| key == "page");
    if !is_numbered {
        call.set("limit", (last_size * 8).min(LARGEST_FETCH));
    }
}

fn take_number(call: &mut Call, key: &str, least: usize) -> Result<Option<usize>, MediationError> {
    let text = match call.take(key) {
        None => return Ok(None),
        Some(Value::String(text)) => text,
        Some(other) => other.to_string(),
    };
    match text.parse() {
        Ok(number) if number >= least => Ok(Some(number)),
        _ => Err(MediationError::request(format!(
            "{key} must be a whole number of at least {least}"
        ))),
    }
}
