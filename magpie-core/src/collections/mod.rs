//! Collections that share their storage between clones, so that a change copies only what it
//! touches.
//!
//! `rpds` boxes every entry, which costs a cache miss for each comparison. These keep the entries
//! that a decision reads side by side, and `rpds` serves wherever a decision does not look.

mod children;
mod id_map;
mod run_set;
mod small_map;

pub(crate) use children::Children;
pub(crate) use id_map::IdMap;
pub(crate) use run_set::RunSet;
pub(crate) use small_map::SmallMap;

/// Up to this many entries are one array, which a write copies whole.
pub(crate) const FEW: usize = 64;
