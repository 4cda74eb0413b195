//! A machine that misbehaves: each fault gives a clear error, loses nothing, and passes.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use magpie_testkit::{Backend, Process, Server, ServerBuilder, program, wait_until};
use serde_json::json;

use crate::{server, with_open_api};

/// Sets a soft limit of the running server.
fn limit(server: &Server, setting: &str) -> Option<()> {
    let status = Command::new(program("prlimit")?)
        .args(["--pid", &server.process.id().to_string(), setting])
        .status();
    assert!(status.unwrap().success());
    Some(())
}

/// The server's command, run by a shell after `prelude`.
fn through_shell(settings: &ServerBuilder, prelude: &str) -> Command {
    let server = settings.server_command();
    let mut command = settings.command("/bin/sh");
    command
        .args(["-c", &format!(r#"{prelude} "$0" "$@""#)])
        .arg(server.get_program())
        .args(server.get_args());
    command
}

#[test]
fn a_full_disk_refuses_writes_whole_while_the_gateway_goes_on() {
    let backend = Backend::ok();
    let settings = with_open_api(&backend.url(), "");
    // A limit on the size of files fails a write as a full disk does, once its signal is ignored.
    let process = Process::listening(
        &mut through_shell(&settings, "trap '' XFSZ; exec"),
        settings.port,
    );
    let server = Server { process, settings };
    let admin = server.admin();
    let create = |name: &str| admin.json("POST", "/groups", json!({"group_name": name}));
    create("before").expect(201);
    let Some(()) = limit(&server, "--fsize=4096:") else {
        return;
    };
    assert!(create("during").expect(503).text().contains("database"));
    server.anonymous().get("/ows/proxy/web/a").expect(200);
    limit(&server, "--fsize=unlimited:");
    create("after").expect(201);

    let settings = server.settings.clone();
    drop(server);
    let server = settings.start();
    let kept = ["before", "during", "after"]
        .map(|name| server.admin().get(&format!("/groups/{name}")).status);
    assert_eq!(kept, [200, 404, 200]);
}

#[test]
fn a_read_only_data_folder_is_named_and_its_database_is_left_whole() {
    let settings = server()
        .set("MAGPIE_DB_URL", "")
        .set("MAGPIE_DATA_DIR", "data");
    settings
        .start()
        .admin()
        .json("POST", "/groups", json!({"group_name": "kept"}))
        .expect(201);
    let folder = settings.folder().join("data");
    let set_modes = |bits: u32| {
        let files = folder
            .read_dir()
            .unwrap()
            .map(|entry| (entry.unwrap().path(), 0o400));
        for (path, mode) in files.chain([(folder.clone(), 0o500)]) {
            std::fs::set_permissions(path, PermissionsExt::from_mode(mode | bits)).unwrap();
        }
    };
    let Some(setpriv) = program("setpriv") else {
        return;
    };
    let is_root = folder.metadata().unwrap().uid() == 0;
    let prelude = if is_root {
        format!("exec {} --bounding-set=-dac_override", setpriv.display())
    } else {
        "exec".to_owned()
    };
    set_modes(0);
    let mut process = Process::start(&mut through_shell(&settings, &prelude));
    assert_eq!(process.wait().code(), Some(1));
    let said = process.output();
    assert!(
        said.contains("data/magpie.db") && said.contains("readonly"),
        "{said}"
    );
    set_modes(0o200);
    settings.start().admin().get("/groups/kept").expect(200);
}

#[test]
fn a_port_in_use_is_named() {
    let settings = server();
    let _taken = TcpListener::bind(("127.0.0.1", settings.port)).unwrap();
    let refusal = settings.refusal();
    assert!(
        refusal.contains(&settings.port.to_string()) && refusal.contains("in use"),
        "{refusal}"
    );
}

#[test]
fn a_data_folder_that_cannot_be_made_is_named() {
    let settings = server().file("plain", "").set("MAGPIE_DB_URL", "");
    let folder = format!("{}/plain/data", settings.folder().display());
    let refusal = settings.set("MAGPIE_DATA_DIR", &folder).refusal();
    assert!(refusal.contains(&folder), "{refusal}");
}

#[test]
fn the_server_outlives_running_out_of_descriptors() {
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), "").start();
    let most = server.process.descriptors() + 20;
    let Some(()) = limit(&server, &format!("--nofile={most}:")) else {
        return;
    };
    let held: Vec<_> = (0..60)
        .map(|_| TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap())
        .collect();
    wait_until("the descriptors to run out", || {
        server.process.descriptors() >= most
    });
    drop(held);
    wait_until("the gateway to answer", || {
        server
            .anonymous()
            .try_send("GET", "/ows/proxy/web/a", b"")
            .is_ok_and(|it| it.status == 200)
    });
    server
        .admin()
        .json("POST", "/groups", json!({"group_name": "after"}))
        .expect(201);
}

#[test]
fn a_write_to_a_locked_file_is_refused_while_the_gateway_goes_on() {
    let Some(python) = magpie_testkit::Python::find() else {
        return;
    };
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), "").start();
    let script = r#"
import sqlite3, sys, requests
file, base, cookie = sys.argv[1:]
create = lambda: requests.post(base + "/groups", json={"group_name": "late"}, headers={"Cookie": cookie})
db = sqlite3.connect(file, isolation_level=None)
db.execute("BEGIN IMMEDIATE")
print(create().status_code, requests.get(base + "/ows/proxy/web/a").status_code)
db.execute("ROLLBACK")
print(create().status_code)
"#;
    let file = format!("{}/magpie.db", server.settings.folder().display());
    assert_eq!(
        python.run(script, &[&file, &server.url(), &server.admin().cookie()]),
        "503 200\n201\n"
    );
}
