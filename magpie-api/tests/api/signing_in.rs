//! Who can make a browser sign in.

use magpie_testkit::{Client, Reply};

use crate::{PASSWORD, with_site};

const PORTAL: &str = "https://portal.example";

fn post_form(client: &Client, target: &str) -> Reply {
    let form = format!("user_name=ada&password={PASSWORD}");
    client
        .with("Content-Type", "application/x-www-form-urlencoded")
        .send("POST", target, form.as_bytes())
}

#[test]
fn another_site_cannot_sign_a_browser_in() {
    let server = with_site("").set("MAGPIE_TRUSTED_ORIGINS", PORTAL).start();
    let own = server.url();
    let cases: [(&[(&str, &str)], bool); 9] = [
        (&[], true),
        (&[("Sec-Fetch-Site", "none")], true),
        (&[("Sec-Fetch-Site", "same-origin")], true),
        (&[("Origin", &own)], true),
        (
            &[("Sec-Fetch-Site", "cross-site"), ("Origin", PORTAL)],
            true,
        ),
        (&[("Sec-Fetch-Site", "cross-site")], false),
        (&[("Sec-Fetch-Site", "same-site")], false),
        (&[("Origin", "https://other.example")], false),
        (&[("Origin", "null")], false),
    ];
    for (headers, is_allowed) in cases {
        let mut browser = server.anonymous();
        for (name, value) in headers {
            browser = browser.with(name, value);
        }
        for reply in [
            browser.get(&format!("/signin?user_name=ada&password={PASSWORD}")),
            post_form(&browser, "/signin"),
            post_form(&browser, "/ui/login"),
        ] {
            let has_cookie = reply.header("set-cookie").is_some();
            assert_eq!(has_cookie, is_allowed, "{headers:?}");
            assert_eq!(reply.status != 403, is_allowed, "{headers:?}");
        }
    }
}

#[test]
fn the_form_leads_on_to_no_other_sign_in() {
    let server = with_site("").start();
    let destination = |next: &str| {
        let next: String = url::form_urlencoded::byte_serialize(next.as_bytes()).collect();
        let reply = post_form(&server.anonymous(), &format!("/ui/login?next={next}"));
        reply.expect(303).header("location").unwrap().to_owned()
    };
    assert!(destination("/ui/users/designing").ends_with("/ui/users/designing"));
    let start_page = destination("https://other.example");
    for next in [
        "/signin?user_name=bob&password=his-password",
        "/signin/?user_name=bob&password=his-password",
        "/ui/../%73ignin?user_name=bob&password=his-password",
        "/providers/campus/signin",
        &server.url().replace("//", "//bob:his-password@"),
    ] {
        assert_eq!(destination(next), start_page, "{next}");
    }
}

#[test]
fn basic_credentials_give_a_browser_no_session() {
    let server = with_site("").set("MAGPIE_COOKIE_EXPIRE", "1").start();
    let credentials = magpie_runtime::basic("ada", PASSWORD);
    let browser = server.anonymous().with("Authorization", &credentials);
    for target in ["/session", "/ui", "/ui/login", "/ui/users/current"] {
        assert_eq!(browser.get(target).expect(200).header("set-cookie"), None);
    }
}
