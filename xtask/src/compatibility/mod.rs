//! `cargo xtask compatibility`: programs written against the last release must still compile.
//!
//! The two checks see different faults. The interface's covers every public item, but does not
//! compare the types in signatures. The examples' compares types, but only of what they use.

mod examples;
mod interface;
mod release;
mod workspace;

use crate::{Outcome, shell};

pub(crate) fn run() -> Outcome {
    let scratch = shell::target().join("compatibility");
    shell::remove_folder(&scratch)?;
    examples::check(&scratch.join("examples"))?;
    interface::check(&scratch.join("interface"))?;
    println!("compatible with the release at {}", release::COMMIT);
    Ok(())
}
