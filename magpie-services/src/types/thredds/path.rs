//! From the names after a prefix to the directories and files that THREDDS may take them for.

use magpie_core::ResourceType::{self, File};
use magpie_core::{Extent, Permission, Resource};

use super::configuration::{Layout, SplitPath};
use super::ogc;
use crate::ows::{Key, Parameters};
use crate::path::refuse_dots;
use crate::{Questions, Refusal, Request, data_roots};

/// What OPeNDAP puts after a file's name to ask for a view of it.
const DAP_SUFFIXES: &[&str] = &[
    ".dods",
    ".dds",
    ".das",
    ".ddx",
    ".ascii",
    ".asc",
    ".html",
    ".info",
    ".dap",
    ".dmr",
    ".dsr",
    ".dmr.xml",
    ".dmr.html",
];

/// Asks about one reading of a request's path.
pub(super) fn ask_about(
    layout: &Layout,
    request: &Request,
    names: &[&str],
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    if is_static(layout, names) && request.is_read() {
        // Every page needs these, whichever directory it shows.
        asked.ask(Permission::BROWSE, service, Extent::Somewhere);
        asked.expect_links();
        return Ok(());
    }
    let path = layout
        .split(names)
        .ok_or(Refusal::Path("has no known THREDDS prefix"))?;
    if has_links(path) {
        asked.expect_links();
    }
    let tree = Tree {
        layout,
        service,
        permission: path.permission,
    };
    match path.rest {
        // THREDDS 5 takes these words for a part of the prefix, and THREDDS 4 for a directory.
        [kind @ ("grid" | "point"), rest @ ..] if path.service_word() == "ncss" => {
            tree.ask_under_each_root(request, SplitPath { rest, ..path }, asked)?;
            if tree.is_registered(&[], kind) {
                tree.ask_under_each_root(request, path, asked)?;
            }
        }
        _ => tree.ask_under_each_root(request, path, asked)?,
    }
    if path.service_word() == "notebook" {
        tree.ask_about_notebook(request, asked)?;
    }
    ogc::vet(request, path, service, asked)
}

/// Whether the path is that of a file that THREDDS 5 ships, or of its page about itself.
pub(super) fn is_static(layout: &Layout, names: &[&str]) -> bool {
    const FOLDERS: [&str; 7] = ["js", "style", "css", "img", "images", "godiva3", "Godiva3"];
    const EXTENSIONS: [&str; 9] = [
        "css", "js", "gif", "png", "jpg", "svg", "ico", "txt", "woff2",
    ];
    let has_extension = |name: &str| {
        name.rsplit_once('.')
            .is_some_and(|(_, it)| EXTENSIONS.contains(&it))
    };
    match layout.skipped(names) {
        _ if !layout.is_version_5 => false,
        ["Godiva.html" | "Godiva3.html"] => true,
        ["info", page] => page.starts_with("serverInfo.") || page.starts_with("serverVersion."),
        [file] => has_extension(file),
        [folder, .., file] => {
            FOLDERS.contains(folder) && (has_extension(file) || file.ends_with(".html"))
        }
        [] => false,
    }
}

/// Whether the reply is THREDDS's own text, and not a file's data.
fn has_links(path: SplitPath) -> bool {
    let is_page = path
        .rest
        .last()
        .is_some_and(|last| last.ends_with(".html") || last.ends_with(".xml"));
    match path.service_word() {
        "wms" | "wcs" | "wfs" => true,
        "ncss" | "grid" | "point" | "dap4" => is_page,
        _ => path.permission == Permission::BROWSE,
    }
}

/// Whether the path is that of the subset form or of the Godiva viewer. Their scripts call THREDDS with
/// the user's session, and neither serves a data file as it is.
pub(super) fn is_viewer(layout: &Layout, request: &Request) -> bool {
    let mut is_viewer = true;
    let outcome = request.for_each_servlet_reading(|names| {
        let word = layout.split(names).map_or("", |path| path.service_word());
        is_viewer &= matches!(
            word,
            "ncss" | "grid" | "point" | "godiva2" | "Godiva.html" | "Godiva3.html"
        );
        Ok(())
    });
    outcome.is_ok() && is_viewer
}

/// One permission, to be asked for at places in a service's tree.
#[derive(Clone, Copy)]
pub(super) struct Tree<'a> {
    pub(super) layout: &'a Layout,
    pub(super) service: Resource<'a>,
    pub(super) permission: Permission,
}

/// What may follow a file's name in the last segment of a path.
#[derive(Clone, Copy, PartialEq)]
enum Suffixes {
    None,
    Dap,
}

