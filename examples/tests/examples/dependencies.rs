//! What a program takes on by linking only the crates that decide.

use std::process::Command;

/// A crate is heavy if one of the words of its name is here.
const HEAVY: &[&str] = &[
    "actix",
    "async",
    "axum",
    "diesel",
    "futures",
    "hyper",
    "libsqlite3",
    "mio",
    "postgres",
    "pq",
    "reqwest",
    "rusqlite",
    "smol",
    "sqlx",
    "tokio",
    "tower",
    "ureq",
];

#[test]
fn the_deciding_crates_need_no_runtime_web_framework_or_database() {
    let output = Command::new(env!("CARGO"))
        .args(["tree", "--offline", "--edges=normal,build", "--prefix=none"])
        .args(["-p=magpie-core", "-p=magpie-services"])
        .output()
        .unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{complaint}");
    let tree = String::from_utf8(output.stdout).unwrap();
    let names: Vec<_> = tree
        .lines()
        .filter_map(|line| line.split(' ').next())
        .collect();
    // Finding a known dependency shows that the tree was read rightly.
    assert!(names.contains(&"quick-xml"), "{tree}");
    for name in names {
        let is_heavy = name.split(['-', '_']).any(|word| HEAVY.contains(&word));
        assert!(!is_heavy, "they depend on {name}");
    }
}
