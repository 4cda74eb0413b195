//! Network Mode. While it is off, each route answers 501 to those who may call it.

mod linking;
mod nodes;
mod remote_users;
mod tokens;

pub(super) use self::tokens::sign_in;
use crate::routing::Route;

pub(super) fn routes() -> Vec<Route> {
    let areas = [
        nodes::routes(),
        remote_users::routes(),
        tokens::routes(),
        linking::routes(),
    ];
    areas.into_iter().flatten().collect()
}
