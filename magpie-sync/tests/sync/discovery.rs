use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::SeqCst};

use magpie_core::{ResourceType, Service};
use magpie_runtime::Settings;
use magpie_store::program::Discovered;
use magpie_store::{Actor, Store};
use magpie_sync::discovery::{Discoverer, clean};
use magpie_testkit::{Backend, Database, Python, program};

fn paths(node: &Discovered) -> Vec<String> {
    node.children
        .iter()
        .flat_map(|(name, child)| {
            if child.children.is_empty() {
                vec![name.clone()]
            } else {
                paths(child)
                    .iter()
                    .map(|it| format!("{name}/{it}"))
                    .collect()
            }
        })
        .collect()
}

fn add(
    store: &Store,
    kind: &str,
    sync_type: &str,
    url: &str,
    edit: fn(&mut Service),
) -> magpie_core::ResourceId {
    let mut service = Service::new(kind, url);
    service.sync_type = Some(sync_type.to_owned());
    edit(&mut service);
    store
        .edit(&Actor::new("tester"), |it| {
            it.create_service(
                &format!("s{}", it.policy().next_ids().resource).parse()?,
                service,
            )
        })
        .unwrap()
}

fn sync(
    store: &Store,
    id: magpie_core::ResourceId,
) -> Result<magpie_sync::discovery::Report, String> {
    Discoverer::new(&Settings::default())
        .unwrap()
        .sync(store, id, &Actor::new("tester"), &|_| {})
        .map_err(|error| error.to_string())
}

#[test]
fn the_trees_of_real_servers_are_found() {
    let Some(python) = Python::find() else {
        return;
    };
    if program("mapserv").is_none() {
        return;
    }
    let database = Database::sqlite();
    let pydap = python.serve("opendap");
    let mapserver = python.serve("map");
    let pywps = python.serve("wps");
    let json = Backend::replying(|it| {
        (
            200,
            String::new(),
            if it.target == "/Projects" {
                r#"[{"id": 7, "name": "P"}]"#
            } else {
                r#"{"workspaces": {"workspace": [{"name": "w"}]}}"#
            }
            .into(),
        )
    });
    let store = crate::open(&database);
    let cases: [(_, _, _, fn(&mut Service), _); 8] = [
        (
            "thredds",
            "thredds",
            pydap.url(),
            |_| {},
            "private public/2020",
        ),
        (
            "thredds",
            "thredds",
            pydap.url(),
            |it| it.discovery.max_depth = 1.try_into().ok(),
            "private public",
        ),
        (
            "thredds",
            "thredds",
            pydap.url(),
            |it| it.discovery.include_files = true,
            "private/pr.nc public/2020/snow.nc public/embargo.nc public/tas.nc",
        ),
        (
            "geoserver",
            "geoserver",
            mapserver.url(),
            |_| {},
            "other/streams ws/roads ws/secret",
        ),
        (
            "wfs",
            "wfs",
            mapserver.url() + "/wfs",
            |_| {},
            "ws:roads ws:secret",
        ),
        (
            "wps",
            "wps",
            pywps.url() + "/wps",
            |it| it.discovery.create_all = true,
            "hello secret",
        ),
        ("api", "geoserver-api", json.url(), |_| {}, "workspaces/w"),
        ("api", "project-api", json.url(), |_| {}, "7"),
    ];
    for (kind, sync_type, url, edit, expected) in cases {
        let id = add(&store, kind, sync_type, &url, edit);
        assert_eq!(sync(&store, id).unwrap().failures, [""; 0]);
        assert_eq!(
            paths(&store.discovery(id).unwrap().tree).join(" "),
            expected
        );
        assert_eq!(
            store
                .snapshot()
                .policy()
                .resource(id)
                .unwrap()
                .has_children(),
            kind == "wps"
        );
    }
}

#[test]
fn references_start_from_where_a_redirect_leads() {
    let backend = Backend::replying(|request| match request.target.as_str() {
        "/thredds/catalog.xml" => (
            302,
            "Location: /thredds/catalog/catalog.xml".to_owned(),
            Vec::new(),
        ),
        "/thredds/catalog/catalog.xml" => (
            200,
            String::new(),
            "<catalog><catalogRef href='idd/models.xml'/></catalog>".into(),
        ),
        "/thredds/catalog/idd/models.xml" => (
            200,
            String::new(),
            "<catalog><dataset urlPath='grib/a.nc'/></catalog>".into(),
        ),
        _ => (404, String::new(), Vec::new()),
    });
    let database = Database::sqlite();
    let store = crate::open(&database);
    let id = add(
        &store,
        "thredds",
        "thredds",
        &format!("{}/thredds", backend.url()),
        |_| {},
    );
    assert_eq!(sync(&store, id).unwrap().failures, [""; 0]);
    assert_eq!(paths(&store.discovery(id).unwrap().tree), ["grib"]);
}

