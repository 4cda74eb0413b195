//! Finding the collections or the processes of an API.

use std::collections::BTreeSet;

use magpie_core::ResourceType::Route;

use super::call::{ACCEPT, Call};
use super::page::{List, Page};
use super::paging::LARGEST_FETCH;
use super::root::Root;
use crate::discovery::{Survey, SurveyError};
use crate::query::Query;

const MOST_PAGES: usize = 10_000;

/// Adds the entries of all pages of a list, each labelled with its title.
pub(crate) fn discover_list(
    survey: &mut Survey<'_>,
    root: &Root,
    list: List,
) -> Result<(), SurveyError> {
    let above = root.names_of(&[list.member()]);
    let above: Vec<&str> = above.iter().map(String::as_str).collect();
    let path = root.path_of(&[list.member()]);
    let mut call = Call::get(path.clone());
    call.set("limit", LARGEST_FETCH);
    let mut fetched = BTreeSet::new();
    while fetched.len() < MOST_PAGES && fetched.insert(call.target()) {
        let document = survey.fetch(&call.target(), ACCEPT)?;
        let page =
            Page::read(&document.body, list).map_err(|error| SurveyError::at(&path, error))?;
        survey.add(&above, Route, Route)?;
        for entry in &page.entries {
            let mut names = above.clone();
            names.extend(entry.id.split('/').filter(|name| !name.is_empty()));
            // An id with slashes may lie too deep, and its first part must not then count as vanished.
            survey.add(names.get(..=above.len()).unwrap_or_default(), Route, Route)?;
            survey.add(&names, Route, Route)?;
            survey.set_display_name(&names, entry.title.clone());
        }
        survey.report_progress();
        let Some(link) = page.next() else {
            if survey.depth(usize::MAX) > above.len() {
                survey.mark_complete(&above, &[Route]);
            }
            return Ok(());
        };
        // A backend that knows its public URL links to that. Only the query says where the next page starts.
        let query = link.href.split_once('?').map_or("", |(_, query)| query);
        call.query = Query::parse(query).map_err(|error| SurveyError::at(&path, error))?;
    }
    Err(SurveyError::at(&path, "its pages do not end"))
}
