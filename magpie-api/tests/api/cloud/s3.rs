//! An `s3` service before rclone's server.

use magpie_testkit::{Peer, Python, ServerBuilder, program};

use super::{MARKER, for_lab, new_token, text, with_key_pair};
use crate::{ada, with_site, with_tls};

const BOTO3_SEES: &str = "\
buckets ['data']
copied b'hello'
presigned ell
in parts True
list_objects [['lab/new/a b+c=é&.txt', 'lab/new/copy'], ['lab/new/large']]
list_objects_v2 [['lab/new/a b+c=é&.txt', 'lab/new/copy'], ['lab/new/large']]
deleted 3
refused AccessDenied
";
const OTHERS_SEE: &str = "\
s3fs ['data/lab']
zarr 2016
GDAL lab 11
GDAL secret refused
rclone copy []
rclone lsf ['again.zarr/', 'note', 'tas.tif', 'tas.zarr/']
rclone cat ['from', 'rclone']
";

fn with_store(store: &Peer) -> ServerBuilder {
    with_site(&format!(
        "providers: {{store: {{url: '{}', type: s3, sync_type: s3}}}}\npermissions:\n{}",
        with_key_pair(store),
        for_lab(
            "store",
            &[
                "data/lab read",
                "data/lab write",
                "data/lab/tas.tif write-deny",
                "data/gone read"
            ]
        ),
    ))
}

#[test]
fn each_client_works_with_the_keys_of_a_token() {
    let (Some(python), Some(_)) = (Python::find(), program("gdallocationinfo")) else {
        return;
    };
    let store = python.serve("s3");
    let Some((settings, tls_port)) = with_tls(with_store(&store)) else {
        return;
    };
    let server = settings.start();
    let keys = &new_token(&ada(&server))["s3"];
    let [id, secret] = ["access_key_id", "secret_access_key"].map(|name| text(&keys[name]));

    let endpoint = format!("{}/ows/proxy/store", server.url());
    assert_eq!(
        python.run_client("s3", &[&endpoint, id, secret]),
        [BOTO3_SEES, OTHERS_SEE].concat()
    );

    // Over TLS, boto3 sends its uploads in chunks with a trailer.
    let endpoint = format!("https://127.0.0.1:{tls_port}/ows/proxy/store");
    let certificate = settings.folder().join("cert.pem").display().to_string();
    assert_eq!(
        python.run_client("s3", &[&endpoint, id, secret, &certificate]),
        BOTO3_SEES
    );
    assert!(!server.process.output().contains(secret));
}

#[test]
fn a_listing_jumps_over_what_is_hidden() {
    let Some(python) = Python::find() else { return };
    let store = python.serve("s3");
    let hidden = store.folder.path().join("data/hidden");
    std::fs::create_dir(&hidden).unwrap();
    for number in 0..2500 {
        std::fs::write(hidden.join(format!("{MARKER}-{number}")), "").unwrap();
    }
    let server = with_store(&store).start();
    let caller = ada(&server);

    let first = caller
        .get("/ows/proxy/store/data?list-type=2&max-keys=1")
        .expect(200)
        .text();
    assert!(
        first.contains("<Key>lab/tas.tif</Key>") && first.contains("<IsTruncated>true"),
        "{first}"
    );
    let all = caller.get("/ows/proxy/store/data").expect(200).text();
    assert!(
        all.contains("<Key>lab/tas.zarr/zarr.json</Key>") && all.contains("<IsTruncated>false"),
        "{all}"
    );
    assert!(!all.contains(MARKER) && !all.contains("secret"), "{all}");

    let after_999 =
        format!("/ows/proxy/store/data?list-type=2&prefix=hidden/&start-after=hidden/{MARKER}-997");
    assert!(
        server
            .admin()
            .get(&after_999)
            .text()
            .contains("<KeyCount>2</KeyCount>")
    );
}

#[test]
fn discovery_finds_folders_and_keeps_a_registered_key() {
    let Some(python) = Python::find() else { return };
    let store = python.serve("s3");
    let server = with_store(&store).start();
    let admin = server.admin();
    admin
        .send("POST", "/services/store/sync?clean=true", b"")
        .expect(200);

    let found = admin.get("/services/store/sync").text();
    assert!(
        found.contains("vault") && found.contains("tas.zarr") && !found.contains(MARKER),
        "{found}"
    );
    let registered = admin.get("/services/store/resources").text();
    assert!(
        registered.contains("tas.tif") && !registered.contains("gone"),
        "{registered}"
    );
}