#[test]
fn only_a_whole_fetch_can_say_that_something_has_vanished() {
    let elsewhere = Backend::ok();
    let failing = Arc::new(AtomicU16::new(0));
    let fails = Arc::clone(&failing);
    let other = elsewhere.url();
    let backend = Backend::replying(move |request| {
        let references = [
            "/catalog.xml",
            "/catalog/a/catalog.xml",
            "/catalog/a/b/catalog.xml",
            &format!("{other}/catalog/x/catalog.xml"),
        ];
        let depth = request.target.matches('/').count() as u16;
        (
            if depth == fails.load(SeqCst) {
                500
            } else {
                200
            },
            String::new(),
            format!(
                "<catalog>{}</catalog>",
                references
                    .map(|it| format!("<catalogRef href='{it}'/>"))
                    .concat()
            )
            .into(),
        )
    });
    for database in magpie_testkit::databases() {
        let store = crate::open(&database);
        let actor = Actor::new("tester");
        let id = add(&store, "thredds", "thredds", &backend.url(), |_| {});
        let folder = Some(ResourceType::Directory);
        let file = Some(ResourceType::File);
        for path in [
            [("a", folder), ("old", folder)],
            [("a", folder), ("unlisted.nc", file)],
        ] {
            store.edit(&actor, |it| it.ensure_path(id, &path)).unwrap();
        }
        for depth in [1, 3] {
            failing.store(depth, SeqCst);
            assert!(
                sync(&store, id)
                    .ok()
                    .is_none_or(|report| report.vanished.is_empty() && report.failures.len() == 1)
                    && clean(&store, id, &actor).is_err()
            );
        }
        failing.store(0, SeqCst);
        assert_eq!(sync(&store, id).unwrap().vanished, ["s1/a/old"]);
        assert!(store.snapshot().policy().resource_at("s1/a/old").is_some());
        assert_eq!(clean(&store, id, &actor).unwrap(), ["s1/a/old"]);
        assert_eq!(paths(&store.discovery(id).unwrap().tree), ["a/b"]);
    }
    assert_eq!(elsewhere.connections(), 0);
}

fn map_server(layers: &[&str]) -> Backend {
    let layers: String = layers
        .iter()
        .map(|name| format!("<Layer><Name>{name}</Name></Layer>"))
        .collect();
    let document = format!(
        "<WMS_Capabilities><Capability><Layer>{layers}</Layer></Capability></WMS_Capabilities>"
    );
    Backend::replying(move |_| (200, String::new(), document.clone().into()))
}

#[test]
fn nothing_vanishes_while_a_layer_names_no_workspace() {
    let cases: [(&[&str], &[&str]); 4] = [
        (&["roads"], &[]),
        (&["roads", "other:lakes"], &[]),
        (&["roads", "ws:lakes"], &[]),
        (&["other:lakes"], &["s1/ws"]),
    ];
    for (layers, vanished) in cases {
        let database = Database::sqlite();
        let backend = map_server(layers);
        let actor = Actor::new("tester");
        let store = crate::open(&database);
        let id = add(&store, "geoserver", "geoserverwms", &backend.url(), |_| {});
        let path = [
            ("ws", Some(ResourceType::Workspace)),
            ("roads", Some(ResourceType::Layer)),
        ];
        store.edit(&actor, |it| it.ensure_path(id, &path)).unwrap();
        assert_eq!(sync(&store, id).unwrap().vanished, vanished);
        assert_eq!(clean(&store, id, &actor).unwrap(), vanished);
    }
}

#[test]
fn ncwms_files_are_found_from_the_names_of_layers() {
    let database = Database::sqlite();
    let backend = map_server(&["out/a/tas.nc/tas", "out/a/tas.nc/lat", "out/pr.nc/pr"]);
    let store = crate::open(&database);
    let id = add(&store, "ncwms", "ncwms", &backend.url(), |_| {});
    sync(&store, id).unwrap();
    assert_eq!(
        paths(&store.discovery(id).unwrap().tree),
        ["out/a/tas.nc", "out/pr.nc"]
    );
}

#[test]
fn a_fetch_is_bounded_in_size_and_in_redirects() {
    let database = Database::sqlite();
    let elsewhere = Backend::ok();
    let redirecting = |to: String| {
        Backend::start(move |_, stream| {
            write!(
                stream,
                "HTTP/1.1 302 Found\r\nLocation: {to}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
            )
        })
    };
    let oversized = Backend::replying(|_| {
        (
            200,
            String::new(),
            [vec![b' '; 64 << 20], b"[]".to_vec()].concat(),
        )
    });
    let store = crate::open(&database);
    let cases = [
        (redirecting("/again".into()), "too often"),
        (redirecting(elsewhere.url()), "status 302"),
        (oversized, "limit"),
    ];
    for (backend, cause) in cases {
        let error = sync(
            &store,
            add(&store, "api", "project-api", &backend.url(), |_| {}),
        )
        .unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(elsewhere.connections(), 0);
}

#[test]
fn a_protocol_that_is_switched_off_by_text_is_neither_surveyed_nor_served() {
    let capabilities = "<WFS_Capabilities><FeatureTypeList><FeatureType><Name>ws:roads</Name>\
                        </FeatureType></FeatureTypeList></WFS_Capabilities>";
    let backend = Backend::replying(|_| (200, String::new(), capabilities.into()));
    let database = Database::sqlite();
    let store = crate::open(&database);
    let id = add(
        &store,
        "geoserver",
        "geoserver",
        &backend.url(),
        |service| {
            service.configuration =
                serde_json::from_str(r#"{"wms": "false", "wps": "FALSE"}"#).unwrap();
        },
    );

    sync(&store, id).unwrap();
    assert_eq!(paths(&store.discovery(id).unwrap().tree), ["ws/roads"]);
    for request in backend.received() {
        assert!(request.target.contains("service=WFS"), "{}", request.target);
    }
    let snapshot = store.snapshot();
    let service = snapshot.policy().resource(id).unwrap();
    let switches = snapshot
        .site()
        .interface(service)
        .unwrap()
        .configuration()
        .unwrap();
    assert_eq!(switches["wms"], false);
    assert_eq!(switches["wfs"], true);
}
