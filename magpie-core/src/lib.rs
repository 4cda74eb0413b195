//! The permission model of Magpie: who holds what on which resource, and who wins.
//!
//! A [`Policy`] holds everything that a decision needs. It is advanced by [`Change`]s, and cloning
//! it costs the same whatever its size, so readers keep an immutable snapshot while a writer
//! prepares the next. This crate does no I/O and reads no clock.
//!
//! ```
//! use magpie_core::{Change, Grant, Holder, Permission, Policy, Question, ResourceType, Service, User};
//!
//! let mut policy = Policy::new();
//! let ann = policy.next_ids().user;
//! let tds = policy.next_ids().resource;
//! policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
//! policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://localhost:8080")))?;
//! let climate = policy.next_ids().resource;
//! policy.apply(&Change::create_resource(climate, tds, "climate", ResourceType::Directory))?;
//! policy.apply(&Change::Grant(Grant::new(Holder::User(ann), climate, "read".parse()?)))?;
//!
//! let ann = policy.principal(ann).ok_or("no such user")?;
//! assert!(ann.decide(Question::below(Permission::READ, climate)).is_allowed());
//! assert!(!ann.decide(Question::exact(Permission::READ, tds)).is_allowed());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accounts;
mod change;
mod collections;
mod decision;
mod grant;
mod ids;
mod inventory;
mod names;
#[doc(hidden)]
pub mod network;
mod period;
mod permission;
mod permission_set;
mod policy;
mod principal;
mod question;
mod resource_type;
mod secret;
mod service;
#[doc(hidden)]
pub mod stewardship;
mod ticket;

pub use accounts::{Group, Roles, Token, User, UserStatus};
pub use change::{Change, ChangeError, MAX_DEPTH};
pub use decision::{Decision, Reason};
pub use grant::{Grant, Holder};
pub use ids::{GroupId, NextIds, ResourceId, TokenId, UserId};
pub use inventory::{Inventory, InventoryRecord, KnownLayer};
pub use names::{
    Email, GroupName, NameError, ResourceName, ServiceName, UserName, fold_name, is_plain_name,
};
pub use period::Period;
pub use permission::{Permission, PermissionError};
pub use permission_set::{Access, PermissionSet, Scope};
#[doc(hidden)]
pub use policy::Topic;
pub use policy::{Policy, Resource};
pub use principal::Principal;
pub use question::{Extent, Question};
pub use resource_type::{ResourceType, UnknownResourceType};
pub use secret::Secret;
pub use service::{DiscoveryOptions, GatewayOptions, Service};
pub use ticket::{Ticket, TicketKey};
