//! Listing THREDDS: its catalog, then the catalogs that this refers to, level by level.
//!
//! Nodes are named as request paths name them, whatever their titles are.

use std::collections::BTreeSet;

use magpie_core::ResourceType::{self, Directory, File};
use percent_encoding::percent_decode_str;

use super::catalog::{Catalog, Listed};
use super::configuration::Layout;
use crate::discovery::capabilities::XML;
use crate::discovery::{Fetched, Survey, SurveyError};
use crate::listing::{ListingError, Root, XmlListing};

/// How many catalogs are fetched at the same time.
const AT_ONCE: usize = 8;
const MOST_CATALOGS: usize = 50_000;
const DEFAULT_DEPTH: usize = 3;

pub(super) fn discover(survey: &mut Survey<'_>, layout: &Layout) -> Result<(), SurveyError> {
    let top = Wanted {
        path: top_catalog(survey),
        directory: Some(Vec::new()),
    };
    let mut crawl = Crawl {
        layout,
        depth: survey.depth(DEFAULT_DEPTH),
        seen: BTreeSet::from([top.path.clone()]),
        queued: Vec::new(),
        listed_directories: Vec::new(),
        has_gap: false,
        survey,
    };
    // Without the top catalog there is nothing to keep, so its failure fails the discovery.
    let fetched = crawl.survey.fetch(&top.path, XML)?;
    let entries = crawl.read(&top, fetched)?;
    crawl.add_all(&top, entries)?;
    crawl.end_batch()?;
    for _ in 1..crawl.depth {
        let level = std::mem::take(&mut crawl.queued);
        for batch in level.chunks(AT_ONCE) {
            crawl.visit(batch)?;
        }
    }
    crawl.mark_complete()
}

/// The path of the top catalog. The service's URL may be that of a catalog, or of what is above it.
fn top_catalog(survey: &mut Survey<'_>) -> String {
    let last = survey.base().rsplit_once('/').map_or("", |(_, last)| last);
    if !last.ends_with(".xml") && !last.ends_with(".html") {
        return "/catalog.xml".to_owned();
    }
    let path = format!("/{}", last.replace(".html", ".xml"));
    survey.go_up();
    path
}

/// A catalog to fetch.
struct Wanted {
    path: String,
    /// The directory that it lists. A catalog that only groups others has none.
    directory: Option<Vec<String>>,
}

struct Crawl<'a, 's> {
    survey: &'a mut Survey<'s>,
    layout: &'a Layout,
    depth: usize,
    /// The paths of the catalogs that have been queued, since they may refer to each other.
    seen: BTreeSet<String>,
    queued: Vec<Wanted>,
    listed_directories: Vec<Vec<String>>,
    /// Whether a catalog that groups others was missed. It could add to any directory.
    has_gap: bool,
}

impl Crawl<'_, '_> {
    fn visit(&mut self, batch: &[Wanted]) -> Result<(), SurveyError> {
        let paths: Vec<&str> = batch.iter().map(|wanted| wanted.path.as_str()).collect();
        let outcomes = self.survey.fetch_each(&paths, XML);
        for (wanted, outcome) in batch.iter().zip(outcomes) {
            match outcome.and_then(|fetched| self.read(wanted, fetched)) {
                Ok(entries) => self.add_all(wanted, entries)?,
                Err(failure) => self.pass_over(wanted, failure)?,
            }
        }
        self.end_batch()
    }

    fn end_batch(&self) -> Result<(), SurveyError> {
        self.survey.report_progress();
        if self.seen.len() > MOST_CATALOGS {
            return Err(SurveyError::new(format!(
                "it has more than the limit of {MOST_CATALOGS} catalogs; lower max_depth"
            )));
        }
        Ok(())
    }

    fn read(&self, wanted: &Wanted, fetched: Fetched) -> Result<Vec<Listed>, SurveyError> {
        let failed = |error| SurveyError::at(&wanted.path, error);
        let listing = XmlListing::read(fetched.body).map_err(failed)?;
        if listing.root() != Root::Catalog {
            return Err(failed(ListingError::new("it is no listing")));
        }
        let catalog = Catalog::new(self.layout, &fetched.path, self.survey.base(), None);
        let mut listed = Vec::new();
        listing
            .for_each_entry(|entry| listed.extend(catalog.listed(entry)))
            .map_err(failed)?;
        Ok(listed)
    }

    fn add_all(&mut self, wanted: &Wanted, entries: Vec<Listed>) -> Result<(), SurveyError> {
        if let Some(directory) = &wanted.directory {
            self.listed_directories.push(directory.clone());
        }
        for mut entry in entries {
            match entry.catalog.take() {
                Some(path) => self.add_reference(entry, path)?,
                None => self.add_dataset(entry.names)?,
            }
        }
        Ok(())
    }

    /// Adds a file, or only the directories on the way to one that is not wanted.
    fn add_dataset(&mut self, mut names: Vec<String>) -> Result<(), SurveyError> {
        if self.survey.options().include_files && names.len() <= self.depth {
            self.survey.add(&names, Directory, File)?;
        } else {
            names.pop();
            names.truncate(self.depth);
            self.survey.add(&names, Directory, Directory)?;
        }
        Ok(())
    }

    fn add_reference(&mut self, entry: Listed, path: String) -> Result<(), SurveyError> {
        // A static catalog is judged as its directory's, and may hold anything.
        let is_static = !path.ends_with("/catalog.xml") && !path.ends_with("/catalog.html");
        let mut names = if entry.resource_type == Directory && !is_static {
            entry.names
        } else if let Some(folder) = path.strip_suffix("/catalog.xml") {
            // Outside the known prefixes, a folder's catalog is still that folder's.
            folder.split('/').skip(1).map(decoded).collect()
        } else {
            self.queue(Wanted {
                path,
                directory: None,
            });
            return Ok(());
        };
        let has_room_below = names.len() < self.depth;
        names.truncate(self.depth);
        let is_added = self.survey.add(&names, Directory, Directory)?;
        if is_added && has_room_below {
            self.queue(Wanted {
                path: path.replace("/catalog.html", "/catalog.xml"),
                directory: Some(names),
            });
        }
        Ok(())
    }

    fn queue(&mut self, wanted: Wanted) {
        if self.seen.insert(wanted.path.clone()) {
            self.queued.push(wanted);
        }
    }

    /// Goes on without a catalog. Its directory keeps what the last discovery found there.
    fn pass_over(&mut self, wanted: &Wanted, failure: SurveyError) -> Result<(), SurveyError> {
        self.survey.note_failure(failure);
        match &wanted.directory {
            Some(names) => {
                self.survey.add(names, Directory, Directory)?;
                self.survey.keep_earlier(&borrowed(names));
            }
            None => self.has_gap = true,
        }
        Ok(())
    }

    fn mark_complete(self) -> Result<(), SurveyError> {
        let is_group_left = self.queued.iter().any(|wanted| wanted.directory.is_none());
        if self.has_gap || is_group_left {
            return Ok(());
        }
        let types: &[ResourceType] = if self.survey.options().include_files {
            &[Directory, File]
        } else {
            &[Directory]
        };
        for names in &self.listed_directories {
            self.survey.add(names, Directory, Directory)?;
            self.survey.mark_complete(&borrowed(names), types);
        }
        Ok(())
    }
}

fn decoded(segment: &str) -> String {
    percent_decode_str(segment).decode_utf8_lossy().into_owned()
}

fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}
