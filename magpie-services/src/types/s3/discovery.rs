//! The sync type `s3`: buckets and their folders.

use std::collections::VecDeque;

use magpie_core::ResourceType::Route;

use super::S3;
use super::page::{Entry, Page};
use crate::ServiceInterface;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::escape::percent_encode;
use crate::query::Query;
use crate::routes::Place;

const DEFAULT_DEPTH: usize = 3;
/// How many pages one folder may have.
const MOST_PAGES: usize = 10_000;

impl Discovery for S3 {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        let mut folders = VecDeque::new();
        self.for_each_entry(
            survey,
            "/",
            Query::default(),
            Page::of_buckets,
            |survey, bucket| {
                if survey.add(&[&bucket.name], Route, Route)? {
                    folders.push_back(vec![bucket.name]);
                }
                Ok(())
            },
        )?;
        survey.mark_complete(&[], &[Route]);
        while let Some(folder) = folders
            .pop_front()
            .filter(|it| it.len() < survey.depth(DEFAULT_DEPTH))
        {
            let names: Vec<&str> = folder.iter().map(String::as_str).collect();
            match self.list_folder(survey, &names, &mut folders) {
                Err(error) if error.status().is_some() => {
                    survey.note_failure(error);
                    survey.keep_earlier(&names);
                }
                outcome => outcome?,
            }
            survey.report_progress();
        }
        Ok(())
    }
}

impl S3 {
    fn list_folder(
        &self,
        survey: &mut Survey<'_>,
        names: &[&str],
        folders: &mut VecDeque<Vec<String>>,
    ) -> Result<(), SurveyError> {
        let [bucket, inner @ ..] = names else {
            return Ok(());
        };
        let prefix: String = inner.iter().flat_map(|name| [name, "/"]).collect();
        let path = format!("/{}", percent_encode(bucket));
        let registered = Place::of(survey.root()).down(names).resource();
        self.for_each_entry(
            survey,
            &path,
            Page::query(&prefix, "/"),
            Page::of_keys,
            |survey, entry| {
                let name = entry.name.strip_prefix(&prefix).unwrap_or_default();
                let name = name.strip_suffix('/').unwrap_or(name);
                // Keys and folders are both routes, so a registered key would otherwise count as vanished.
                let is_wanted = entry.is_prefix
                    || survey.options().include_files
                    || registered.is_some_and(|folder| folder.children_like(name).next().is_some());
                let own: Vec<String> = names
                    .iter()
                    .copied()
                    .chain([name])
                    .map(str::to_owned)
                    .collect();
                if is_wanted && survey.add(&own, Route, Route)? && entry.is_prefix {
                    folders.push_back(own);
                }
                Ok(())
            },
        )?;
        survey.mark_complete(names, &[Route]);
        Ok(())
    }

    fn for_each_entry<'s>(
        &self,
        survey: &mut Survey<'s>,
        path: &str,
        mut query: Query,
        read: fn(&[u8]) -> Result<Page, String>,
        mut take: impl FnMut(&mut Survey<'s>, Entry) -> Result<(), SurveyError>,
    ) -> Result<(), SurveyError> {
        let at_path = |cause: String| SurveyError::at(path, cause);
        for _ in 0..MOST_PAGES {
            let document = survey.fetch_signed(&format!("{path}{query}"), &self.region)?;
            let page = read(&document.body).map_err(at_path)?;
            let has_more = page.advance(&mut query).map_err(at_path)?;
            for entry in page.entries {
                take(survey, entry)?;
            }
            if !has_more {
                return Ok(());
            }
        }
        Err(SurveyError::at(path, "its pages do not end"))
    }
}
