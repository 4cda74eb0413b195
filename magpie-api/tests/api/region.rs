//! GDAL, OWSLib and QGIS use groups, tiles, coverages and collections through a service of the type `ows`.

use std::process::Command;

use magpie_testkit::{MapBackend, Python, Server, program};
use serde_json::json;

use crate::town::{Service, region, region_of_tiles, take_inventories, with_town};

/// A gateway on which only a token's owner, who is an administrator, may have `secret`.
struct Region {
    server: Server,
    url: String,
    token: String,
}

impl Region {
    fn before(backend: &MapBackend, service: Service) -> Self {
        let services = [service];
        let server = with_town(backend, &services).start();
        take_inventories(&server, &services);
        let made = server
            .admin()
            .json("POST", "/users/current/tokens", json!({"name": "maps"}));
        Self {
            url: format!("{}/ows/proxy/region", server.url()),
            token: made.json()["token"]["secret"].as_str().unwrap().to_owned(),
            server,
        }
    }

    /// What a program of GDAL prints, and whether it succeeds. `URL` and `TOKEN` in an argument are replaced.
    fn gdal(&self, name: &str, arguments: &[&str]) -> (bool, String) {
        let folder = self.server.settings.folder();
        let arguments = arguments
            .iter()
            .map(|it| it.replace("URL", &self.url).replace("TOKEN", &self.token));
        let mut command = Command::new(program(name).unwrap());
        command
            .args(arguments)
            .current_dir(folder)
            .env("HOME", folder)
            .env("no_proxy", "127.0.0.1");
        let output = command.output().unwrap();
        let printed = [output.stdout, output.stderr].concat();
        (
            output.status.success(),
            String::from_utf8_lossy(&printed).into_owned(),
        )
    }

    #[track_caller]
    fn assert_gdal_prints(&self, name: &str, arguments: &[&str], wanted: &[&str]) {
        let (is_done, printed) = self.gdal(name, arguments);
        assert!(
            is_done && wanted.iter().all(|it| printed.contains(it)),
            "{arguments:?}: {printed}"
        );
        let has_token = arguments.iter().any(|argument| argument.contains("TOKEN"));
        let shows_private = ["secret", "depths", "inner", "FORBIDDEN"]
            .iter()
            .any(|it| printed.contains(it));
        assert!(has_token || !shows_private, "{arguments:?}: {printed}");
    }

    /// Features by WFS and by the API, in pages, and a coverage.
    fn assert_gdal_reads(&self, api: &str) {
        self.assert_gdal_prints(
            "gdalinfo",
            &["WMS:URL?"],
            &["LAYERS=open_maps", "LAYERS=roads", "LAYERS=relief"],
        );
        let api = format!("OAPIF:URL{api}");
        for source in ["WFS:URL?VERSION=1.1.0", &api] {
            self.assert_gdal_prints("ogrinfo", &["-ro", source], &["roads", "Owners"]);
        }
        let to_csv = ["-f", "CSV", "/vsistdout/"];
        let by_api = [&to_csv[..], &["-oo", "PAGE_SIZE=1", &api, "roads"]].concat();
        self.assert_gdal_prints("ogr2ogr", &by_api, &["Main Street", "Young Witness"]);
        let with_token = format!("{api}?magpie_token=TOKEN");
        self.assert_gdal_prints(
            "ogr2ogr",
            &[&to_csv[..], &[&with_token, "secret"]].concat(),
            &["FORBIDDEN-MARKER"],
        );
        let with_password = [
            "--config",
            "GDAL_HTTP_USERPWD",
            "admin:TOKEN",
            "-ro",
            "WFS:URL?VERSION=1.1.0",
        ];
        self.assert_gdal_prints("ogrinfo", &with_password, &["secret"]);

        let coverage = |name| format!("WCS:URL?version=1.0.0&coverage={name}");
        self.assert_gdal_prints("gdalinfo", &[&coverage("relief")], &["Size is", "Band 1"]);
        let (is_done, printed) = self.gdal("gdalinfo", &[&coverage("depths")]);
        assert!(!is_done && printed.contains("401"), "{printed}");
    }
}

