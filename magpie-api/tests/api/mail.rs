//! Registration, terms and resets, through a real SMTP server.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use magpie_testkit::{Peer, Python, ServerBuilder, free_port, wait_for, wait_until};
use serde_json::json;

use crate::{PASSWORD, ada, certificate, with_site};

/// Turns on every step of registration, with a mail server on that port.
pub(crate) fn with_mail(settings: ServerBuilder, port: u16) -> ServerBuilder {
    settings
        .set("MAGPIE_USER_REGISTRATION_ENABLED", "true")
        .set("MAGPIE_USER_REGISTRATION_APPROVAL_ENABLED", "true")
        .set("MAGPIE_USER_REGISTRATION_NOTIFY_ENABLED", "true")
        .set(
            "MAGPIE_USER_REGISTRATION_APPROVAL_EMAIL_RECIPIENT",
            "boss@example.org",
        )
        .set(
            "MAGPIE_USER_REGISTRATION_NOTIFY_EMAIL_RECIPIENT",
            "desk@example.org",
        )
        .set("MAGPIE_SMTP_HOST", "127.0.0.1")
        .set("MAGPIE_SMTP_PORT", &port.to_string())
        .set("MAGPIE_SMTP_SSL", "false")
        .set("MAGPIE_SMTP_FROM", "magpie@example.org")
}

/// Takes the first mail to that address with that in its subject.
///
/// Returns its text, and the paths of its links.
pub(crate) fn receive(smtp: &Peer, recipient: &str, subject: &str) -> (String, Vec<String>) {
    let addressed = format!("X-RcptTo: {recipient}");
    let text = wait_for(subject, || {
        for file in std::fs::read_dir(smtp.folder.path().join("mail"))
            .ok()?
            .flatten()
        {
            let path = file.path();
            if path.extension().is_none_or(|extension| extension != "eml") {
                continue;
            }
            let text = std::fs::read_to_string(&path).unwrap();
            if text.starts_with(&addressed) && text.contains(subject) {
                // The file is emptied so that no mail is taken twice.
                std::fs::write(path, "").unwrap();
                // Quoted-printable text breaks long lines, and so links, with a final `=`.
                return Some(text.replace("=\r\n", "").replace("=\n", ""));
            }
        }
        None
    });
    assert!(text.contains("text/plain") && text.contains("text/html"));
    let mut links: Vec<_> = text
        .split("text/html")
        .next()
        .unwrap()
        .split("/tmp/")
        .skip(1)
        .map(|rest| format!("/tmp/{}", &rest[..36]))
        .collect();
    links.dedup();
    (text, links)
}

#[test]
fn links_in_the_mails_complete_each_step() {
    let Some(python) = Python::find() else { return };
    let smtp = python.serve("smtp");
    let groups = "groups: [{name: licensed, discoverable: true, \
                  terms: \"<b>Cite us</b>\\nBcc: x@example.org\"}]";
    let server = with_mail(with_site(groups), smtp.port).start();
    let admin = server.admin();
    let public = server.anonymous();
    let apply = |name: &str| {
        let email = format!("{name}@example.org");
        let reply = public
            .json(
                "POST",
                "/register/users",
                json!({"user_name": name, "email": email, "password": PASSWORD}),
            )
            .expect(201);
        assert!(!reply.text().contains("/tmp/"));
        admin
            .json(
                "POST",
                "/users",
                json!({"user_name": name, "email": "other@example.org"}),
            )
            .expect(409);
        public
            .get(&receive(&smtp, &email, "Confirm your").1[0])
            .expect(200);
        receive(&smtp, "boss", name).1
    };
    let links = apply("pat");
    public.get(&links[0]).expect(401);
    admin.get(&links[0]).expect(200);
    admin.get(&links[1]).expect(404);
    receive(&smtp, "pat", "is ready");
    receive(&smtp, "desk", "New user pat");
    public.signed_in("pat", PASSWORD);
    admin.get(&apply("sam")[1]).expect(200);
    receive(&smtp, "sam", "declined");

    let ada = ada(&server);
    ada.send("POST", "/register/groups/licensed", b"")
        .expect(202);
    assert_eq!(
        ada.get("/users/ada/groups?status=pending").json()["group_names"],
        json!(["licensed"])
    );
    let (text, links) = receive(&smtp, "ada", "Terms of");
    assert!(
        text.contains("&lt;b&gt;Cite us")
            && !text.lines().next().unwrap().contains("x@example.org")
    );
    // A mail scanner agrees to nothing.
    public.send("HEAD", &links[0], b"").expect(200);
    let browser = public.with("Accept", "text/html");
    let page = browser.get(&links[0]).expect(200).text();
    assert!(page.contains("&lt;b&gt;Cite us") && page.contains("<button>Accept"));
    assert_eq!(
        ada.get("/users/ada/groups?status=pending").json()["group_names"],
        json!(["licensed"])
    );
    let form = browser.with("Content-Type", "application/x-www-form-urlencoded");
    form.send("POST", &links[0], b"confirmed=true").expect(200);
    browser.get(&links[0]).expect(404);
    receive(&smtp, "ada", "a member of licensed");
    ada.send("POST", "/register/groups/licensed", b"")
        .expect(409);

    ada.json("PATCH", "/users/ada", json!({"email": "new@example.org"}))
        .expect(202);
    assert_eq!(
        ada.get("/users/ada").json()["user"]["email"],
        "ada@example.org"
    );
    public
        .get(&receive(&smtp, "new", "new e-mail").1[0])
        .expect(200);

    let ask = |email: &str| {
        public
            .json("POST", "/password_reset", json!({"email": email}))
            .status
    };
    assert_eq!([ask("new@example.org"), ask("ada@example.org")], [202, 202]);
    let link = receive(&smtp, "new", "new password").1.remove(0);
    public.get(&link).expect(200);
    let choice = json!({"password": "another-password-1"});
    public.json("POST", &link, choice.clone()).expect(200);
    public.json("POST", &link, choice).expect(404);
    ada.get("/users/ada").expect(401);
    public.signed_in("ada", "another-password-1");
    for _ in 0..5 {
        assert_eq!(ask("flood@example.org"), 202);
    }
    assert_eq!(ask("flood@example.org"), 429);
}

