//! A database, a GeoServer stand-in and folders, for the daemon to work on.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use magpie_core::{Grant, Holder, UserId};
use magpie_services::{BuiltIns, Request, SiteFile};
use magpie_store::{Actor, Store};
use magpie_testkit::{Backend, Database, Process, Server, ServerBuilder, skip, wait_until};

use crate::stand_in::StandIn;

const PROGRAM: &str = env!("CARGO_BIN_EXE_magpie-sync");

pub(crate) struct World {
    pub(crate) settings: ServerBuilder,
    pub(crate) store: Store,
    pub(crate) geoserver: StandIn,
    _database: Database,
}

pub(crate) fn others(path: &Path) -> Option<u32> {
    path.metadata().ok().map(|metadata| metadata.mode() & 0o7)
}

pub(crate) fn chmod(path: &Path, bits: u32) {
    fs::set_permissions(path, Permissions::from_mode(0o660 | bits)).unwrap();
}

impl World {
    pub(crate) fn new(is_old: bool) -> Self {
        Self::on(Database::sqlite(), is_old)
    }

    pub(crate) fn on(database: Database, is_old: bool) -> Self {
        let geoserver = StandIn::start(is_old);
        let site = "providers: {geo: {url: 'http://localhost', type: geoserver}, secure-data-proxy: {url: 'http://localhost', type: api}}
resources: [{service: secure-data-proxy, resource: wps_outputs}]";
        let store = crate::open(&database);
        store
            .start_up(
                &BuiltIns::default(),
                None,
                &SiteFile::parse("site.yml", site.as_bytes()).unwrap(),
            )
            .unwrap();
        let key = |service| {
            format!("[{{name: {service}, type: service}}, {{name: '{{x}}', type: route}}]")
        };
        let config = format!(
            "handlers:
  Geoserver: {{active: true, url: '{}', workspace_dir: W, admin_user: a, admin_password: b}}
  FileSystem: {{active: true, workspace_dir: W, jupyterhub_user_data_dir: /data, wps_outputs_dir: O}}
sync_permissions: {{p: {{services: {{api: {{a: {}}}, geoserver: {{b: {}}}}}, permissions_mapping: ['a : write -> b : write']}}}}",
            geoserver.url, key("secure-data-proxy"), key("geo")
        );
        let settings = ServerBuilder::new(PROGRAM)
            .set("MAGPIE_DB_URL", &database.url)
            .set("COWBIRD_CONFIG_PATH", "cowbird.yml")
            .file("cowbird.yml", &config);
        Self {
            settings,
            store,
            geoserver,
            _database: database,
        }
    }

    /// A server on the same database, with `backend` as its GeoServer.
    pub(crate) fn gateway(&self, backend: &Backend) -> Option<Server> {
        let program = Path::new(PROGRAM).with_file_name("magpie-api");
        if !program.exists() {
            return skip("magpie-api, which `cargo test --workspace` builds");
        }
        let geo = self.store.snapshot().policy().service_named("geo")?.id();
        self.store
            .edit(&Actor::new("tester"), |it| {
                it.update_service(geo, |service| service.url = backend.url())
            })
            .unwrap();
        Some(
            ServerBuilder::new(program)
                .set("MAGPIE_DB_URL", self.settings.get("MAGPIE_DB_URL"))
                .start(),
        )
    }

    pub(crate) fn run(&self) -> Process {
        let process = Process::start(self.settings.command(PROGRAM).arg("run"));
        wait_until("the daemon", || process.output().contains("following"));
        process
    }

    pub(crate) fn reconcile(&self, flags: &[&str]) -> String {
        let output = self
            .settings
            .command(PROGRAM)
            .arg("reconcile")
            .args(flags)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn path(&self, path: &str) -> PathBuf {
        self.settings.folder().join(path)
    }

    pub(crate) fn write(&self, path: &str) -> PathBuf {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, r#"PROJCS["WGS_1984_UTM_Zone_18N"]"#).unwrap();
        path
    }

    pub(crate) fn add_user(&self, name: &str) -> UserId {
        self.store
            .edit(&Actor::new("tester"), |it| {
                it.create_user(&name.parse()?, &format!("{name}@example.org").parse()?)
            })
            .unwrap()
    }

    pub(crate) fn delete_user(&self, id: UserId) {
        self.store
            .edit(&Actor::new("tester"), |it| it.delete_user(id))
            .unwrap();
    }

    pub(crate) fn grant(&self, user: UserId, path: &str, permission: &str) {
        let grant = |it: &mut magpie_services::Draft| {
            it.set_grant(Grant::new(
                Holder::User(user),
                it.policy().resource_at(path).unwrap().id(),
                permission.parse().unwrap(),
            ))
        };
        self.store.edit(&Actor::new("tester"), grant).unwrap();
    }

    /// Returns the path of its `.shp`.
    pub(crate) fn drop_shapefile(&self) -> PathBuf {
        let [shp, ..] = ["shp", "shx", "dbf", "prj"].map(|extension| {
            self.write(&format!("W/a-b/shapefile_datastore/my.roads.{extension}"))
        });
        shp
    }

    /// The gateway's own decision, on what the database holds now.
    pub(crate) fn may_draw(&self, user: UserId) -> bool {
        let snapshot = self.store.refresh().unwrap();
        snapshot
            .site()
            .authorize(
                snapshot.policy().principal(user).unwrap(),
                &Request::new("GET", "/geo/wms?request=GetMap&layers=a-b:my.roads"),
            )
            .is_allowed()
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.store
            .refresh()
            .unwrap()
            .policy()
            .resource_at(path)
            .is_some()
    }
}
