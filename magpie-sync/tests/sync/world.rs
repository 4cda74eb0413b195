//! A database, a GeoServer stand-in and folders, for the daemon to work on.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use magpie_core::{Grant, Holder, UserId};
use magpie_services::{BuiltIns, Draft, Request, RuleError, SiteFile};
use magpie_store::{Actor, Store};
use magpie_testkit::{Backend, Database, Process, Server, ServerBuilder, skip, wait_until};

use crate::stand_in::{StandIn, Version};

const PROGRAM: &str = env!("CARGO_BIN_EXE_magpie-sync");

/// Where GeoServer has the layer of [`World::add_shapefile`].
pub(crate) const LAYER: &str =
    "workspaces/a-b/datastores/shapefile_datastore_a-b/featuretypes/my.roads";

const SITE: &str = "
providers:
  geo: {url: 'http://localhost', type: geoserver}
  secure-data-proxy: {url: 'http://localhost', type: api}
resources:
  - {service: secure-data-proxy, resource: wps_outputs}
";

/// The workspaces are in `W`, and the outputs in `O`.
const CONFIG: &str = "
handlers:
  Geoserver: {active: true, url: 'URL', workspace_dir: W, admin_user: a, admin_password: b}
  FileSystem: {active: true, workspace_dir: W, jupyterhub_user_data_dir: /data, wps_outputs_dir: O}
sync_permissions:
  p:
    services:
      api:
        a: [{name: secure-data-proxy, type: service}, {name: '{x}', type: route}]
      geoserver:
        b: [{name: geo, type: service}, {name: '{x}', type: route}]
    permissions_mapping: ['a : write -> b : write']
";

pub(crate) struct World {
    pub(crate) settings: ServerBuilder,
    pub(crate) store: Store,
    pub(crate) geoserver: StandIn,
    pub(crate) database: Database,
}

/// A file's bits for others, if it exists.
pub(crate) fn others(path: &Path) -> Option<u32> {
    path.metadata().ok().map(|metadata| metadata.mode() & 0o7)
}

/// Sets a file's bits for others.
pub(crate) fn chmod(path: &Path, bits: u32) {
    fs::set_permissions(path, Permissions::from_mode(0o660 | bits)).unwrap();
}

impl World {
    pub(crate) fn new() -> Self {
        Self::on(Database::sqlite(), Version::New)
    }

    pub(crate) fn on(database: Database, version: Version) -> Self {
        let geoserver = StandIn::start(version);
        let store = crate::open(&database);
        let site = SiteFile::parse("site.yml", SITE.as_bytes()).unwrap();
        store.start_up(&BuiltIns::default(), None, &site).unwrap();
        let settings = ServerBuilder::new(PROGRAM)
            .set("MAGPIE_DB_URL", &database.url)
            .set("COWBIRD_CONFIG_PATH", "cowbird.yml")
            .file("cowbird.yml", &CONFIG.replace("URL", &geoserver.url));
        Self {
            settings,
            store,
            geoserver,
            database,
        }
    }

    /// A server on the same database, with `backend` as its GeoServer.
    pub(crate) fn gateway(&self, backend: &Backend) -> Option<Server> {
        let program = Path::new(PROGRAM).with_file_name("magpie-api");
        if !program.exists() {
            return skip("magpie-api, which `cargo test --workspace` builds");
        }
        let geo = self.store.snapshot().policy().service_named("geo")?.id();
        self.edit(|draft| draft.update_service(geo, |service| service.url = backend.url()));
        Some(
            ServerBuilder::new(program)
                .set("MAGPIE_DB_URL", self.settings.get("MAGPIE_DB_URL"))
                .start(),
        )
    }

    pub(crate) fn run(&self) -> Process {
        self.run_with(&[])
    }

    pub(crate) fn run_with(&self, flags: &[&str]) -> Process {
        let process = Process::start(self.settings.command(PROGRAM).arg("run").args(flags));
        wait_until("the daemon", || process.output().contains("following"));
        process
    }

    /// Returns what the command printed, which is a line for each step.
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

    /// Writes a file whose content will do for any part of a shapefile.
    pub(crate) fn write(&self, path: &str) -> PathBuf {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, r#"PROJCS["WGS_1984_UTM_Zone_18N"]"#).unwrap();
        path
    }

    pub(crate) fn edit<T>(&self, work: impl FnOnce(&mut Draft) -> Result<T, RuleError>) -> T {
        self.store.edit(&Actor::new("tester"), work).unwrap()
    }

    pub(crate) fn add_user(&self, name: &str) -> UserId {
        let email = format!("{name}@example.org");
        self.edit(|draft| draft.create_user(&name.parse()?, &email.parse()?))
    }

    pub(crate) fn delete_user(&self, user: UserId) {
        self.edit(|draft| draft.delete_user(user));
    }

    pub(crate) fn grant(&self, user: UserId, path: &str, permission: &str) {
        let permission = permission.parse().unwrap();
        self.edit(|draft| {
            let resource = draft.policy().resource_at(path).unwrap().id();
            draft.set_grant(Grant::new(Holder::User(user), resource, permission))
        });
    }

    /// Lets the group `lab` draw a layer.
    pub(crate) fn share(&self, path: &str) {
        self.edit(|draft| {
            let lab = draft.create_group(&"lab".parse()?, |_| {})?;
            let layer = draft.policy().resource_at(path).unwrap().id();
            let getmap = "getmap".parse().unwrap();
            draft.set_grant(Grant::new(Holder::Group(lab), layer, getmap))
        });
    }

    pub(crate) fn is_shared(&self, path: &str) -> bool {
        let snapshot = self.store.refresh().unwrap();
        let mut grants = snapshot.policy().resource_at(path).unwrap().grants();
        grants.any(|grant| matches!(grant.holder, Holder::Group(_)))
    }

    /// Gives `a-b` the shapefile `my.roads`, and returns the path of its `.shp`.
    pub(crate) fn add_shapefile(&self) -> PathBuf {
        let [shp, ..] = ["shp", "shx", "dbf", "prj"].map(|extension| {
            self.write(&format!("W/a-b/shapefile_datastore/my.roads.{extension}"))
        });
        shp
    }

    /// The gateway's own decision, on what the database holds now.
    pub(crate) fn may_draw(&self, user: UserId) -> bool {
        let snapshot = self.store.refresh().unwrap();
        let principal = snapshot.policy().principal(user).unwrap();
        let request = Request::new("GET", "/geo/wms?request=GetMap&layers=a-b:my.roads");
        snapshot.site().authorize(principal, &request).is_allowed()
    }

    /// Whether Magpie has a resource at that path.
    pub(crate) fn has(&self, path: &str) -> bool {
        let snapshot = self.store.refresh().unwrap();
        snapshot.policy().resource_at(path).is_some()
    }
}

/// A world in which `a-b` has a published layer.
pub(crate) struct Published {
    pub(crate) world: World,
    pub(crate) user: UserId,
    pub(crate) shp: PathBuf,
}

impl Published {
    pub(crate) fn new() -> Self {
        let world = World::new();
        let user = world.add_user("a-b");
        world.reconcile(&[]);
        let shp = world.add_shapefile();
        world.reconcile(&[]);
        Self { world, user, shp }
    }
}
