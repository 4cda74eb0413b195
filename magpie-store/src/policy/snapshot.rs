//! The policy as readers have it in memory.

use magpie_core::Policy;
use magpie_services::Site;

/// The site as it was at one revision.
///
/// ```
/// # use magpie_store::*;
/// # let folder = tempfile::tempdir()?;
/// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
/// # let store = Store::open(&url, StoreOptions::default())?;
/// let before = store.snapshot();
/// store.edit(&Actor::new("ann"), |draft| draft.create_group(&"staff".parse()?, |_| {}))?;
///
/// assert!(before.policy().group_named("staff").is_none());
/// assert_eq!(store.snapshot().revision(), before.revision() + 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(crate) site: Site,
    pub(crate) revision: u64,
    /// Drawn at random by the write that made this revision. A failover or a restore gives the
    /// number out again, but not the mark.
    pub(crate) mark: String,
    /// See [`history_of`].
    pub(crate) history: u64,
}

impl Snapshot {
    /// The site, for judging requests.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// The site's users, resources and grants.
    pub fn policy(&self) -> &Policy {
        self.site.policy()
    }

    /// The last entry of the log that it includes. The number goes back if the database loses its
    /// last writes, in a failover or a restore.
    pub fn revision(&self) -> u64 {
        self.revision
    }
}

/// How many times this process had found that the database did not continue its snapshot. What is
/// remembered by id or by revision holds only while this number stays the same.
pub fn history_of(snapshot: &Snapshot) -> u64 {
    snapshot.history
}
