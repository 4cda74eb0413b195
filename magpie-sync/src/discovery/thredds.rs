//! `thredds`: the catalog, then its references. Nodes are named as request paths name them.

use std::collections::BTreeSet;

use magpie_core::ResourceType::{Directory, File};
use magpie_services::program::Listed;

use super::{Fetch, Source};

const AT_ONCE: usize = 8;
const MOST_CATALOGS: usize = 50_000;

pub(super) struct Catalogs;

/// A catalog to fetch.
struct Wanted {
    path: String,
    /// The directory that it lists. A catalog that only groups others has none.
    directory: Option<Vec<String>>,
}

impl Source for Catalogs {
    fn discover(&self, fetch: &mut Fetch<'_>) -> Result<(), String> {
        let mut first = "/catalog.xml".to_owned();
        if let Some((base, name)) = fetch
            .service
            .url
            .rsplit_once('/')
            .filter(|(_, name)| name.ends_with(".xml") || name.ends_with(".html"))
        {
            (fetch.getter.base, first) = (
                base.to_owned(),
                format!("/{}", name.replace(".html", ".xml")),
            );
        }
        let (reader, getter, depth) = (fetch.reader()?, fetch.getter.clone(), fetch.depth(3));
        let kinds = if fetch.service.discovery.include_files {
            vec![Directory, File]
        } else {
            vec![Directory]
        };
        let (mut seen, mut level) = (
            BTreeSet::from([first.clone()]),
            vec![Wanted {
                path: first,
                directory: Some(Vec::new()),
            }],
        );
        // Directories that were listed. They are known whole only if no grouping catalog, which may add to any, is missed.
        let (mut listed, mut has_gap) = (Vec::new(), false);
        for hop in 0..depth {
            let mut next = Vec::new();
            for batch in level.chunks(AT_ONCE) {
                let answers: Vec<_> = std::thread::scope(|scope| {
                    let threads: Vec<_> = batch
                        .iter()
                        .map(|wanted| scope.spawn(|| getter.listed(&reader, &wanted.path)))
                        .collect();
                    threads
                        .into_iter()
                        .map(|thread| {
                            thread
                                .join()
                                .unwrap_or_else(|_| Err("the fetch failed".to_owned()))
                        })
                        .collect()
                });
                for (wanted, answer) in batch.iter().zip(answers) {
                    match (answer, &wanted.directory) {
                        (Ok(entries), directory) => {
                            listed.extend(directory.clone());
                            for entry in entries {
                                next.extend(
                                    add(fetch, entry, depth)?
                                        .filter(|wanted| seen.insert(wanted.path.clone())),
                                );
                            }
                        }
                        (Err(cause), _) if hop == 0 => return Err(cause),
                        (Err(cause), directory) => {
                            fetch.failures.push(cause);
                            has_gap |= directory.is_none();
                            directory
                                .iter()
                                .try_for_each(|names| keep_earlier(fetch, names))?;
                        }
                    }
                }
                (fetch.progress)(fetch.count);
            }
            if seen.len() > MOST_CATALOGS {
                return Err(format!(
                    "it has more than the limit of {MOST_CATALOGS} catalogs; lower max_depth"
                ));
            }
            level = next;
        }
        if !has_gap && level.iter().all(|wanted| wanted.directory.is_some()) {
            listed.iter().try_for_each(|names| {
                fetch
                    .add(names, Directory, Directory)
                    .map(|node| _ = node.map(|it| it.complete_for.clone_from(&kinds)))
            })?;
        }
        Ok(())
    }
}

/// Adds what an entry shows, and returns the catalog that it refers to, if that is to be fetched.
fn add(fetch: &mut Fetch<'_>, entry: Listed, depth: usize) -> Result<Option<Wanted>, String> {
    let mut names = entry.names;
    let Some(path) = entry.catalog else {
        if names.len() > depth || !fetch.service.discovery.include_files {
            names.truncate(depth.min(names.len().saturating_sub(1)));
            return fetch.add(&names, Directory, Directory).map(|_| None);
        }
        return fetch.add(&names, Directory, File).map(|_| None);
    };
    if entry.resource_type != Directory {
        // Outside the known prefixes, a folder's catalog is still that folder's.
        let Some(folder) = path.strip_suffix("/catalog.xml") else {
            return Ok(Some(Wanted {
                path,
                directory: None,
            }));
        };
        names = folder
            .split('/')
            .skip(1)
            .map(|name| {
                percent_encoding::percent_decode_str(name)
                    .decode_utf8_lossy()
                    .into_owned()
            })
            .collect();
    }
    let is_followed = names.len() < depth;
    names.truncate(depth);
    Ok(fetch
        .add(&names, Directory, Directory)?
        .filter(|_| is_followed)
        .map(|_| Wanted {
            path: path.replace("/catalog.html", "/catalog.xml"),
            directory: Some(names),
        }))
}

fn keep_earlier(fetch: &mut Fetch<'_>, names: &[String]) -> Result<(), String> {
    let children = fetch
        .earlier
        .at(names)
        .map(|node| node.children.clone())
        .unwrap_or_default();
    fetch
        .add(names, Directory, Directory)
        .map(|node| _ = node.map(|node| node.children.extend(children)))
}
