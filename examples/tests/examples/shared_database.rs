//! The example `shared-database`, beside a server that owns the database.

use magpie_testkit::{Client, Process, ServerBuilder, databases, free_port, wait_until};

const SITE: &str = "
providers:
  reports: {url: 'http://127.0.0.1:1', type: api}
groups:
  - {name: lab}
users:
  - {username: ada, password: ada-password-123, email: ada@example.org, group: lab}
permissions:
  - {service: reports, resource: /annual, type: route, permission: read, group: lab}
";

#[test]
fn it_sees_a_revocation_made_on_the_server() {
    for database in databases() {
        // This example is a whole Magpie server, and is built with these tests.
        let server = ServerBuilder::new(env!("CARGO_BIN_EXE_rust-hook"))
            .set("MAGPIE_DB_URL", &database.url)
            .site(SITE)
            .start();
        let port = free_port();
        let mut command = server
            .settings
            .command(env!("CARGO_BIN_EXE_shared-database"));
        let _service = Process::listening(command.arg(format!("127.0.0.1:{port}")), port);
        let mut ada = server.anonymous().signed_in("ada", "ada-password-123");
        // Ada takes the session that the server gave her to the example.
        ada.port = port;

        Client::new(port).get("/annual").expect(401);
        ada.get("/annual").expect(200);
        ada.get("/salaries").expect(403);
        server
            .admin()
            .send("DELETE", "/users/ada/groups/lab", b"")
            .expect(200);
        wait_until("the revocation to hold", || {
            ada.get("/annual").status == 403
        });
    }
}
