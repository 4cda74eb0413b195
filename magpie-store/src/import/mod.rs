//! Moving a site from Python Magpie, with its ids, so that cookies and `users/<id>` folders stay
//! valid.

mod accounts;
mod network;
mod source;
mod tree;

use magpie_core::NextIds;
use magpie_services::BuiltIns;

pub use self::source::PythonSite;
use crate::{Actor, Store, StoreError, Transaction};

/// What an import did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Imported {
    /// How many of each kind of thing it brought.
    pub counts: Vec<(&'static str, usize)>,
    /// What it did not bring, and why.
    pub left_behind: Vec<String>,
}

/// Writes one kind of thing, adds a line to the list for each that it leaves behind, and returns
/// how many it brought.
type Step = fn(&mut Transaction<'_>, &PythonSite, &mut Vec<String>) -> Result<usize, StoreError>;

/// The steps by name, in an order in which each finds what it refers to.
const STEPS: [(&str, Step); 8] = [
    ("users", accounts::users),
    ("groups", accounts::groups),
    ("memberships", accounts::memberships),
    ("services and resources", tree::resources),
    ("grants", tree::grants),
    ("outside identities", accounts::identities),
    ("pending registrations", accounts::registrations),
    ("links", accounts::links),
];

/// The steps that need the built-in accounts, and may give out ids.
const LATER_STEPS: [(&str, Step); 3] = [
    ("nodes", network::nodes),
    ("remote users", network::remote_users),
    ("network tokens", network::tokens),
];

#[doc(hidden)]
impl Store {
    /// Writes a Python site into this database, which must be empty, in one transaction. `progress`
    /// is told of each step as it begins.
    pub fn import(
        &self,
        site: &PythonSite,
        built_ins: &BuiltIns,
        mut progress: impl FnMut(&str),
    ) -> Result<Imported, StoreError> {
        self.write(&Actor::new("import").quiet(), |transaction| {
            if transaction.policy().next_ids() != NextIds::default() {
                let cause =
                    "the target database is not empty; import before its server first starts";
                return Err(StoreError::Import(cause.to_owned()));
            }
            let mut imported = Imported {
                counts: Vec::new(),
                left_behind: site.left_behind.clone(),
            };
            let mut take = |steps: &[(&'static str, Step)], transaction: &mut Transaction<'_>| {
                for (name, step) in steps {
                    progress(name);
                    let count = step(transaction, site, &mut imported.left_behind)?;
                    imported.counts.push((name, count));
                }
                Ok::<(), StoreError>(())
            };
            take(&STEPS, transaction)?;
            transaction.reserve_ids(site.next_ids);
            adopt_built_ins(transaction, built_ins)?;
            take(&LATER_STEPS, transaction)?;
            transaction.note("imported a Python Magpie database");
            progress("the commit");
            Ok(imported)
        })
    }
}

/// Gives the imported accounts their built-in meaning. They must be there: new ones beside them
/// would leave the real administrators and the public's grants without effect.
fn adopt_built_ins(
    transaction: &mut Transaction<'_>,
    built_ins: &BuiltIns,
) -> Result<(), StoreError> {
    let policy = transaction.policy();
    if policy.group_like(&built_ins.administrators).is_none()
        || policy.user_named(&built_ins.anonymous).is_none()
    {
        let cause = "set MAGPIE_ADMIN_GROUP and MAGPIE_ANONYMOUS_USER as the Python site has them";
        return Err(StoreError::Import(cause.to_owned()));
    }
    // The server names its administrator when it starts.
    let mut names = built_ins.clone();
    names.administrator = None;
    transaction.ensure_built_ins(&names)?;
    Ok(())
}
