//! From the path of a dataset to the directories and files that ncWMS may take it for.

use magpie_core::ResourceType::File;
use magpie_core::{Extent, Permission, Resource};

use crate::path::{DOTS, refuse_control_characters, refuse_dots};
use crate::{Questions, Refusal, data_roots, ows};

pub(super) fn ask_about_file(
    operation: Permission,
    file: &str,
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    refuse_control_characters(ows::of_bounded_length(file)?)?;
    // On Windows, a backslash separates too.
    let separator_sets: &[&[char]] = if file.contains('\\') {
        &[&['/'], &['/', '\\']]
    } else {
        &[&['/']]
    };
    for separators in separator_sets {
        let names: Vec<_> = file
            .split(*separators)
            .filter(|name| !name.is_empty())
            .collect();
        ask_about_path(operation, &names, service, asked)?;
        for reading in under_other_roots(service, &names)? {
            ask_about_path(operation, &reading, service, asked)?;
        }
    }
    Ok(())
}

/// The paths that `names` are if the first, which is not registered, begins with a [root](data_roots).
fn under_other_roots<'a>(
    service: Resource,
    names: &[&'a str],
) -> Result<Vec<Vec<&'a str>>, Refusal> {
    let mut readings = Vec::new();
    let Some((first, below)) = names.split_first() else {
        return Ok(readings);
    };
    // What is left of this after a root that we do not know would climb out of it.
    if first.ends_with("..") {
        return Err(DOTS);
    }
    if has_child(service, registered_as(service, first)) {
        return Ok(readings);
    }
    for (root, rest) in data_roots::splits(first) {
        if !data_roots::is_root(service, registered_as(service, root)) {
            continue;
        }
        // ncWMS drops the character where it expects the slash.
        let mut rest = rest.chars();
        rest.next();
        let mut reading = vec![root];
        if !rest.as_str().is_empty() {
            reading.push(rest.as_str());
        }
        reading.extend(below);
        readings.push(reading);
    }
    Ok(readings)
}

/// Asks about a path, and about what netCDF-Java may open in its place.
fn ask_about_path(
    operation: Permission,
    names: &[&str],
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    ask_about_names(operation, names.to_vec(), service, asked)?;
    let Some((file, directories)) = names.split_last() else {
        return Ok(());
    };
    data_roots::for_each_uncompressed(directories, |directories| {
        ask_about_names(operation, [directories, &[file]].concat(), service, asked)
    })?;
    if let Some(stem) = data_roots::uncompressed(file) {
        // An unregistered `a.nc` beside a granted `a.nc.gz` is netCDF-Java's own unpacked copy.
        let mut unpacked = [directories, &[stem]].concat();
        refuse_dots(&unpacked)?;
        if let Some(root) = unpacked.first_mut() {
            *root = registered_as(service, root);
        }
        service.walk(&unpacked, &mut |reached, extent| {
            if extent == Extent::Exact {
                asked.ask(operation, reached, extent);
            }
        });
    }
    Ok(())
}

fn ask_about_names(
    operation: Permission,
    mut names: Vec<&str>,
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    refuse_dots(&names)?;
    if let Some(root) = names.first_mut() {
        *root = registered_as(service, root);
    }
    let is_pattern = |name: &&str| name.contains(['*', '?', '[', '{']);
    let Some(first_pattern) = names.iter().position(is_pattern) else {
        asked.walk(operation, service, &names);
        return Ok(());
    };
    // ncWMS joins all the files that a pattern matches, so it may read anything in that directory.
    names.truncate(first_pattern);
    service.walk(&names, &mut |reached, extent| {
        let is_directory = extent == Extent::Exact && reached.resource_type() != File;
        let extent = if is_directory { Extent::Whole } else { extent };
        asked.ask(operation, reached, extent);
    });
    Ok(())
}

/// birdhouse serves one folder under two names, and registers only `birdhouse`.
fn registered_as<'a>(service: Resource, root: &'a str) -> &'a str {
    if root == "outputs" && !has_child(service, "outputs") && has_child(service, "birdhouse") {
        "birdhouse"
    } else {
        root
    }
}

fn has_child(service: Resource, name: &str) -> bool {
    service.children_like(name).next().is_some()
}
