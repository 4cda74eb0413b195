//! A `stac` service before stac-fastapi on pgstac.

use std::sync::Mutex;

use magpie_testkit::{Client, Database, Peer, Python, Seeded, free_port, postgres, rounds};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{for_lab, new_token, text, with_key_pair};
use crate::{PASSWORD, ada, server, with_site};

const COLLECTIONS: [&str; 4] = ["open", "Open", "partial", "secret"];
const ITEMS: usize = 32;

const PYSTAC_SEES: &str = "\
collections ['open']
GET [['i28', 'i24'], ['i20', 'i12'], ['i8', 'i6'], ['i4', 'i0']]
POST [['i28', 'i24'], ['i20', 'i12'], ['i8', 'i6'], ['i4', 'i0']]
with fields 8
asset 2016
";

struct Catalog {
    peer: Peer,
    database: Database,
}

impl Catalog {
    fn start(python: &Python) -> Option<Self> {
        // The first migration makes roles, which the databases of a server share.
        static MIGRATING: Mutex<()> = Mutex::new(());
        let _turn = MIGRATING.lock();
        let database = postgres()?;
        let peer = python.serve_in(
            "stac",
            free_port(),
            TempDir::new().unwrap(),
            &[&database.url],
        );
        let catalog = Self { peer, database };
        for id in COLLECTIONS {
            catalog
                .client()
                .json("POST", "/collections", collection(id))
                .expect(201);
        }
        Some(catalog)
    }

    fn client(&self) -> Client {
        Client::new(self.peer.port)
    }

    /// Replaces its items by those of these numbers.
    fn hold(&self, numbers: impl Iterator<Item = usize>, asset: &str) {
        let items: Vec<_> = numbers.map(|number| item(number, asset)).collect();
        let sql = format!(
            "SET search_path TO pgstac, public; DELETE FROM items; SELECT create_items('{}')",
            json!(items)
        );
        self.database.sql(&sql);
    }
}

fn collection(id: &str) -> Value {
    let extent = json!({"spatial": {"bbox": [[0, 0, 90, 80]]}, "temporal": {"interval": [["2020-01-01T00:00:00Z", null]]}});
    json!({"type": "Collection", "stac_version": "1.0.0", "id": id, "description": id, "license": "CC0-1.0", "extent": extent, "links": []})
}

fn collection_of(item: usize) -> &'static str {
    COLLECTIONS[item % COLLECTIONS.len()]
}

fn item(number: usize, asset: &str) -> Value {
    json!({
        "type": "Feature", "stac_version": "1.0.0", "id": format!("i{number}"), "collection": collection_of(number),
        "geometry": {"type": "Point", "coordinates": [number, number]}, "bbox": [number, number, number, number],
        "properties": {"datetime": format!("2020-01-01T00:{number:02}:00Z"), "cloud": number * 7 % ITEMS},
        "assets": {"data": {"href": asset}}, "links": [],
    })
}

