//! The pages of Network Mode.

mod consent;
mod nodes;

pub(crate) use self::consent::linked_page;
use crate::routing::Route;

pub(super) fn routes() -> Vec<Route> {
    nodes::routes()
        .into_iter()
        .chain(consent::routes())
        .collect()
}
