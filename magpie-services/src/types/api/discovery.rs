//! The sync types `geoserver-api` and `project-api`: routes from a JSON list.

use magpie_core::ResourceType::Route;
use serde_json::Value;

use crate::discovery::{Discovery, Survey, SurveyError};

/// The workspaces of GeoServer's REST API.
pub(super) struct Workspaces;

impl Discovery for Workspaces {
    fn sync_type(&self) -> &str {
        "geoserver-api"
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        const PATH: &str = "/workspaces";
        let answer = fetch_json(survey, PATH)?;
        let Some(workspaces) = answer.get("workspaces") else {
            return Err(SurveyError::at(PATH, "it is not a list of workspaces"));
        };
        survey.add(&["workspaces"], Route, Route)?;
        // With no workspace, GeoServer gives an empty text in place of the object.
        if let Some(Value::Array(list)) = workspaces.get("workspace") {
            for name in list.iter().filter_map(|item| text(item, "name")) {
                survey.add(&["workspaces", &name], Route, Route)?;
            }
        }
        if survey.depth(2) >= 2 {
            survey.mark_complete(&["workspaces"], &[Route]);
        }
        Ok(())
    }
}

/// The projects of the PAVICS project API.
pub(super) struct Projects;

impl Discovery for Projects {
    fn sync_type(&self) -> &str {
        "project-api"
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        const PATH: &str = "/Projects";
        let Value::Array(projects) = fetch_json(survey, PATH)? else {
            return Err(SurveyError::at(PATH, "it is not a list"));
        };
        for project in &projects {
            let id = text(project, "id").unwrap_or_default();
            survey.add(&[&id], Route, Route)?;
            survey.set_display_name(&[&id], text(project, "name"));
        }
        survey.mark_complete(&[], &[Route]);
        Ok(())
    }
}

fn fetch_json(survey: &Survey<'_>, path: &str) -> Result<Value, SurveyError> {
    let document = survey.fetch(path, "application/json")?;
    serde_json::from_slice(&document.body).map_err(|error| SurveyError::at(path, error))
}

/// A member as text. An id may be a number.
fn text(item: &Value, key: &str) -> Option<String> {
    match item.get(key)? {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}