#[test]
fn clients_use_qgis_server() {
    let (Some(backend), Some(python), Some(qgis), Some(_)) = (
        MapBackend::qgis(),
        Python::find(),
        Python::with_qgis(),
        program("ogr2ogr"),
    ) else {
        return;
    };
    let region = Region::before(&backend, region("region.qgs"));
    region.assert_gdal_reads("/wfs3");
    assert_eq!(
        python.run_client("region", &[&region.url, "wms", "wmts", "wcs", "/wfs3"]),
        "WMS ['Land Owners', 'open_maps', 'relief', 'roads'], group drawn (0, 160, 0)
WMTS ['Land_Owners', 'open_maps', 'roads'], tile has (0, 160, 0)
WCS ['relief']
API ['Land Owners', 'roads'], 4 features
"
    );
    let edited = qgis.run_client("qgis", &[&region.url, &region.url, "roads", "--edit"]);
    assert!(
        edited.ends_with("inserted ['New Street']\nupdated ['Newer Street']\ndeleted []\n"),
        "{edited}"
    );
    let with_token = format!("{}?magpie_token={}", region.url, region.token);
    let colours = |url| qgis.run_client("qgis_layers", &[url, "open_maps", "inner"]);
    assert_eq!(
        colours(&region.url),
        "open_maps (0, 160, 0)\ninner is not offered\n"
    );
    assert_eq!(
        colours(&with_token),
        "open_maps (0, 160, 0)\ninner (255, 0, 0)\n"
    );
}

#[test]
fn clients_use_mapserver() {
    let (Some(backend), Some(python), Some(_)) =
        (MapBackend::mapserver(), Python::find(), program("ogr2ogr"))
    else {
        return;
    };
    let region = Region::before(&backend, region("region.map"));
    region.assert_gdal_reads("/region.map/ogcapi");
    // GDAL cannot read the samples from QGIS Server, which sends every band when asked for one.
    let coverage = "WCS:URL?version=1.0.0&coverage=relief";
    region.assert_gdal_prints("gdalinfo", &["-mm", coverage], &["Min/Max=77.000,77.000"]);
    // In WFS 2, MapServer pages by a `next` link.
    let target =
        "/ows/proxy/region?SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES=w:roads&COUNT=1";
    let page = region.server.anonymous().get(target).expect(200).text();
    assert!(
        page.contains(&format!("next=\"{}?", region.url)) && !page.contains("/ows?"),
        "{page}"
    );
    assert_eq!(
        python.run_client("region", &[&region.url, "wms", "wcs", "/region.map/ogcapi"]),
        "WMS ['Land Owners', 'open_maps', 'relief', 'roads'], group drawn (0, 160, 0)
WCS ['relief']
API ['Land Owners', 'roads'], 4 features
"
    );
    let found = region.server.admin().get("/services/region/sync").json();
    let names: Vec<_> = found["discovered"].as_object().unwrap().keys().collect();
    assert_eq!(
        names,
        [
            "Land Owners",
            "depths",
            "everything",
            "inner",
            "mixed_maps",
            "open_maps",
            "relief",
            "roads",
            "secret"
        ]
    );
}

#[test]
fn clients_use_mapproxy() {
    let (Some(backend), Some(python), Some(_)) =
        (MapBackend::mapproxy(), Python::find(), program("gdalinfo"))
    else {
        return;
    };
    let region = Region::before(&backend, region_of_tiles());
    let capabilities = "WMTS:URL/wmts/1.0.0/WMTSCapabilities.xml";
    region.assert_gdal_prints(
        "gdalinfo",
        &[capabilities],
        &["layer=roads", "layer=relief"],
    );
    region.assert_gdal_prints(
        "gdalinfo",
        &["-mm", &format!("{capabilities},layer=roads")],
        &["Min/Max=160.000,160.000"],
    );
    let with_token = format!("{capabilities}?magpie_token=TOKEN,layer=secret");
    region.assert_gdal_prints(
        "gdalinfo",
        &["-mm", &with_token],
        &["Min/Max=255.000,255.000"],
    );
    assert_eq!(
        python.run_client(
            "region",
            &[&format!("{}/service", region.url), "wms", "wmts"]
        ),
        "WMS ['Land Owners', 'open_maps', 'relief', 'roads'], group drawn (0, 160, 0)
WMTS ['Land Owners', 'relief', 'roads'], tile has (0, 160, 0)
"
    );
    let tile_maps = region
        .server
        .anonymous()
        .get("/ows/proxy/region/tms/1.0.0/")
        .expect(200)
        .text();
    assert_eq!(
        tile_maps
            .matches(&format!("href=\"{}/tms/1.0.0/", region.url))
            .count(),
        3,
        "{tile_maps}"
    );
}
