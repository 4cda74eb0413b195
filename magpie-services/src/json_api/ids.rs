//! The ids in a request's parameters, in its body, or in a reply.

use smallvec::SmallVec;

use crate::Refusal;
use crate::path::{refuse_control_characters, refuse_dots};
use crate::query::Query;
use crate::routes::Place;

/// Where an id leads. It is walked like a path.
pub(crate) fn by_id<'a>(parent: &Place<'a>, id: &str) -> Result<Place<'a>, Refusal> {
    let names: SmallVec<[&str; 4]> = id.split('/').filter(|name| !name.is_empty()).collect();
    if names.is_empty()
        || refuse_dots(&names)
            .and(refuse_control_characters(id))
            .is_err()
    {
        return Err(Refusal::unreadable(
            "an id is empty, or has a control character or a segment . or ..",
        ));
    }
    Ok(parent.down(&names))
}

/// The ids in the parameter `collections`, with and without outer blanks.
pub(crate) struct NamedCollections {
    pub(crate) ids: Vec<String>,
    /// Whether there are some, and no backend could take the request to cover others.
    pub(crate) is_exhaustive: bool,
}

impl NamedCollections {
    /// `keys` are those of all parameters.
    pub(crate) fn new<'a>(
        ids: impl Iterator<Item = &'a str>,
        mut keys: impl Iterator<Item = &'a str>,
    ) -> Self {
        let mut all: Vec<String> = ids
            .flat_map(|id| [id, id.trim()])
            .filter(|id| !id.is_empty())
            .map(str::to_owned)
            .collect();
        all.dedup();
        // Some backends take a list in JSON, a pattern, or an id that is encoded twice.
        let is_plain =
            |id: &String| !id.contains(['[', ']', '{', '}', '"', '\'', '*', '%', ';', '&', ',']);
        // Early drafts of STAC had `ids` overrule every other parameter.
        let may_widen = |key: &str| {
            key == "ids" || (key != "collections" && key.to_lowercase().contains("collection"))
        };
        Self {
            is_exhaustive: !all.is_empty() && all.iter().all(is_plain) && !keys.any(may_widen),
            ids: all,
        }
    }
}

/// What a query names. Every value of a repeated key counts.
pub(crate) fn named_collections(query: &Query) -> NamedCollections {
    let ids = query.values("collections").flat_map(|list| list.split(','));
    let mut named = NamedCollections::new(ids, query.keys());
    named.is_exhaustive &= query
        .values("collections")
        .all(|list| !list.trim_matches([',', ' ']).is_empty());
    named
}
