//! One page of a backend's listing.

use crate::query::{Query, decode_form};
use crate::xml::Node;

/// How many entries a page has at most.
pub(super) const LARGEST_PAGE: usize = 1000;

pub(super) struct Page {
    /// Sorted by name.
    pub(super) entries: Vec<Entry>,
    pub(super) is_truncated: bool,
    /// The backend's own way to go on.
    pub(super) token: Option<String>,
}

/// A bucket, a key or a common prefix.
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) is_prefix: bool,
    /// The other elements that the backend has for it, such as its size.
    pub(super) details: String,
}

impl Page {
    /// The query for the first page of a bucket's keys.
    pub(super) fn query(prefix: &str, delimiter: &str) -> Query {
        let mut query = Query::default();
        query.push("list-type", 2);
        // XML cannot hold every key.
        query.push("encoding-type", "url");
        for (key, value) in [("prefix", prefix), ("delimiter", delimiter)] {
            if !value.is_empty() {
                query.push(key, value);
            }
        }
        query
    }

    pub(super) fn of_keys(body: &[u8]) -> Result<Self, String> {
        let (text, root) = parse(body, "ListBucketResult")?;
        let is_encoded = root.text_of("EncodingType") == Some("url");
        let mut entries = Vec::new();
        for node in &root.children {
            let mut entry = match node.name.as_str() {
                "Contents" => Entry::read(text, node, "Key")?,
                "CommonPrefixes" => Entry::read(text, node, "Prefix")?,
                _ => continue,
            };
            if is_encoded {
                entry.name =
                    decode_form(&entry.name).map_err(|_| "a key of its listing is not UTF-8")?;
            }
            entries.push(entry);
        }
        entries.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(Self {
            entries,
            is_truncated: root.text_of("IsTruncated").map(str::trim) == Some("true"),
            token: token_in(&root, "NextContinuationToken"),
        })
    }

    pub(super) fn of_buckets(body: &[u8]) -> Result<Self, String> {
        let (text, root) = parse(body, "ListAllMyBucketsResult")?;
        let buckets = root
            .children_named("Buckets")
            .flat_map(|list| list.children_named("Bucket"));
        let mut entries: Vec<_> = buckets
            .map(|node| Entry::read(text, node, "Name"))
            .collect::<Result<_, _>>()?;
        entries.sort_by(|one, other| one.name.cmp(&other.name));
        let token = token_in(&root, "ContinuationToken");
        Ok(Self {
            entries,
            is_truncated: token.is_some(),
            token,
        })
    }

    /// Makes the query one for the page after this. Returns whether there is one.
    pub(super) fn advance(&self, query: &mut Query) -> Result<bool, String> {
        match (&self.token, self.entries.last()) {
            _ if !self.is_truncated => return Ok(false),
            (Some(token), _) => query.set("continuation-token", token),
            (None, Some(last)) => start_after(query, &last.end()),
            (None, None) => {
                return Err(
                    "its listing is cut short, and does not say where it goes on".to_owned(),
                );
            }
        }
        Ok(true)
    }
}

impl Entry {
    fn read(document: &str, node: &Node, name_element: &str) -> Result<Self, String> {
        let name = node
            .text_of(name_element)
            .ok_or("an entry of its listing has no name")?;
        let others = node
            .children
            .iter()
            .filter(|child| child.name != name_element);
        Ok(Self {
            name: name.to_owned(),
            is_prefix: name_element == "Prefix",
            details: others
                .filter_map(|child| document.get(child.span.clone()))
                .collect(),
        })
    }

    /// A place after everything that it stands for.
    pub(super) fn end(&self) -> String {
        if self.is_prefix {
            end_of(&self.name)
        } else {
            self.name.clone()
        }
    }
}

/// A place after every key that starts so, and before any other.
pub(super) fn end_of(prefix: &str) -> String {
    format!("{prefix}{}", char::MAX)
}

pub(super) fn start_after(query: &mut Query, place: &str) {
    query.remove("continuation-token");
    query.set("start-after", place);
}

fn token_in(root: &Node, element: &str) -> Option<String> {
    root.text_of(element)
        .filter(|token| !token.is_empty())
        .map(str::to_owned)
}

fn parse<'a>(body: &'a [u8], root_name: &str) -> Result<(&'a str, Node), String> {
    let text = str::from_utf8(body)
        .unwrap_or_default()
        .trim_start_matches('\u{feff}');
    match Node::parse(text) {
        Ok(root) if root.name == root_name => Ok((text, root)),
        _ => Err(format!("its reply is not a {root_name} in XML")),
    }
}
