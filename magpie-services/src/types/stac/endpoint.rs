//! What a method and a path mean in a STAC API.

use crate::Request;
use crate::json_api::{Description, is_open_page};

#[derive(Clone, Copy)]
pub(super) enum Endpoint<'a> {
    Description(Description),
    OpenPage,
    Collections,
    /// One collection's description, or one item.
    Record,
    Items {
        collection: &'a str,
    },
    Search,
    AddCollection,
    /// A `PUT` or a `PATCH`.
    Change {
        collection: &'a str,
        item: Option<&'a str>,
    },
    AddItems {
        collection: &'a str,
    },
    DeleteCollection,
    DeleteItem,
    Unknown,
}

impl<'a> Endpoint<'a> {
    /// `names` are those that follow the root.
    pub(super) fn of(request: &Request<'_>, names: &[&'a str]) -> Self {
        let method = if request.is_read() {
            "GET"
        } else {
            request.method()
        };
        match (method, names) {
            ("GET", ["collections"]) => Self::Collections,
            (
                "GET",
                ["collections", _]
                | ["collections", _, "queryables" | "sortables"]
                | ["collections", _, "items", _],
            ) => Self::Record,
            ("GET", ["collections", collection, "items"]) => Self::Items { collection },
            ("GET" | "POST", ["search"]) => Self::Search,
            ("GET", _) if is_open_page(names) => Self::OpenPage,
            ("GET", _) => Description::at(names).map_or(Self::Unknown, Self::Description),
            ("POST", ["collections"]) => Self::AddCollection,
            ("POST", ["collections", collection, "items" | "bulk_items"]) => {
                Self::AddItems { collection }
            }
            ("PUT" | "PATCH", ["collections", collection]) => Self::Change {
                collection,
                item: None,
            },
            ("PUT" | "PATCH", ["collections", collection, "items", item]) => Self::Change {
                collection,
                item: Some(item),
            },
            ("DELETE", ["collections", _]) => Self::DeleteCollection,
            ("DELETE", ["collections", _, "items", _]) => Self::DeleteItem,
            _ => Self::Unknown,
        }
    }

    pub(super) fn has_body_to_read(self) -> bool {
        matches!(
            self,
            Self::Search | Self::AddCollection | Self::Change { .. } | Self::AddItems { .. }
        )
    }
}
