//! Starting and stopping: settings, the first password, and signals.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::sync::{Mutex, mpsc};

use magpie_testkit::{Backend, wait_until};

use crate::{server, with_open_api};

#[test]
fn with_no_settings_it_makes_its_own_password_and_secret_once() {
    let bare = [
        "MAGPIE_DB_URL",
        "MAGPIE_URL",
        "MAGPIE_SECRET",
        "MAGPIE_ADMIN_USER",
        "MAGPIE_ADMIN_PASSWORD",
    ];
    let settings = bare
        .iter()
        .fold(server(), |settings, name| settings.set(name, ""));
    let first = settings.start();
    let output = first.process.output_with("listening on");
    let password = output
        .split_once("with the password ")
        .unwrap()
        .1
        .lines()
        .next()
        .unwrap();
    let admin = first.anonymous().signed_in("admin", password);
    drop(first);

    let second = settings.start();
    assert!(
        admin
            .get("/session")
            .text()
            .contains(r#""authenticated": true"#)
    );
    assert!(
        !second
            .process
            .output_with("listening on")
            .contains("password")
    );
    let mode = |name: &str| {
        settings
            .folder()
            .join(".local/share/magpie")
            .join(name)
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777
    };
    assert_eq!(["", "secret", "magpie.db"].map(mode), [0o700, 0o600, 0o600]);
}

#[test]
fn a_wrong_setting_stops_start_up_and_is_named() {
    for (name, value) in [
        ("MAGPIE_DB_URL", "mysql://ann:hunter2@localhost/x"),
        ("MAGPIE_URL", "example.org"),
        ("MAGPIE_COOKIE_EXPIRE", "soon"),
        ("MAGPIE_UI_ENABLED", "flase"),
        ("MAGPIE_ADMIN_PASSWORD", "hunter2"),
        ("MAGPIE_USER_NAME_EXTRA_REGEX", "("),
        ("MAGPIE_TRUSTED_PROXIES", "nginx"),
        ("MAGPIE_LOG_LEVEL", "loud"),
        ("MAGPIE_INI_FILE_PATH", "missing.ini"),
        ("MAGPIE_NETWORK_ENABLED", "true"),
    ] {
        let message = server().set(name, value).refusal();
        assert!(
            message.contains(name) && !message.contains("hunter2"),
            "{message}"
        );
    }
}

#[test]
fn sigterm_lets_a_request_finish_and_logs_hold_no_secret() {
    let (release, released) = mpsc::channel::<()>();
    let released = Mutex::new(released);
    let backend = Backend::start(move |_, stream| {
        released.lock().unwrap().recv().unwrap();
        stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\ndone")
    });
    let mut server = with_open_api(&backend.url(), "")
        .set("MAGPIE_LOG_FORMAT", "json")
        .set("MAGPIE_LOG_LEVEL", "debug")
        .start();
    let client = server.anonymous();
    client
        .get(&format!(
            "/signin?user_name=ada&password={}",
            crate::PASSWORD
        ))
        .expect(200);
    let request = std::thread::spawn(move || client.get("/ows/proxy/web/slow").text());
    wait_until("the request", || backend.received().len() == 1);
    server.process.terminate();
    wait_until("the port to close", || {
        std::net::TcpStream::connect(("127.0.0.1", server.settings.port)).is_err()
    });
    release.send(()).unwrap();
    assert_eq!(request.join().unwrap(), "done");
    assert!(server.process.wait().success());

    let log = server.process.output();
    assert!(
        log.contains(r#""route":"/signin""#) && !log.contains(crate::PASSWORD),
        "{log}"
    );
    for line in log.lines() {
        serde_json::from_str::<serde_json::Value>(line).unwrap();
    }
}

#[test]
fn a_misspelt_setting_is_pointed_out() {
    let server = server()
        .set("MAGPIE_COOKIE_EXPRIE", "60")
        .set("MAGPIE_LOG_PRINT", "true")
        .start();
    let output = server.process.output_with("listening on");
    assert!(
        output.contains("MAGPIE_COOKIE_EXPRIE is ignored; did you mean MAGPIE_COOKIE_EXPIRE?"),
        "{output}"
    );
    assert_eq!(output.matches("unknown setting").count(), 1);
}
