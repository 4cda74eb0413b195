//! Two servers, one on each database, with a browser and real clients.

use magpie_testkit::{ADMIN_PASSWORD, Python, free_port, postgres, program};

use crate::{PASSWORD, server, with_thredds};

#[test]
fn a_researcher_links_in_chromium_reads_data_and_revokes() {
    let (Some(python), Some(database), Some(_)) =
        (Python::find(), postgres(), program("chromedriver"))
    else {
        return;
    };
    let pydap = python.serve("opendap");
    let pat = format!("users: [{{username: pat, email: pat@example.org, password: {PASSWORD}}}]");
    let alpha = server().site(&pat).as_node("alpha").start();
    let beta = with_thredds(&pydap.url())
        .as_node("beta")
        .set("MAGPIE_DB_URL", &database.url)
        // A browser shares its cookies between the ports of a host.
        .set("MAGPIE_COOKIE_NAME", "beta")
        .start();
    python.run(
        include_str!("whole_path.py"),
        &[
            concat!(env!("CARGO_MANIFEST_DIR"), "/../testkit/peers"),
            &free_port().to_string(),
            &alpha.url(),
            &beta.url(),
            ADMIN_PASSWORD,
            PASSWORD,
        ],
    );
}
