//! From the names after a prefix to the directories and files that THREDDS may take them for.

use magpie_core::ResourceType::File;
use magpie_core::{Extent, Permission, Resource};

use super::{Thredds, is_catalog};
use crate::ows::{Key, Parameters};
use crate::path::refuse_dots;
use crate::types::roots;
use crate::{Questions, Refusal, Request};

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

impl Thredds {
    pub(super) fn ask_about(
        &self,
        request: &Request,
        (permission, prefix, rest): (Permission, &[&str], &[&str]),
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let (last, directories) = rest
            .split_last()
            .map_or((None, rest), |(last, above)| (Some(*last), above));
        let is_named_catalog = permission == Permission::BROWSE
            && last.or(prefix.last().copied()).is_some_and(is_catalog);
        // THREDDS answers with the directory's catalog, whatever the file is called.
        let may_be_catalog = prefix.last() == Some(&"catalog")
            && last.is_some_and(|it| it.ends_with(".xml") || it.ends_with(".html"));
        if is_named_catalog || may_be_catalog {
            asked.walk(permission, service, directories);
            for id in Parameters::parse(request.query().as_bytes())
                .check()?
                .values(Key::Dataset)
            {
                let name = id
                    .rsplit('/')
                    .find(|name| !name.is_empty())
                    .unwrap_or_default();
                self.ask_about_path(permission, service, (directories, name), false, asked);
            }
        }
        match last {
            _ if is_named_catalog => {}
            Some(name) => {
                let is_dap = matches!(prefix.last(), Some(&("dodsC" | "dap4")));
                self.ask_about_path(permission, service, (directories, name), is_dap, asked);
            }
            None => asked.ask(permission, service, Extent::Exact),
        }
        Ok(())
    }

    /// The paths that `names` are if a segment that is not registered begins with the name of a [root](roots).
    pub(super) fn for_each_root_reading(
        &self,
        service: Resource,
        names: &[&str],
        judge: &mut impl FnMut(&[&str]) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let deepest = self
            .0
            .data_roots
            .iter()
            .map(Vec::len)
            .max()
            .unwrap_or(1)
            .max(1);
        for (above, rest) in (0..deepest).filter_map(|depth| names.split_at_checked(depth)) {
            let Some((name, below)) = rest.split_first() else {
                break;
            };
            let registered = above
                .iter()
                .chain([name])
                .try_fold(service, |at, name| at.children_meant(name).next());
            if registered.is_some() || is_catalog(name) {
                continue;
            }
            let is_listed = |root| {
                self.0
                    .data_roots
                    .iter()
                    .any(|listed| listed.iter().eq(above.iter().chain([&root])))
            };
            for (root, tail) in roots::splits(name) {
                if (above.is_empty() && roots::is_root(service, root)) || is_listed(root) {
                    let reading = [above, &[root, tail], below].concat();
                    refuse_dots(&reading).and_then(|()| judge(&reading))?;
                }
            }
        }
        Ok(())
    }

    /// Asks about what `name` may stand for in `directory`: itself, or a file with a suffix that asks for a view of it.
    fn ask_about_entry(
        &self,
        permission: Permission,
        directory: Resource,
        name: &str,
        is_dap: bool,
        asked: &mut Questions,
    ) {
        let mut found = false;
        if directory.has_children() {
            let suffixes = if is_dap { DAP_SUFFIXES } else { &[] };
            let bare = suffixes
                .iter()
                .filter_map(|suffix| name.strip_suffix(suffix));
            for spelling in [name].into_iter().chain(self.0.file_in(name)).chain(bare) {
                for child in directory.children_meant(spelling) {
                    found = true;
                    asked.ask(permission, child, Extent::Exact);
                }
            }
            // OPeNDAP servers have more views than are listed above, and netCDF-Java trims a file's name. Such a file
            // counts against the caller only.
            let stems = name
                .rmatch_indices('.')
                .take(if is_dap { 2 } else { 0 })
                .map(|(dot, _)| name.split_at(dot).0);
            let likely = stems
                .chain([name])
                .filter(|stem| stem.ends_with(' ') || (!found && *stem != name));
            for file in likely.flat_map(|stem| directory.children_meant(stem.trim_end_matches(' ')))
            {
                if file.resource_type() == File {
                    asked.ask(permission, file, Extent::Exact);
                }
            }
        }
        if !found {
            asked.ask(permission, directory, Extent::Below);
        }
    }

    pub(super) fn ask_about_path(
        &self,
        permission: Permission,
        service: Resource,
        (directories, name): (&[&str], &str),
        is_dap: bool,
        asked: &mut Questions,
    ) {
        service.walk(directories, &mut |reached, extent| match extent {
            Extent::Exact if reached.resource_type() != File => {
                self.ask_about_entry(permission, reached, name, is_dap, asked)
            }
            _ => asked.ask(permission, reached, extent),
        });
    }
}
