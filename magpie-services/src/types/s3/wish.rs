//! How a caller wants their listing, and writing it so.

use std::fmt::Write;

use quick_xml::escape::escape;

use super::operation::Operation;
use super::page::{Entry, LARGEST_PAGE, end_of};
use crate::escape::percent_encode;
use crate::mediation::{MediationError, Reply};
use crate::query::{Query, decode_form};

pub(super) const XML: &str = "application/xml";

/// How a caller wants their page of keys.
pub(super) struct Wish<'a> {
    is_version_2: bool,
    pub(super) delimiter: &'a str,
    pub(super) most: usize,
    /// The last entry that they have had.
    after: String,
    is_encoded: bool,
    pub(super) wants_owners: bool,
}

impl<'a> Wish<'a> {
    pub(super) fn read(operation: &'a Operation<'_>) -> Result<Self, MediationError> {
        let query = &operation.query;
        let is_version_2 = query.get("list-type") == Some("2");
        let after = match query
            .get("continuation-token")
            .filter(|token| is_version_2 && !token.is_empty())
        {
            Some(token) => decode_form(token)?,
            None => query
                .get(if is_version_2 {
                    "start-after"
                } else {
                    "marker"
                })
                .unwrap_or_default()
                .to_owned(),
        };
        Ok(Self {
            is_version_2,
            delimiter: query.get("delimiter").unwrap_or_default(),
            most: number_in(query, "max-keys")?
                .unwrap_or(LARGEST_PAGE)
                .min(LARGEST_PAGE),
            after,
            is_encoded: query.get("encoding-type") == Some("url"),
            wants_owners: !is_version_2 || query.get("fetch-owner") == Some("true"),
        })
    }

    /// The place after which the page starts. A common prefix stands for all of its keys.
    pub(super) fn start(&self, prefix: &str) -> String {
        let is_common_prefix = !self.delimiter.is_empty()
            && self
                .after
                .strip_prefix(prefix)
                .is_some_and(|rest| rest.ends_with('/'));
        if is_common_prefix {
            end_of(&self.after)
        } else {
            self.after.clone()
        }
    }

    pub(super) fn write(
        &self,
        operation: &Operation<'_>,
        entries: &[Entry],
        is_truncated: bool,
    ) -> Reply {
        let spelled = |name: &str| match self.is_encoded {
            true => percent_encode(name).replace("%2F", "/"),
            false => escape(name).into_owned(),
        };
        let mut content = String::new();
        let mut add =
            |element: &str, text: &str| _ = write!(content, "<{element}>{text}</{element}>");
        add("Name", operation.location.bucket());
        add("Prefix", &spelled(operation.prefix()));
        add("MaxKeys", &self.most.to_string());
        add("IsTruncated", &is_truncated.to_string());
        if !self.delimiter.is_empty() {
            add("Delimiter", self.delimiter);
        }
        if self.is_encoded {
            add("EncodingType", "url");
        }
        let last = entries.last().filter(|_| is_truncated);
        if self.is_version_2 {
            add("KeyCount", &entries.len().to_string());
            if let Some(start) = operation.query.get("start-after") {
                add("StartAfter", &spelled(start));
            }
            if operation.query.has("continuation-token") {
                add("ContinuationToken", &percent_encode(&self.after));
            }
            if let Some(last) = last {
                add("NextContinuationToken", &percent_encode(&last.name));
            }
        } else {
            add("Marker", &spelled(&self.after));
            if let Some(last) = last {
                add("NextMarker", &spelled(&last.name));
            }
        }
        for entry in entries.iter().filter(|entry| !entry.is_prefix) {
            add(
                "Contents",
                &format!("<Key>{}</Key>{}", spelled(&entry.name), entry.details),
            );
        }
        for entry in entries.iter().filter(|entry| entry.is_prefix) {
            add(
                "CommonPrefixes",
                &format!("<Prefix>{}</Prefix>", spelled(&entry.name)),
            );
        }
        xml_reply("ListBucketResult", &content)
    }
}

pub(super) fn number_in(query: &Query, key: &str) -> Result<Option<usize>, MediationError> {
    let number = query.get(key).map(str::parse).transpose();
    number.map_err(|_| MediationError::request(format!("{key} must be a whole number")))
}

pub(super) fn xml_reply(root: &str, content: &str) -> Reply {
    let document = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <{root} xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">{content}</{root}>"
    );
    Reply::new(200, XML, document)
}
