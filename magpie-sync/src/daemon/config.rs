//! What Cowbird's file tells the daemon to do.

use std::path::{Path, PathBuf};

use magpie_core::Secret;
use magpie_runtime::{Settings, files_at};
use magpie_services::program::read_yaml;
use magpie_services::site_file::Problem;

use super::Outcome;
use super::sections::{Handler, Sections};
use crate::mapping::Mapping;

pub(super) struct Config {
    pub(super) mapping: Option<Mapping>,
    pub(super) geoserver: Option<GeoServer>,
    pub(super) file_system: Option<FileSystem>,
    /// Who is to own shapefiles, so that their users cannot change their modes.
    pub(super) owner: (u32, u32),
}

pub(super) struct GeoServer {
    pub(super) url: String,
    pub(super) authorization: Option<Secret>,
    pub(super) workspaces: PathBuf,
    /// The same folder, as GeoServer sees it.
    pub(super) mounted_at: String,
}

pub(super) struct FileSystem {
    pub(super) workspaces: PathBuf,
    pub(super) user_data: PathBuf,
    pub(super) outputs: PathBuf,
    pub(super) notebooks_name: String,
    pub(super) outputs_name: String,
    pub(super) public_path: Vec<String>,
    pub(super) proxy_service: String,
    pub(super) proxy_route: String,
}

impl Config {
    pub(super) fn read(path: &Path, settings: &Settings) -> Outcome<Self> {
        let mut sections = Sections::default();
        for (place, bytes) in files_at(path)? {
            let top = read_yaml(&bytes, &|name| settings.variable(name));
            top.and_then(|top| sections.add(&place, top))
                .map_err(|cause| place.problem(cause))?;
        }
        let active = |name| {
            sections
                .handlers
                .get(name)
                .filter(|handler| handler.is_active)
        };
        let has_mapping = !sections.points.is_empty()
            && sections
                .handlers
                .get("Magpie")
                .is_none_or(|it| it.is_active);
        let mapping = has_mapping
            .then(|| Mapping::read(&sections.points.clone().into()))
            .transpose()?;
        mapping
            .iter()
            .flat_map(Mapping::warnings)
            .for_each(|warning| tracing::warn!("{warning}"));
        let id = |name| settings.parse(name).map(|id| id.unwrap_or(0));
        Ok(Self {
            mapping,
            geoserver: active("Geoserver").map(GeoServer::read).transpose()?,
            file_system: active("FileSystem").map(FileSystem::read).transpose()?,
            owner: (
                id("COWBIRD_FILESYSTEM_ADMIN_UID")?,
                id("COWBIRD_FILESYSTEM_ADMIN_GID")?,
            ),
        })
    }
}

impl GeoServer {
    fn read(handler: &Handler) -> Result<Self, Problem> {
        let (user, password) = (
            handler.text("admin_user", Some(""))?,
            handler.text("admin_password", Some(""))?,
        );
        Ok(Self {
            url: handler.text("url", None)?.trim_end_matches('/').to_owned(),
            authorization: (!user.is_empty())
                .then(|| Secret::new(magpie_runtime::basic(&user, &password))),
            workspaces: handler.text("workspace_dir", None)?.into(),
            mounted_at: handler
                .text("geoserver_workspace_dir", Some("/user_workspaces"))?
                .trim_end_matches('/')
                .to_owned(),
        })
    }
}

impl FileSystem {
    fn read(handler: &Handler) -> Result<Self, Problem> {
        let public = handler.text(
            "public_workspace_wps_outputs_subpath",
            Some("public/wps_outputs"),
        )?;
        Ok(Self {
            workspaces: handler.text("workspace_dir", None)?.into(),
            user_data: handler.text("jupyterhub_user_data_dir", None)?.into(),
            outputs: handler.text("wps_outputs_dir", None)?.into(),
            notebooks_name: handler.text("notebooks_dir_name", Some("notebooks"))?,
            outputs_name: handler.text("user_wps_outputs_dir_name", Some("wps_outputs"))?,
            public_path: Some(
                public
                    .split('/')
                    .filter(|name| !name.is_empty())
                    .map(str::to_owned)
                    .collect::<Vec<_>>(),
            )
            .filter(|path| !path.is_empty())
            .ok_or_else(|| handler.problem("public_workspace_wps_outputs_subpath is empty"))?,
            proxy_service: handler.text("secure_data_proxy_name", Some("secure-data-proxy"))?,
            proxy_route: handler.text("wps_outputs_res_name", Some("wps_outputs"))?,
        })
    }
}
