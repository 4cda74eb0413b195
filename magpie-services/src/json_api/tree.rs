//! The questions that STAC and the OGC APIs have in common.

use magpie_core::{Extent, Permission, Principal};

use super::ids::{by_id, named_collections};
use crate::query::Query;
use crate::routes::{Place, permission_for};
use crate::{Questions, Refusal, Request};

/// The routes of one service, from the API's root.
pub(crate) struct Tree<'a> {
    pub(crate) top: Place<'a>,
    pub(crate) collections: Place<'a>,
}

impl Tree<'_> {
    /// Whether no collection, and nothing in one, is hidden from the caller.
    pub(crate) fn shows_all_collections(&self, caller: Principal<'_>) -> bool {
        self.collections
            .allows(caller, Permission::READ, Extent::Throughout)
    }
}

/// Whether the caller may read the description of what has this id.
pub(crate) fn shows_entry(caller: Principal<'_>, parent: &Place<'_>, id: &str) -> bool {
    by_id(parent, id).is_ok_and(|place| place.allows(caller, Permission::READ, Extent::Exact))
}

/// One request, while its questions are found.
pub(crate) struct Inquiry<'a> {
    pub(crate) request: &'a Request<'a>,
    pub(crate) tree: Tree<'a>,
    /// Whether the proxy will filter the reply, if that is a listing.
    pub(crate) can_filter: bool,
    /// Whether the service keeps the names of hidden collections and processes to itself.
    pub(super) hides_names: bool,
}

impl Inquiry<'_> {
    /// What every entry point needs.
    pub(crate) fn ask_for_entry(&self, asked: &mut Questions) {
        self.tree.top.ask(Permission::READ, Extent::Exact, asked);
    }

    /// Asks about a reply that names what is under `parent`.
    pub(crate) fn ask_for_names(&self, parent: &Place<'_>, asked: &mut Questions) {
        if self.hides_names && !self.can_filter {
            parent.ask(Permission::READ, Extent::Throughout, asked);
        }
    }

    /// Asks about an entry point that is no listing. The root's `queryables` may be those of some collections.
    pub(crate) fn ask_for_open_page(&self, asked: &mut Questions) -> Result<(), Refusal> {
        self.ask_for_entry(asked);
        for id in named_collections(&Query::parse(self.request.query())?).ids {
            by_id(&self.tree.collections, &id)?.child("queryables").ask(
                Permission::READ,
                Extent::Exact,
                asked,
            );
        }
        Ok(())
    }

    /// Asks about a path. Some servers take `roads.json` for `roads`, so that counts too if it is registered.
    pub(crate) fn ask_about(
        &self,
        names: &[&str],
        permission: Permission,
        extent: Extent,
        asked: &mut Questions,
    ) {
        self.tree.top.down(names).ask(permission, extent, asked);
        if let Some((last, above)) = names.split_last()
            && without_format(last) != *last
        {
            let namesake = self.tree.top.down(above).child(without_format(last));
            if namesake.is_registered() {
                namesake.ask(permission, extent, asked);
            }
        }
    }

    /// Asks about a path that we do not know. It may give away anything of its collection, or of all.
    pub(crate) fn ask_about_unknown(&self, names: &[&str], asked: &mut Questions) {
        let permission = permission_for(self.request);
        self.ask_about(names, permission, Extent::Exact, asked);
        let collections = &self.tree.collections;
        let covered = match names {
            ["collections", collection, _, ..] => collections.child(collection),
            _ if collections.is_registered() => collections.clone(),
            _ => return,
        };
        // A query may be posted.
        asked.ask_unless_denied(
            covered.questions(permission, Extent::Throughout),
            covered.questions(Permission::READ, Extent::Throughout),
        );
    }
}

/// A segment without an ending such as `.json`.
pub(crate) fn without_format(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((stem, "json" | "geojson" | "jsonld" | "html" | "xml")) => stem,
        _ => name,
    }
}

/// Whether a `GET` of this path tells nothing of any collection.
pub(crate) fn is_open_page(names: &[&str]) -> bool {
    match names {
        ["conformance" | "api.html" | "queryables"] | ["static", _, ..] => true,
        [first, ..] => first.eq_ignore_ascii_case("tileMatrixSets"),
        [] => false,
    }
}