impl Tree<'_> {
    /// Asks about a file or a directory that a catalog lists.
    pub(super) fn ask_about_listed(
        self,
        names: &[&str],
        resource_type: ResourceType,
        asked: &mut Questions,
    ) {
        match names.split_last() {
            Some((name, directories)) if resource_type == File => {
                self.ask_about_file(directories, name, Suffixes::None, asked);
            }
            _ => asked.walk(self.permission, self.service, names),
        }
    }

    /// Asks about the path, and about what it is if a segment that is not registered begins with the
    /// name of a [root](data_roots).
    fn ask_under_each_root(
        self,
        request: &Request,
        path: SplitPath,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        self.ask_about_path(request, path, asked)?;
        for depth in 0..self.layout.deepest_root() {
            let Some((above, [name, below @ ..])) = path.rest.split_at_checked(depth) else {
                break;
            };
            if self.layout.is_catalog(name) || self.is_registered(above, name) {
                continue;
            }
            for (root, tail) in data_roots::splits(name) {
                let is_presumed_root = above.is_empty() && data_roots::is_root(self.service, root);
                if is_presumed_root || self.layout.lists_root(above, root) {
                    let rest = &[above, &[root, tail], below].concat();
                    refuse_dots(rest)?;
                    self.ask_about_path(request, SplitPath { rest, ..path }, asked)?;
                }
            }
        }
        Ok(())
    }

    fn is_registered(self, above: &[&str], name: &str) -> bool {
        let mut names = above.iter().chain([&name]);
        let reached = names.try_fold(self.service, |parent, name| {
            parent.children_meant(name).next()
        });
        reached.is_some()
    }

    fn ask_about_path(
        self,
        request: &Request,
        path: SplitPath,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let word = path.service_word();
        let is_metadata = self.permission == Permission::BROWSE;
        let Some((name, directories)) = path.rest.split_last() else {
            if is_metadata && self.layout.is_catalog(word) {
                return self.ask_about_catalog(request, &[], asked);
            }
            asked.ask(self.permission, self.service, Extent::Exact);
            return Ok(());
        };
        let is_among_catalogs = word == "catalog" || name.starts_with("catalog.");
        if is_metadata && is_among_catalogs && self.layout.is_catalog(name) {
            return self.ask_about_catalog(request, directories, asked);
        }
        // THREDDS may answer with the directory's catalog, whatever the file is called.
        if word == "catalog" && (name.ends_with(".xml") || name.ends_with(".html")) {
            self.ask_about_catalog(request, directories, asked)?;
        }
        let suffixes = match word {
            "dodsC" | "dap4" => Suffixes::Dap,
            _ => Suffixes::None,
        };
        self.ask_about_file(directories, name, suffixes, asked);
        data_roots::for_each_uncompressed(directories, |directories| {
            self.ask_about_file(directories, name, suffixes, asked);
            Ok(())
        })
    }

    /// The path of a notebook is a dataset's ID, which is looked up in the catalog that the query names.
    fn ask_about_notebook(self, request: &Request, asked: &mut Questions) -> Result<(), Refusal> {
        let parameters = Parameters::parse(request.query().as_bytes());
        for catalog in parameters.check()?.values_of_unjudged("catalog") {
            let mut names: Vec<_> = catalog.split('/').filter(|name| !name.is_empty()).collect();
            refuse_dots(&names)?;
            names.pop();
            asked.walk(self.permission, self.service, &names);
        }
        Ok(())
    }

    /// A catalog shows its directory, or with `?dataset=ID` the page of one entry.
    fn ask_about_catalog(
        self,
        request: &Request,
        directories: &[&str],
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        asked.walk(self.permission, self.service, directories);
        let parameters = Parameters::parse(request.query().as_bytes());
        for id in parameters.check()?.values(Key::Dataset) {
            let name = id
                .rsplit('/')
                .find(|name| !name.is_empty())
                .unwrap_or_default();
            self.ask_about_file(directories, name, Suffixes::None, asked);
        }
        Ok(())
    }

    fn ask_about_file(
        self,
        directories: &[&str],
        name: &str,
        suffixes: Suffixes,
        asked: &mut Questions,
    ) {
        self.service.walk(directories, &mut |reached, extent| {
            if extent == Extent::Exact && reached.resource_type() != File {
                self.ask_about_entry(reached, name, suffixes, asked);
            } else {
                asked.ask(self.permission, reached, extent);
            }
        });
    }

    /// Asks about what `name` may stand for in `directory`: itself, or a file with a suffix that asks
    /// for a view of it.
    fn ask_about_entry(
        self,
        directory: Resource,
        name: &str,
        suffixes: Suffixes,
        asked: &mut Questions,
    ) {
        if !directory.has_children() {
            asked.ask(self.permission, directory, Extent::Below);
            return;
        }
        let is_dap = suffixes == Suffixes::Dap;
        let known_suffixes = if is_dap { DAP_SUFFIXES } else { &[] };
        let without_view = known_suffixes
            .iter()
            .filter_map(|suffix| name.strip_suffix(suffix));
        let mut is_registered = false;
        let mut is_misspelt = false;
        for spelling in [name]
            .into_iter()
            .chain(self.layout.file_in(name))
            .chain(without_view)
        {
            for child in directory.children_meant(spelling) {
                is_registered = true;
                is_misspelt |= child.name() != spelling && directory.may_tell_apart(spelling);
                asked.ask(self.permission, child, Extent::Exact);
            }
            // An unregistered `a.nc` beside a granted `a.nc.gz` is netCDF-Java's own unpacked copy.
            if let Some(stem) = data_roots::uncompressed(spelling.trim_end_matches(' ')) {
                self.ask_about_files_named(directory, stem, asked);
            }
        }
        if !is_registered || is_misspelt {
            asked.ask(self.permission, directory, Extent::Below);
        }

        // The files below count against the caller only. netCDF-Java trims a file's name, and OPeNDAP
        // servers have more views than we know, with up to two dots in them.
        if name.ends_with(' ') {
            self.ask_about_files_named(directory, name, asked);
        }
        if is_dap {
            for (dot, _) in name.rmatch_indices('.').take(2) {
                let (stem, _view) = name.split_at(dot);
                if !is_registered || stem.ends_with(' ') {
                    self.ask_about_files_named(directory, stem, asked);
                }
            }
        }
    }

    fn ask_about_files_named(self, directory: Resource, name: &str, asked: &mut Questions) {
        for child in directory.children_meant(name.trim_end_matches(' ')) {
            if child.resource_type() == File {
                asked.ask(self.permission, child, Extent::Exact);
            }
        }
    }
}
