//! What each endpoint needs.

use magpie_core::Extent::{Exact, Inside, Throughout};
use magpie_core::Permission;

use super::endpoint::Endpoint;
use super::{search, writes};
use crate::json_api::Inquiry;
use crate::{Questions, Refusal};

pub(super) fn ask_about(
    inquiry: &Inquiry<'_>,
    names: &[&str],
    asked: &mut Questions,
) -> Result<(), Refusal> {
    asked.expect_links();
    match Endpoint::of(inquiry.request, names) {
        Endpoint::Description(_) | Endpoint::Collections => {
            inquiry.ask_for_entry(asked);
            inquiry.ask_for_names(&inquiry.tree.collections, asked);
        }
        Endpoint::OpenPage => inquiry.ask_for_open_page(asked)?,
        Endpoint::Record => inquiry.ask_about(names, Permission::READ, Exact, asked),
        Endpoint::Items { .. } => {
            let extent = if inquiry.can_filter {
                Inside
            } else {
                Throughout
            };
            inquiry.ask_about(names, Permission::READ, extent, asked);
        }
        Endpoint::Search => search::ask_about(inquiry, asked)?,
        Endpoint::AddCollection => writes::ask_to_add_collection(inquiry, asked)?,
        Endpoint::AddItems { collection } => writes::ask_to_add_items(inquiry, collection, asked)?,
        Endpoint::Change { collection, item } => {
            inquiry.ask_about(names, Permission::WRITE, Exact, asked);
            // The reply has the whole record.
            if inquiry.request.method() == "PATCH" {
                inquiry.ask_about(names, Permission::READ, Exact, asked);
            }
            writes::check_change(inquiry, collection, item, asked)?;
        }
        Endpoint::DeleteCollection => {
            inquiry.ask_about(names, Permission::WRITE, Throughout, asked)
        }
        Endpoint::DeleteItem => inquiry.ask_about(names, Permission::WRITE, Exact, asked),
        Endpoint::Unknown => inquiry.ask_about_unknown(names, asked),
    }
    Ok(())
}
