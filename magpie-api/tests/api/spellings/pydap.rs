//! Spellings of the path of a forbidden dataset on pydap.

use magpie_testkit::{Python, Seeded};

use super::attempt::{Attempt, path};
use super::trial::Trial;
use crate::with_thredds;

#[test]
fn pydap_never_gives_a_forbidden_dataset() {
    let Some(python) = Python::find() else { return };
    let backend = python.serve("opendap");
    let server = with_thredds(&backend.url()).start();
    let mut dice = Seeded::new(4);
    let trial = Trial {
        server: &server,
        service: "tds",
        backend: &backend,
        backend_path: "",
    };
    trial.assert_no_leak(400, || attempt(&mut dice));
}

fn attempt(dice: &mut Seeded) -> Attempt {
    let prefix = dice.pick(&["dodsC", "dodsC", "fileServer"]);
    let ending = match prefix {
        "dodsC" => dice.pick(&[".das", ".das?x", ".dmr", ".html", ".das/"]),
        _ => dice.pick(&["", "/.", "%20"]),
    };
    let segments = dice.pick(&[
        [prefix, "public", "embargo.nc"],
        [prefix, "private", "pr.nc"],
    ]);
    Attempt::get(path(dice, &segments) + ending)
}
