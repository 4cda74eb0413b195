//! Reads requests as their backends would, and decides them against a policy.
//!
//! A request is allowed only if every resource and operation that the backend could take it to mean is allowed. This
//! crate does no I/O and is tied to no HTTP library, so any proxy can link it.
//!
//! ```
//! use magpie_services::{Request, ServiceTypes, Site, SiteFile};
//!
//! let file = SiteFile::parse("site.yml", b"
//! providers:
//!   tds: {url: 'http://localhost:8080', type: thredds}
//! permissions:
//!   - {service: tds, resource: /public, type: directory, permission: read, group: anonymous}
//! ")?;
//! let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
//!
//! let caller = site.policy().anonymous();
//! let allows = |target| site.authorize(caller, &Request::new("GET", target)).is_allowed();
//! assert!(allows("/tds/dodsC/public/tas.nc.dds"));
//! assert!(!allows("/tds/dodsC/public/%2e%2e/private/pr.nc.dds"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod data_roots;
mod dates;
mod destination;
pub mod discovery;
mod draft;
mod escape;
mod interface;
mod json;
mod json_api;
mod level;
pub mod listing;
pub mod mediation;
pub mod ows;
mod path;
mod query;
mod questions;
mod reading;
mod refusal;
mod refusal_form;
mod request;
mod routes;
mod service_types;
mod site;
pub mod site_file;
mod switches;
mod text;
mod types;
mod verdict;
mod xml;

pub use destination::Destination;
pub use draft::{AccountRules, BuiltIns, Draft, Kind, RuleError};
pub use interface::{Configuration, ConfigurationError, ServiceInterface};
pub use level::Level;
pub use questions::{Groups, Questions};
pub use reading::Reading;
pub use refusal::Refusal;
pub use refusal_form::{Complaint, RefusalForm};
pub use request::Request;
pub use service_types::ServiceTypes;
pub use site::Site;
pub use site_file::SiteFile;
pub use verdict::{Answer, Verdict};

/// What Magpie's own programs share. It is not part of this crate's stable interface.
#[doc(hidden)]
pub mod program {
    pub use crate::dates::{end_text, period_suffix, read_period, start_text, time_text};
    pub use crate::draft::{
        NewPath, TypeGuess, check_tree, default_email, holder_type, without_credentials,
    };
    pub use crate::draft::{calendar, levels, network, offices};
    pub use crate::escape::percent_encode;
    pub use crate::json::JsonShape;
    pub use crate::site_file::accounts::{GroupEntry, UserEntry};
    pub use crate::site_file::export::{Exported, export};
    pub use crate::site_file::identity_providers::IdentityProviderEntry;
    pub use crate::site_file::problem::{Place, entry_cause};
    pub use crate::site_file::providers::{HookEntry, HookStage, ProviderEntry};
    pub use crate::site_file::webhooks::{WebhookAction, WebhookEntry};
    pub use crate::site_file::yaml::{MAX_SIZE, read_yaml, write_yaml_line};
    pub use crate::text::{TextError, decode_text, misspelling_of};
}

/// How deeply an XML, JSON or YAML document may nest.
const MAX_NESTING: usize = 128;
/// How many names one request may hold.
const MAX_NAMES: usize = 10_000;
/// How many bytes a name or a namespace in a request may have.
const MAX_NAME_LENGTH: usize = 4096;
