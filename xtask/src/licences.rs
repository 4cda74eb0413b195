//! Checks that every dependency can be used under a licence that we accept.

use crate::Outcome;
use crate::shell::{cargo, output};

const ACCEPTED: &[&str] = &[
    "0BSD",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "CC0-1.0",
    "ISC",
    "MIT",
    "MIT-0",
    "PostgreSQL",
    "Unicode-3.0",
    "Zlib",
];

/// Rhai needs `smartstring`. Its copyleft covers only its own files, which we do not change.
const EXCEPTIONS: &[(&str, &str)] = &[("smartstring", "MPL-2.0+")];

pub(crate) fn run() -> Outcome {
    let tree = output(&mut cargo(&[
        "tree",
        "--workspace",
        "--locked",
        "--prefix=none",
        "--format={p}|{l}|",
    ]))?;
    let mut refused = std::collections::BTreeSet::new();
    for line in tree.lines().filter(|line| !line.is_empty()) {
        let (name, licence) = (
            line.split(' ').next().unwrap_or(line),
            line.split('|').nth(1).unwrap_or_default(),
        );
        if !is_accepted(licence) && !EXCEPTIONS.contains(&(name, licence)) {
            refused.insert(format!("{name} ({licence:?})"));
        }
    }
    if !refused.is_empty() {
        return Err(format!(
            "licences that are not accepted: {}",
            Vec::from_iter(refused).join(", ")
        )
        .into());
    }
    println!("every dependency has an accepted licence");
    Ok(())
}

/// Evaluates an SPDX expression. `/` is Cargo's older spelling of `OR`.
fn is_accepted(expression: &str) -> bool {
    if let Some((before, rest)) = expression.rsplit_once('(') {
        let Some((inside, after)) = rest.split_once(')') else {
            return false;
        };
        // The innermost group is replaced by a term of the same worth.
        return is_accepted(&format!(
            "{before}{}{after}",
            if is_accepted(inside) { "MIT" } else { "NONE" }
        ));
    }
    let is_met = |choice: &str| {
        choice
            .split(" AND ")
            .all(|term| ACCEPTED.contains(&term.trim()))
    };
    expression.replace('/', " OR ").split(" OR ").any(is_met)
}

#[test]
fn expressions_are_evaluated() {
    for accepted in [
        "MIT",
        "Unlicense/MIT",
        "ISC AND (GPL-3.0 OR MIT)",
        "GPL-3.0 AND ISC OR MIT",
    ] {
        assert!(is_accepted(accepted), "{accepted}");
    }
    for refused in [
        "",
        "GPL-3.0",
        "(MIT OR ISC) AND GPL-3.0",
        "MIT AND (GPL-3.0 OR AGPL-3.0)",
        "(MIT",
    ] {
        assert!(!is_accepted(refused), "{refused}");
    }
}
