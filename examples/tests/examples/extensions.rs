//! The examples that extend the server: `own-service-type` and `rust-hook`.

use magpie_testkit::{Backend, ServerBuilder};

#[test]
fn a_type_of_ones_own_guards_its_layers() {
    let backend = Backend::ok();
    let site = format!(
        "providers:
  maps: {{url: '{}', type: tiles}}
permissions:
  - {{service: maps, resource: /roads, type: layer, permission: read, group: anonymous}}",
        backend.url()
    );
    let server = ServerBuilder::new(env!("CARGO_BIN_EXE_own-service-type"))
        .site(&site)
        .start();
    let caller = server.anonymous();
    let open_tile = "/ows/proxy/maps/roads/3/1/2.png";
    caller.get(open_tile).expect(200);
    caller.get("/ows/proxy/maps/wells/3/1/2.png").expect(401);
    assert_ne!(caller.get("/ows/proxy/maps/roads/3").status, 200);
    assert_ne!(caller.send("PUT", open_tile, b"x").status, 200);
    assert_eq!(backend.received().len(), 1);
}

#[test]
fn a_type_of_ones_own_reads_wms_filters_listings_and_discovers() {
    let backend = Backend::replying(|request| {
        let body = match request.target.as_str() {
            "/layers.txt" => "roads\nwells\n",
            target if target.contains("GetCapabilities") => {
                "<WMS_Capabilities><Layer><Layer><Name>roads</Name></Layer>\
                 <Layer><Name>wells</Name></Layer></Layer></WMS_Capabilities>"
            }
            _ => "a map",
        };
        (200, String::new(), body.into())
    });
    let site = format!(
        "providers:
  maps: {{url: '{}', type: tiles, sync_type: tiles}}
permissions:
  - {{service: maps, permission: getcapabilities, group: anonymous}}
  - {{service: maps, resource: /roads, type: layer, permission: read, group: anonymous}}",
        backend.url()
    );
    let server = ServerBuilder::new(env!("CARGO_BIN_EXE_own-service-type"))
        .site(&site)
        .start();
    let get = |target: &str| server.anonymous().get(&format!("/ows/proxy/maps/{target}"));

    get("wms?service=WMS&request=GetMap&layers=roads").expect(200);
    for rest in [
        "layers=wells",
        "layers=roads&LAYERS=wells",
        "layers=roads&sld=http://x/",
        "layers=roads&odd=x",
    ] {
        get(&format!("wms?service=WMS&request=GetMap&{rest}")).expect(401);
    }
    assert_eq!(get("layers.txt").expect(200).text(), "roads\n");
    let capabilities = get("wms?service=WMS&request=GetCapabilities")
        .expect(200)
        .text();
    assert!(
        capabilities.contains("roads") && !capabilities.contains("wells"),
        "{capabilities}"
    );

    let report = server
        .admin()
        .send("POST", "/services/maps/sync", b"")
        .expect(200);
    assert_eq!(report.json()["found"], 2);
}

#[test]
fn a_rust_hook_stamps_requests() {
    let backend = Backend::ok();
    let site = format!(
        "providers:
  web: {{url: '{}', type: api, hooks: [{{type: request, path: '.*', target: 'rust:stamp'}}]}}",
        backend.url()
    );
    let server = ServerBuilder::new(env!("CARGO_BIN_EXE_rust-hook"))
        .site(&site)
        .start();
    server.admin().get("/ows/proxy/web/page").expect(200);
    assert_eq!(backend.last().header("x-checked-by"), Some("magpie"));
}

#[test]
fn the_page_on_hooks_shows_the_program_that_is_tested() {
    let (_, program) = include_str!("../../src/bin/rust-hook.rs")
        .split_once("\n\n")
        .unwrap();
    assert!(include_str!("../../../docs/hooks.md").contains(program));
}