#[test]
fn pystac_and_xarray_work_with_one_token_and_writes_stay_in_their_collection() {
    let Some(python) = Python::find() else { return };
    let Some(catalog) = Catalog::start(&python) else {
        return;
    };
    let store = python.serve("s3");
    catalog.hold(0..ITEMS, &format!("{}/data/lab/tas.zarr", store.url()));
    let grants = [
        "/ read-match",
        "collections/open read",
        "collections/open write",
        "collections/open/items/i16 read-deny-match",
        "collections/partial/items/i6 read",
        "collections/fresh read",
        "collections/fresh write",
    ];
    let site = format!(
        "providers: {{stac: {{url: '{}', type: stac, sync_type: stac}}, store: {{url: '{}', type: s3}}}}\npermissions:\n{}{}",
        catalog.peer.url(),
        with_key_pair(&store),
        for_lab("stac", &grants),
        for_lab("store", &["data/lab read"]),
    );
    let server = with_site(&site).start();
    let caller = ada(&server);
    let url = format!("{}/ows/proxy/stac", server.url());
    assert_eq!(
        python.run_client("stac", &[&url, text(&new_token(&caller)["secret"])]),
        PYSTAC_SEES
    );

    let write = |method: &str, path: &str, body| {
        caller.json(method, &format!("/ows/proxy/stac/collections{path}"), body)
    };
    let mut stolen = collection("secret");
    stolen["description"] = "stolen".into();
    assert!(
        write("PUT", "/open", stolen)
            .expect(403)
            .text()
            .contains("differs from that in its path")
    );
    assert_eq!(
        catalog.client().get("/collections/secret").json()["description"],
        "secret"
    );

    // The gateway has just learnt the collections, and must see the new one all the same.
    write("POST", "", collection("fresh")).expect(201);
    let mut newest = item(59, "elsewhere");
    newest["collection"] = "fresh".into();
    write("POST", "/fresh/items", newest).expect(201);
    assert_eq!(
        caller.get("/ows/proxy/stac/search?limit=1").json()["features"][0]["id"],
        "i59"
    );

    server
        .admin()
        .send("POST", "/services/stac/sync", b"")
        .expect(200);
    assert!(
        server
            .admin()
            .get("/services/stac/sync")
            .text()
            .contains("secret")
    );
}

/// One user's random grants, and what they come to by a plain reading of the rules.
struct Grants {
    entries: String,
    visible: Vec<usize>,
    /// The collections that the user may name.
    searchable: Vec<&'static str>,
}

impl Grants {
    fn random(random: &mut Seeded, user: &str) -> Self {
        let mut entries = String::new();
        let mut grant = |path: &str, permission: &str| {
            if !permission.is_empty() {
                entries += &format!(
                    "- {{service: stac, resource: '{path}', permission: {permission}, user: {user}}}\n"
                );
            }
        };
        let nearest = |own: &str, above: bool| {
            if own.is_empty() {
                above
            } else {
                !own.contains("deny")
            }
        };
        grant("/", "read-match");
        let on_all = random.pick(&["", "read"]);
        grant("collections", on_all);
        let mut visible = Vec::new();
        let mut searchable = Vec::new();
        for name in COLLECTIONS {
            let on_collection = random.pick(&["", "read", "read-deny"]);
            grant(&format!("collections/{name}"), on_collection);
            let by_default = nearest(on_collection, on_all == "read");
            for number in (0..ITEMS).filter(|it| collection_of(*it) == name) {
                let on_item =
                    random.pick(&["", "", "", "read-match", "read-deny-match", "read-deny"]);
                grant(&format!("collections/{name}/items/i{number}"), on_item);
                visible.extend(nearest(on_item, by_default).then_some(number));
            }
            if by_default || visible.iter().any(|it| collection_of(*it) == name) {
                searchable.push(name);
            }
        }
        Self {
            entries,
            visible,
            searchable,
        }
    }
}

