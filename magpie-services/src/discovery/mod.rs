//! Listing what a backend has, to spare typing its tree.
//!
//! A service type says how its backend is listed, by giving a [`Discovery`]. That is handed a
//! [`Survey`], through which it fetches documents and adds what it finds. The program does the
//! fetching, so this crate still does no I/O.
//!
//! ```
//! use magpie_core::ResourceType::Layer;
//! use magpie_services::discovery::{Discovery, Survey, SurveyError};
//!
//! /// For a backend that gives the names of its layers one to a line.
//! struct LayerList;
//!
//! impl Discovery for LayerList {
//!     fn sync_type(&self) -> &str {
//!         "tiles"
//!     }
//!
//!     fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
//!         let list = survey.fetch("/layers.txt", "text/plain")?;
//!         for name in String::from_utf8_lossy(&list.body).lines() {
//!             survey.add(&[name], Layer, Layer)?;
//!         }
//!         survey.mark_complete(&[], &[Layer]);
//!         Ok(())
//!     }
//! }
//! ```

pub(crate) mod capabilities;
mod fetcher;
mod stocktaking;
mod survey;
mod tree;

use magpie_core::Inventory;

pub use self::capabilities::Offerings;
pub use self::fetcher::{Fetched, Fetcher, SurveyError};
pub use self::stocktaking::Stocktaking;
pub use self::survey::{Findings, Survey};
pub use self::tree::Discovered;

/// One way to list a backend.
pub trait Discovery {
    /// The `sync_type` by which a service chooses it. It is usually the name of the service type.
    fn sync_type(&self) -> &str;

    /// Adds what the backend has to the survey. After an error, the last findings stay.
    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError>;
}

/// How to learn what a backend has, for a type whose decisions use an [`Inventory`].
pub trait InventorySource {
    /// Reads the backend. After an error, the last inventory stays. [`Stocktaking`] has an example.
    fn take_inventory(&self, survey: &Survey<'_>) -> Result<Inventory, SurveyError>;
}
