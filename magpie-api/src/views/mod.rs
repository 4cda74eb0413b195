//! How things look in JSON and in words, for the REST API, the pages and the command alike.
//!
//! A view is made from the policy or from stored data, never from a request. The doc comments of
//! a type that derives `JsonSchema` are part of the OpenAPI document.

mod access_requests;
mod accounts;
mod audit;
mod dates;
mod deliveries;
mod discovery;
mod explanation;
mod inventory;
mod network;
mod offices;
mod permissions;
mod resources;
mod services;
mod tokens;
mod words;

pub(crate) use self::access_requests::RequestView;
pub(crate) use self::accounts::sorted;
pub use self::accounts::{GroupView, RegistrationView, UserView};
pub use self::audit::AuditEntry;
pub(crate) use self::audit::AuditPage;
pub(crate) use self::dates::{Dates, is_member_now};
pub(crate) use self::deliveries::FailedDelivery;
pub use self::discovery::Synced;
pub use self::explanation::{Asked, Explanation, GrantView, Reach, Ruling, Trial};
pub(crate) use self::inventory::InventoryView;
pub use self::network::{NodeView, RemoteUserView};
pub use self::offices::OfficeView;
pub(crate) use self::permissions::{Allowed, PermissionList, PermissionView};
pub use self::resources::LocatedResource;
pub(crate) use self::resources::{ResourceView, Tree, tree};
pub use self::services::StoredService;
pub(crate) use self::services::{ByType, Listing, ServiceView};
pub use self::tokens::TokenView;
pub use self::words::counted;
