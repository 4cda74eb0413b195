//! Making the page that a backend would give if what is hidden did not exist.

use serde_json::{Value, json};

use super::call::Call;
use super::cursor::Cursor;
use super::page::{Entry, List, Page};
use crate::mediation::{Errand, MediationError, Reply};
use crate::query::Query;

const CURSOR: &str = "cursor";
/// A backend's own ways to say where a page starts. pgstac's token names an item, and tells whether it exists.
const BACKEND_PLACES: [&str; 5] = ["token", "page", "skip", "startindex", "next"];
/// A backend that fails on a filter would tell, by failing, what a hidden record holds.
const EXPRESSIONS: [&str; 2] = ["filter", "query"];
const MOST_PARAMETERS: usize = 200;
/// On how many pages a cursor's entry is looked for. New entries push it back.
const PAGES_SEARCHED: usize = 4;
const LARGEST_LIMIT: usize = 10_000;
/// How many entries the backend is asked for at once, at most.
pub(super) const LARGEST_FETCH: usize = 1000;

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
    /// How many entries can be visible, if that is known. After so many, no more pages are read.
    pub(crate) most_visible: Option<usize>,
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
        check_keys(&own, list)?;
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
            most_visible: None,
        })
    }

    /// The page, with the entries that `shows` takes.
    pub(crate) async fn compose(
        mut self,
        shows: impl Fn(&Entry<'_>) -> bool,
    ) -> Result<Reply, MediationError> {
        let (mut call, mut reply, mut start) = match self.cursor.take() {
            Some(cursor) => {
                self.offset = 0;
                self.most_visible = None;
                self.resume(cursor).await?
            }
            None => match self.begin().await? {
                // The error about a later page may quote the backend's token, so only this one is passed on.
                (_, reply) if reply.status >= 400 => return Ok(reply),
                (call, reply) => (call, reply, 0),
            },
        };
        let mut left_to_skip = self.offset;
        let mut gathered = Gathered::default();
        for number in 1..=MediationError::MOST_PAGES {
            let page = read_page(&reply, self.list)?;
            if number == 1 {
                gathered.links = page.plain_links();
                gathered.matched = page.matched;
                gathered.entries.reserve(reply.body.len());
            }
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
            let found = self.offset - left_to_skip + gathered.count;
            let Some(link) = page
                .next()
                .filter(|_| self.most_visible.is_none_or(|most| found < most))
            else {
                return self.finish(gathered, None);
            };
            call = call.following(link, &urls_of(self.errand))?;
            if has_hidden && self.list == List::Items {
                widen(&mut call, page.entries.len());
            }
            if number < MediationError::MOST_PAGES {
                reply = self.fetch(&call).await?;
                start = 0;
            }
        }
        Err(MediationError::too_many_pages())
    }

    async fn fetch(&self, call: &Call) -> Result<Reply, MediationError> {
        self.errand.proxy.fetch(call.to_backend()).await
    }

    /// The backend's first page. pygeoapi can be set to refuse a limit above its own.
    async fn begin(&self) -> Result<(Call, Reply), MediationError> {
        let mut call = self.first.clone();
        let mut reply = self.fetch(&call).await?;
        if reply.status == 400 {
            call.take("limit");
            reply = self.fetch(&call).await?;
        }
        Ok((call, reply))
    }

    /// The page that has the cursor's entry now, and its place there.
    async fn resume(&self, cursor: Cursor) -> Result<(Call, Reply, usize), MediationError> {
        let own_call = self.first.changed_by(cursor.page);
        let mut call = own_call.clone();
        let mut own_reply = None;
        for _ in 0..PAGES_SEARCHED {
            let reply = self.fetch(&call).await?;
            let page = read_page(&reply, self.list)?;
            if let Some(index) = page.position_of(&cursor.entry) {
                return Ok((call, reply, index));
            }
            let next = page
                .next()
                .map(|link| call.following(link, &urls_of(self.errand)));
            own_reply.get_or_insert(reply);
            match next.transpose()? {
                Some(next) => call = next,
                None => break,
            }
        }
        Ok((own_call, own_reply.unwrap_or_default(), cursor.index))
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
        // The entries may be megabytes, so the page is built around them.
        let mut body = gathered.entries;
        body.insert_str(0, &format!(r#"{{{start}"{}":["#, self.list.member()));
        body += &format!(
            r#"],"links":[{}],"numberReturned":{}{matched}}}"#,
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

fn check_keys(call: &Call, list: List) -> Result<(), MediationError> {
    if call.keys().count() > MOST_PARAMETERS {
        return Err(MediationError::request(format!(
            "it has more than the limit of {MOST_PARAMETERS} parameters"
        )));
    }
    for key in call.keys().map(str::to_ascii_lowercase) {
        if BACKEND_PLACES.contains(&key.as_str()) {
            return Err(MediationError::request(format!(
                "{key} cannot be used on a filtered listing; follow its next link"
            )));
        }
        if list == List::Collections && EXPRESSIONS.contains(&key.as_str()) {
            return Err(MediationError::request(format!(
                "{key} needs a caller who may read every collection"
            )));
        }
    }
    Ok(())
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