#[test]
fn mail_waits_through_a_restart_for_a_server_that_is_down_and_goes_over_tls() {
    let Some(python) = Python::find() else { return };
    for (mode, ssl) in [("tls", "true"), ("starttls", "false")] {
        let port = free_port();
        let folder = tempfile::tempdir().unwrap();
        let Some(authority) = certificate(folder.path()) else {
            return;
        };
        let settings = with_mail(with_site(""), port)
            .set("MAGPIE_SMTP_SSL", ssl)
            .set("MAGPIE_CA_FILE", &authority)
            .set("MAGPIE_SMTP_PASSWORD", "smtp-password")
            .set("MAGPIE_GROUP_TERMS_APPROVED_EMAIL_TEMPLATE", "old.mako")
            .set("MAGPIE_PASSWORD_RESET_EMAIL_TEMPLATE", "reset.j2")
            .file(
                "reset.j2",
                "Subject: Ours, for {{ user.user_name }}\r\n\r\n\
                 <a href=\"{{ confirm_url }}\">Go</a>",
            );
        let mut server = settings.start();
        server
            .anonymous()
            .json(
                "POST",
                "/password_reset",
                json!({"email": "ada@example.org"}),
            )
            .expect(202);
        wait_until("a failed attempt", || {
            server.process.output().contains("a mail was not sent")
        });
        server.process.output_with("is a Mako template");
        server.process.terminate();
        server.process.wait();
        let _server = settings.start();
        let smtp = python.serve_in("smtp", port, folder, &[mode]);
        assert_eq!(receive(&smtp, "ada", "Ours, for ada").1.len(), 1);
    }
}

#[test]
fn we_greet_with_our_name_and_keep_the_password_from_a_server_without_tls() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = with_mail(with_site(""), listener.local_addr().unwrap().port());
    let server = settings
        .set("MAGPIE_URL", "http://magpie.example.org")
        .set("MAGPIE_SMTP_PASSWORD", "smtp-password")
        .start();
    server
        .anonymous()
        .json(
            "POST",
            "/password_reset",
            json!({"email": "ada@example.org"}),
        )
        .expect(202);
    let mut stream = listener.accept().unwrap().0;
    stream.write_all(b"220 ready\r\n").unwrap();
    let mut lines = BufReader::new(stream.try_clone().unwrap())
        .lines()
        .map_while(Result::ok);
    assert_eq!(lines.next().unwrap(), "EHLO magpie.example.org");
    stream
        .write_all(b"250-ready\r\n250 AUTH PLAIN\r\n")
        .unwrap();
    assert!(lines.next().is_none_or(|line| line == "QUIT"));
}
