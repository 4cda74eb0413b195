//! What STAC and the OGC APIs share: a root, collections, and listings in JSON that are paged by links.

mod body;
mod call;
mod cursor;
mod description;
mod discovery;
mod ids;
mod page;
mod paging;
mod root;
mod tree;
mod walk;

pub(crate) use self::body::{Object, checked_json};
pub(crate) use self::call::Call;
pub(crate) use self::description::{Description, compose_description};
pub(crate) use self::discovery::discover_list;
pub(crate) use self::ids::{NamedCollections, by_id, named_collections};
pub(crate) use self::page::List;
pub(crate) use self::paging::{Listing, all_ids};
pub(crate) use self::root::Root;
pub(crate) use self::tree::{Inquiry, Tree, is_open_page, shows_entry, without_format};