/// A path, and the body if it is a `POST`.
fn random_query(random: &mut Seeded, searchable: &[&str]) -> (String, Option<Value>) {
    let limit = random.pick(&[1, 2, 3, 5, 40]);
    let collections: Vec<_> = searchable
        .iter()
        .filter(|_| random.below(3) == 0)
        .copied()
        .collect();
    let (low, high) = (random.below(ITEMS / 2), ITEMS / 2 + random.below(ITEMS / 2));
    let (parameter, mut body) = match random.below(6) {
        0 => (
            format!("bbox={low},{low},{high},{high}"),
            json!({"bbox": [low, low, high, high]}),
        ),
        1 => (
            format!("datetime=2020-01-01T00:{low:02}:00Z/.."),
            json!({"datetime": format!("2020-01-01T00:{low:02}:00Z/..")}),
        ),
        2 => (
            "sortby=cloud".to_owned(),
            json!({"sortby": [{"field": "cloud", "direction": "asc"}]}),
        ),
        3 => (
            format!("filter=cloud%3E{low}"),
            json!({"filter": {"op": ">", "args": [{"property": "cloud"}, low]}}),
        ),
        4 => (
            format!("ids=i{low},i{high},i1"),
            json!({"ids": [format!("i{low}"), format!("i{high}"), "i1"]}),
        ),
        _ => (
            "fields=properties.cloud,id".to_owned(),
            json!({"fields": {"include": ["properties.cloud", "id"]}}),
        ),
    };
    match (random.below(3), collections.as_slice()) {
        (0, [first, ..]) => (
            format!("/collections/{first}/items?limit={limit}&{parameter}"),
            None,
        ),
        (0 | 1, []) => (format!("/search?limit={limit}&{parameter}"), None),
        (1, _) => (
            format!(
                "/search?limit={limit}&{parameter}&collections={}",
                collections.join(",")
            ),
            None,
        ),
        _ => {
            body["limit"] = limit.into();
            if !collections.is_empty() {
                body["collections"] = json!(collections);
            }
            ("/search".to_owned(), Some(body))
        }
    }
}

/// The ids on each page, by following the `next` links.
fn pages(caller: &Client, target: &str, body: Option<Value>) -> Vec<Vec<String>> {
    let reply = match body {
        Some(body) => caller.json("POST", target, body),
        None => caller.get(target),
    };
    let page = reply.expect(200).json();
    let ids = page["features"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| text(&item["id"]).to_owned());
    let mut all = vec![ids.collect()];
    if let Some(link) = page["links"]
        .as_array()
        .unwrap()
        .iter()
        .find(|link| link["rel"] == "next")
    {
        let target = text(&link["href"]).strip_prefix(&format!("http://127.0.0.1:{}", caller.port));
        all.extend(pages(caller, target.unwrap(), link.get("body").cloned()));
    }
    all
}

#[test]
fn paging_gives_what_a_catalog_of_only_the_visible_items_gives() {
    let Some(python) = Python::find() else { return };
    let (Some(whole), Some(part)) = (Catalog::start(&python), Catalog::start(&python)) else {
        return;
    };
    whole.hold(0..ITEMS, "data.tif");
    let mut random = Seeded::new(20);
    let names: Vec<_> = (0..rounds(6))
        .map(|number| format!("user{number}"))
        .collect();
    let grants: Vec<_> = names
        .iter()
        .map(|name| Grants::random(&mut random, name))
        .collect();
    let users = names.iter().map(|name| json!({"username": name, "email": format!("{name}@example.org"), "password": PASSWORD}));
    // Two collections differ only by case, and are told apart only if both are registered.
    let resources = COLLECTIONS
        .map(|name| json!({"service": "stac", "resource": format!("collections/{name}")}));
    let site = format!(
        "providers: {{stac: {{url: '{}', type: stac}}}}\nusers: {}\nresources: {}\npermissions:\n{}",
        whole.peer.url(),
        json!(users.collect::<Vec<_>>()),
        json!(resources),
        grants
            .iter()
            .map(|it| it.entries.as_str())
            .collect::<String>(),
    );
    let server = server().site(&site).start();

    let mut page_count = 0;
    for (name, grants) in names.iter().zip(&grants) {
        part.hold(grants.visible.iter().copied(), "data.tif");
        let caller = server.anonymous().signed_in(name, PASSWORD);
        for _ in 0..10 {
            let (path, body) = random_query(&mut random, &grants.searchable);
            let expected = pages(&part.client(), &path, body.clone());
            let got = pages(&caller, &format!("/ows/proxy/stac{path}"), body.clone());
            assert_eq!(got, expected, "{path} {body:?} with\n{}", grants.entries);
            page_count += expected.len();
        }
    }
    assert!(page_count > 20 * names.len(), "{page_count}");
}
