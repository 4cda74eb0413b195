//! Buckets and keys, and the routes that they stand for.

use std::borrow::Cow;

use magpie_core::{Extent, Permission, Resource};
use percent_encoding::percent_decode_str;
use smallvec::SmallVec;

use crate::escape::percent_encode;
use crate::path::{DOTS, refuse_control_characters};
use crate::routes::Place;
use crate::{Questions, Refusal};

/// `BUCKET/KEY`, decoded. Either may be empty.
#[derive(Clone, Debug)]
pub(super) struct Location<'a>(Cow<'a, str>);

impl<'a> Location<'a> {
    /// Reads a path, or the source of a copy. It is decoded once, and `+` and `;` are plain characters.
    pub(super) fn parse(path: &'a str) -> Result<Self, Refusal> {
        let decoded = percent_decode_str(path.strip_prefix('/').unwrap_or(path)).decode_utf8();
        let location = Self(decoded.map_err(|_| Refusal::Path("is not UTF-8"))?);
        // An ARN, or Ceph's `tenant:bucket`, would be a second name for a bucket.
        if !location.0.is_empty() && !is_plain_word(location.bucket()) {
            return Err(Refusal::Path("does not start with the name of a bucket"));
        }
        check_key(&location.0)?;
        Ok(location)
    }

    pub(super) fn bucket(&self) -> &str {
        self.0.split('/').next().unwrap_or_default()
    }

    pub(super) fn key(&self) -> &str {
        self.0.split_once('/').map_or("", |(_, key)| key)
    }

    pub(super) fn bucket_in<'r>(&self, service: Resource<'r>) -> Place<'r> {
        Place::of(service).child(self.bucket())
    }

    /// As a path that every backend reads so.
    pub(super) fn encoded(&self) -> String {
        let mut path = format!("/{}", self.bucket());
        if !self.key().is_empty() {
            for segment in self.key().split('/') {
                path.extend(["/", &percent_encode(segment)]);
            }
        }
        path
    }
}

pub(super) fn is_plain_word(text: &str) -> bool {
    !text.is_empty()
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

/// Refuses a key, or the start of one, that a backend on a file system could take for a way out.
pub(super) fn check_key(key: &str) -> Result<(), Refusal> {
    refuse_control_characters(key)?;
    if key
        .split(['/', '\\'])
        .any(|segment| matches!(segment, "." | ".."))
    {
        return Err(DOTS);
    }
    Ok(())
}

/// Whether backends differ on which key this is.
pub(super) fn is_ambiguous(key: &str) -> bool {
    key.contains('\\') || key.starts_with('/') || key.contains("//")
}

/// What must be allowed for a key of a bucket. One that ends in a slash is something unregistered in its folder.
pub(super) fn covering<'a>(bucket: &Place<'a>, key: &str) -> (Place<'a>, Extent) {
    if is_ambiguous(key) {
        return (bucket.clone(), Extent::Throughout);
    }
    let names: SmallVec<[&str; 8]> = key.split('/').collect();
    (bucket.down(&names), Extent::Exact)
}

/// The folder that holds every key with this prefix.
pub(super) fn folder_of<'a>(bucket: &Place<'a>, prefix: &str) -> Place<'a> {
    match prefix.rsplit_once('/') {
        Some((folder, _)) if !is_ambiguous(prefix) => covering(bucket, folder).0,
        _ => bucket.clone(),
    }
}

pub(super) fn ask_about_key(
    bucket: &Place<'_>,
    key: &str,
    permission: Permission,
    asked: &mut Questions,
) {
    let (place, extent) = covering(bucket, key);
    place.ask(permission, extent, asked);
    // A backend on a file system takes `name/` for the file `name`.
    if let Some(file) = key.strip_suffix('/') {
        let (place, extent) = covering(bucket, file);
        place.ask(permission, extent, asked);
    }
}
