//! `ncwms`: map layers that are variables in files.

use magpie_core::ResourceType::{self, Directory, File};
use magpie_core::{Extent, Permission, Resource};

use super::roots;
use crate::ows::{self, Bodies, Key, Parameters, Protocol};
use crate::path::refuse_dots;
use crate::{MAX_NAMES, Questions, Refusal, Request, ServiceInterface};

const OPERATIONS: &[Permission] = &[
    Permission::GET_CAPABILITIES,
    Permission::GET_MAP,
    Permission::GET_FEATURE_INFO,
    Permission::GET_LEGEND_GRAPHIC,
    Permission::GET_METADATA,
];

pub(super) struct NcWms;

impl ServiceInterface for NcWms {
    fn service_type(&self) -> &str {
        "ncwms"
    }

    fn permissions(&self) -> &[Permission] {
        OPERATIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Directory, OPERATIONS), (File, OPERATIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        super::FILE_TREE
    }

    fn needs_body(&self, _: &Request) -> bool {
        true
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        request.for_each_servlet_reading(|names| {
            let in_path = names.strip_prefix(&["wms"]).unwrap_or(names).join("/");
            ows::for_each_message(request, Bodies::FormOnly, |message| {
                let mut datasets: Vec<_> = message.parameters.values(Key::Dataset).collect();
                datasets.extend(Some(in_path.as_str()).filter(|path| !path.is_empty()));
                if datasets.iter().any(|dataset| dataset.contains(',')) {
                    // ncWMS puts the dataset in front of each layer, and only then splits the list.
                    return Err(Refusal::unreadable("its dataset has a comma"));
                }
                message.parameters.refuse_url()?;
                let operations = message.permissions(Protocol::Wms, OPERATIONS)?;
                operations
                    .into_iter()
                    .try_for_each(|it| ask_about(it, message.parameters, &datasets, service, asked))
            })
        })
    }
}

fn ask_about(
    operation: Permission,
    parameters: &Parameters,
    datasets: &[&str],
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let mut layers = Vec::new();
    if operation != Permission::GET_CAPABILITIES {
        layers = full_layer_names(parameters, datasets)?;
        if parameters.has(Key::Remote) || parameters.has(Key::StyleBody) {
            asked.ask(operation, service, Extent::Whole);
        }
    }
    for layer in &layers {
        match layer.rsplit_once('/') {
            Some((file, _variable)) => ask_about_file(operation, file, service, asked)?,
            None => asked.ask(operation, service, Extent::Whole),
        }
    }
    // The menu lists whole datasets, whichever layer is named.
    let is_about_datasets = layers.is_empty()
        || (operation == Permission::GET_METADATA
            && parameters
                .values(Key::Item)
                .any(|it| it.eq_ignore_ascii_case("menu")));
    if is_about_datasets {
        datasets
            .iter()
            .try_for_each(|file| ask_about_file(operation, file, service, asked))?;
    }
    if is_about_datasets && datasets.is_empty() {
        let extent = match operation {
            Permission::GET_CAPABILITIES => Extent::Exact,
            // A bare colour bar shows no data.
            Permission::GET_LEGEND_GRAPHIC => Extent::Below,
            _ => Extent::Whole,
        };
        asked.ask(operation, service, extent);
    }
    Ok(())
}

/// Each layer as `file/variable`, which ncWMS forms by putting the dataset in front.
fn full_layer_names(parameters: &Parameters, datasets: &[&str]) -> Result<Vec<String>, Refusal> {
    /// Bounds the product of many layers and one long dataset.
    const MAX_BYTES: usize = MAX_NAMES * 1024;
    let (mut layers, mut bytes) = (Vec::new(), 0);
    for key in [Key::Layers, Key::LayerName, Key::Layer] {
        for name in parameters
            .values(key)
            .flat_map(|list| list.split(','))
            .map(str::trim)
            .filter(|it| !it.is_empty())
        {
            let is_full = datasets.is_empty() || (key == Key::Layer && name.contains('/'));
            for dataset in if is_full { &[""] } else { datasets } {
                let starts_so = is_full
                    || name
                        .strip_prefix(dataset)
                        .is_some_and(|rest| rest.starts_with('/'));
                layers.push(if starts_so {
                    name.to_owned()
                } else {
                    format!("{dataset}/{name}")
                });
                bytes += dataset.len() + name.len();
                if layers.len() > MAX_NAMES || bytes > MAX_BYTES {
                    return Err(Refusal::TooManyNames);
                }
            }
        }
    }
    Ok(layers)
}

fn ask_about_file(
    operation: Permission,
    file: &str,
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    if ows::of_bounded_length(file)?.chars().any(char::is_control) {
        return Err(Refusal::Path("has a control character"));
    }
    let readings: &[&[char]] = if file.contains('\\') {
        &[&['/'], &['/', '\\']]
    } else {
        &[&['/']]
    };
    for separators in readings {
        let names: Vec<_> = file
            .split(*separators)
            .filter(|name| !name.is_empty())
            .collect();
        ask_about_names(operation, names.clone(), service, asked)?;
        let Some((first, below)) = names.split_first() else {
            continue;
        };
        if first.ends_with("..") {
            return Err(Refusal::Path("has a segment . or .."));
        }
        if service
            .children_like(registered_as(service, first))
            .next()
            .is_some()
        {
            continue;
        }
        for (root, rest) in roots::splits(first)
            .filter(|(root, _)| roots::is_root(service, registered_as(service, root)))
        {
            // ncWMS drops the character where it expects the slash.
            let rest = rest
                .chars()
                .next()
                .and_then(|dropped| rest.strip_prefix(dropped))
                .filter(|it| !it.is_empty());
            ask_about_names(
                operation,
                [&[root], rest.as_slice(), below].concat(),
                service,
                asked,
            )?;
        }
    }
    Ok(())
}

/// birdhouse serves one folder under two names.
fn registered_as<'a>(service: Resource, root: &'a str) -> &'a str {
    let has = |name| service.children_like(name).next().is_some();
    if root == "outputs" && !has("outputs") && has("birdhouse") {
        "birdhouse"
    } else {
        root
    }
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
    match names
        .iter()
        .position(|name| name.contains(['*', '?', '[', '{']))
    {
        None => asked.walk(operation, service, &names),
        Some(glob) => service.walk(names.split_at(glob).0, &mut |reached, extent| {
            let is_directory = extent == Extent::Exact && reached.resource_type() != File;
            asked.ask(
                operation,
                reached,
                if is_directory { Extent::Whole } else { extent },
            );
        }),
    }
    Ok(())
}
