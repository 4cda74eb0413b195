//! What Cowbird's file tells the daemon to do.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use magpie_core::Secret;
use magpie_runtime::{Settings, files_at};
use magpie_services::program::read_yaml;
use magpie_services::site_file::Problem;

use super::Outcome;
use super::sections::{HandlerSection, Sections};
use crate::mapping::Mapping;

const DEFAULT_TRASH_DAYS: u64 = 30;
/// birdhouse leaves the variables of these keys unset on a site without GeoServer.
const GEOSERVER_ACCOUNT: [&str; 2] = ["admin_user", "admin_password"];

pub(super) struct Config {
    pub(super) mapping: Option<Mapping>,
    pub(super) geoserver: Option<GeoServer>,
    pub(super) file_system: Option<FileSystem>,
    /// Who is to own shapefiles, so that their users cannot change their modes.
    pub(super) owner: Owner,
    pub(super) trash: TrashOptions,
}

pub(super) struct TrashOptions {
    /// `None` leaves it beside the workspace root.
    pub(super) folder: Option<PathBuf>,
    pub(super) days: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub(super) uid: u32,
    pub(super) gid: u32,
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
    /// JupyterHub's folders, to which the notebooks links point, if the site has it.
    pub(super) user_data: Option<PathBuf>,
    pub(super) outputs: PathBuf,
    pub(super) notebooks_name: String,
    pub(super) outputs_name: String,
    /// Where under `workspaces` the public outputs are linked. It is never empty.
    pub(super) public_path: Vec<String>,
    /// The `api` service whose grants say who may read a private output.
    pub(super) proxy_service: String,
    /// The route of that service that stands for `outputs`.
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
        let mapping = read_mapping(&sections)?;
        let geoserver = sections
            .active("Geoserver")
            .filter(|section| section.has_values(&GEOSERVER_ACCOUNT, "the handler is left out"))
            .map(GeoServer::read);
        let trash_days = settings.parse::<NonZeroU64>("MAGPIE_TRASH_DAYS")?;
        let file_system = sections.active("FileSystem").map(FileSystem::read);
        Ok(Self {
            mapping,
            geoserver: geoserver.transpose()?,
            file_system: file_system.transpose()?,
            owner: Owner {
                uid: settings.parse("COWBIRD_FILESYSTEM_ADMIN_UID")?.unwrap_or(0),
                gid: settings.parse("COWBIRD_FILESYSTEM_ADMIN_GID")?.unwrap_or(0),
            },
            trash: TrashOptions {
                folder: settings.path("MAGPIE_TRASH_DIR"),
                days: trash_days.map_or(DEFAULT_TRASH_DAYS, u64::from),
            },
        })
    }
}

fn read_mapping(sections: &Sections) -> Outcome<Option<Mapping>> {
    // Mapping needs no `Magpie` handler, but one that is there and not active turns it off.
    let magpie = sections.handlers.get("Magpie");
    if sections.points.is_empty() || magpie.is_some_and(|section| !section.is_active) {
        return Ok(None);
    }
    let mapping = Mapping::read(&sections.points.clone().into())?;
    for warning in mapping.warnings() {
        tracing::warn!("{warning}");
    }
    Ok(Some(mapping))
}

impl GeoServer {
    fn read(section: &HandlerSection) -> Result<Self, Problem> {
        let user = section.text_or("admin_user", "")?;
        let password = section.text_or("admin_password", "")?;
        let authorization = if user.is_empty() {
            None
        } else {
            Some(Secret::new(magpie_runtime::basic(&user, &password)))
        };
        Ok(Self {
            url: section.text("url")?.trim_end_matches('/').to_owned(),
            authorization,
            workspaces: section.text("workspace_dir")?.into(),
            mounted_at: section
                .text_or("geoserver_workspace_dir", "/user_workspaces")?
                .trim_end_matches('/')
                .to_owned(),
        })
    }
}

impl FileSystem {
    fn read(section: &HandlerSection) -> Result<Self, Problem> {
        const PUBLIC_SUBPATH: &str = "public_workspace_wps_outputs_subpath";
        // birdhouse's own file has this spelling.
        const PUBLIC_SUBDIR: &str = "public_workspace_wps_outputs_subdir";
        const USER_DATA: &str = "jupyterhub_user_data_dir";
        let subdir = section.text_or(PUBLIC_SUBDIR, "public/wps_outputs")?;
        let public = section.text_or(PUBLIC_SUBPATH, &subdir)?;
        if section.text_or(PUBLIC_SUBDIR, &public)? != public {
            return Err(section.problem(&format!("{PUBLIC_SUBPATH} and {PUBLIC_SUBDIR} differ")));
        }
        let user_data = if section.has_values(&[USER_DATA], "notebooks are not linked") {
            Some(section.text(USER_DATA)?.into())
        } else {
            None
        };
        let public_names = public.split('/').filter(|name| !name.is_empty());
        let config = Self {
            workspaces: section.text("workspace_dir")?.into(),
            user_data,
            outputs: section.text("wps_outputs_dir")?.into(),
            notebooks_name: section.text_or("notebooks_dir_name", "notebooks")?,
            outputs_name: section.text_or("user_wps_outputs_dir_name", "wps_outputs")?,
            public_path: public_names.map(str::to_owned).collect(),
            proxy_service: section.text_or("secure_data_proxy_name", "secure-data-proxy")?,
            proxy_route: section.text_or("wps_outputs_res_name", "wps_outputs")?,
        };
        if config.public_path.is_empty() {
            return Err(section.problem(&format!("{PUBLIC_SUBPATH} is empty")));
        }
        Ok(config)
    }
}
