//! Key files, as OpenSSL writes them.

use std::process::Command;

use magpie_testkit::{ServerBuilder, program};

use crate::server;

/// One key in five forms, of which the last three have the password `sesame`.
const FORMS: [&str; 5] = [
    "genrsa -out 1.pem 2048",
    "rsa -in 1.pem -traditional -out 2.pem",
    "rsa -in 1.pem -traditional -aes256 -passout pass:sesame -out 3.pem",
    "rsa -in 1.pem -traditional -aes128 -passout pass:sesame -out 4.pem",
    "pkcs8 -in 1.pem -topk8 -v2 aes-256-cbc -passout pass:sesame -out 5.pem",
];

fn with_key_files() -> Option<ServerBuilder> {
    let settings = server().as_node("alpha");
    for arguments in FORMS {
        let output = Command::new(program("openssl")?)
            .args(arguments.split(' '))
            .current_dir(settings.folder())
            .output();
        assert!(output.unwrap().status.success(), "{arguments}");
    }
    Some(settings)
}

#[test]
fn every_form_of_a_key_gives_the_same_public_key() {
    let Some(settings) = with_key_files() else {
        return;
    };
    let server = settings
        .set("MAGPIE_NETWORK_PEM_FILES", "1.pem:2.pem:3.pem:4.pem:5.pem")
        .set("MAGPIE_NETWORK_PEM_PASSWORDS", "::sesame:sesame:sesame")
        .start();
    let published = server.anonymous().get("/network/jwks").json();
    let keys = published["keys"].as_array().unwrap();
    assert_eq!(keys, &vec![keys[0].clone(); FORMS.len()]);
}

#[test]
fn a_key_that_cannot_be_read_stops_start_up_with_the_cause() {
    let Some(settings) = with_key_files() else {
        return;
    };
    let settings = settings.file("text.pem", "hello");
    for (files, password, cause) in [
        ("3.pem", "hunter2", "is wrong"),
        ("5.pem", "hunter2", "is wrong"),
        ("3.pem", "", "has no password"),
        ("text.pem", "", "no private key"),
        ("1.pem:absent.pem", "", "no such file"),
    ] {
        let message = settings
            .clone()
            .set("MAGPIE_NETWORK_PEM_FILES", files)
            .set("MAGPIE_NETWORK_PEM_PASSWORDS", password)
            .refusal();
        assert!(
            message.contains(cause) && !message.contains("hunter2"),
            "{message}"
        );
    }
}
