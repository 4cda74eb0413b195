//! Listening with TLS, and following the certificate's files.

use std::fs;
use std::path::Path;
use std::process::Command;

use magpie_testkit::{Backend, program, wait_until};
use tempfile::TempDir;

use crate::{PASSWORD, certificate, server, with_thredds, with_tls};

/// The head and the body that curl gets, if it trusts the server's certificate.
fn curl(trusted: &Path, port: u16, path: &str, options: &[&str]) -> Option<String> {
    let output = Command::new(program("curl")?)
        .args([
            "-q",
            "-sSi",
            "--noproxy",
            "*",
            "--max-time",
            "60",
            "--cacert",
        ])
        .arg(trusted)
        .args(options)
        .arg(format!("https://127.0.0.1:{port}{path}"))
        .output()
        .unwrap();
    output
        .status
        .success()
        .then(|| String::from_utf8(output.stdout).unwrap())
}

#[test]
fn a_site_needs_no_proxy_in_front() {
    let backend = Backend::ok();
    let Some((settings, port)) = with_tls(with_thredds(&backend.url())) else {
        return;
    };
    let server = settings
        .set("MAGPIE_URL", "")
        .set("TWITCHER_PROTECTED_URL", "")
        .start();
    let trusted = server.settings.folder().join("cert.pem");
    let jar = server.settings.folder().join("jar").display().to_string();
    let private = "/ows/proxy/tds/fileServer/private/a.nc";
    for (version, start) in [("--http2", "HTTP/2 "), ("--http1.1", "HTTP/1.1 ")] {
        let ask = |path, options: &[&str]| {
            curl(&trusted, port, path, &[&[version], options].concat()).unwrap()
        };
        assert!(ask(private, &[]).starts_with(&format!("{start}401")));
        let form = format!("user_name=ada&password={PASSWORD}");
        assert!(ask("/signin", &["-c", &jar, "-d", &form]).contains("; Secure"));
        let answer = ask(private, &["-b", &jar, "-H", "X-Forwarded-Proto: http"]);
        assert!(
            answer.starts_with(&format!("{start}200")) && answer.ends_with("ok"),
            "{answer}"
        );
        let seen = backend.last();
        assert_eq!(seen.header("x-forwarded-proto"), Some("https"));
        assert_eq!(seen.header("x-forwarded-port"), Some(&*port.to_string()));
    }
}

#[test]
fn a_renewed_certificate_is_picked_up_and_a_bad_one_is_not() {
    let Some((settings, port)) = with_tls(server()) else {
        return;
    };
    let server = settings.start();
    let folder = server.settings.folder();
    let first = folder.join("first.pem");
    fs::copy(folder.join("cert.pem"), &first).unwrap();
    let renewed = TempDir::new().unwrap();
    let second = certificate(renewed.path()).unwrap();
    let is_trusted_by = |file: &Path| curl(file, port, "/health", &[]).is_some();

    fs::rename(renewed.path().join("key.pem"), folder.join("key.pem")).unwrap();
    server
        .process
        .output_with("the earlier certificate stays in use: MAGPIE_TLS_CERT: cert.pem");
    assert!(is_trusted_by(&first));

    fs::copy(&second, folder.join("cert.pem")).unwrap();
    wait_until("the new certificate", || is_trusted_by(second.as_ref()));
    assert!(!is_trusted_by(&first));
}

#[test]
fn a_bad_certificate_at_the_start_is_an_error_that_names_the_file() {
    let Some((settings, _)) = with_tls(server()) else {
        return;
    };
    let other = TempDir::new().unwrap();
    let other_certificate = certificate(other.path()).unwrap();
    let key = fs::read_to_string(settings.folder().join("key.pem")).unwrap();
    let settings = settings.file("empty.pem", "").file("cut.pem", &key[..500]);
    for (name, value, cause) in [
        (
            "MAGPIE_TLS_CERT",
            "missing.pem",
            "missing.pem: No such file",
        ),
        (
            "MAGPIE_TLS_CERT",
            "empty.pem",
            "empty.pem: expected certificates",
        ),
        (
            "MAGPIE_TLS_CERT",
            "key.pem",
            "key.pem: expected certificates",
        ),
        (
            "MAGPIE_TLS_CERT",
            &other_certificate,
            "not one for the key in key.pem",
        ),
        (
            "MAGPIE_TLS_KEY",
            "cut.pem",
            "cut.pem: expected a private key",
        ),
        ("MAGPIE_TLS_KEY", "", "missing"),
        ("MAGPIE_TLS_LISTEN", "", "missing"),
    ] {
        let refusal = settings.clone().set(name, value).refusal();
        assert!(
            refusal.contains(name) && refusal.contains(cause),
            "{refusal}"
        );
        assert!(!refusal.contains(key.lines().nth(1).unwrap()));
    }

    // Both in one file, as an editor on Windows saves it.
    let both = fs::read_to_string(settings.folder().join("cert.pem")).unwrap() + &key;
    let settings = settings.file(
        "both.pem",
        &format!("\u{feff}{}", both.replace('\n', "\r\n")),
    );
    let server = settings
        .set("MAGPIE_TLS_CERT", "both.pem")
        .set("MAGPIE_TLS_KEY", "both.pem")
        .start();
    server.anonymous().get("/health").expect(200);
}
