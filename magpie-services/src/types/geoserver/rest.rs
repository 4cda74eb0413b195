//! Reading layers, groups and namespaces from GeoServer's REST API, which hides none of them.

use std::collections::BTreeMap;

use magpie_core::InventoryRecord;
use serde_json::Value;

use crate::discovery::{Survey, SurveyError};
use crate::escape::percent_encode;

const JSON: &str = "application/json";
/// How many documents are fetched at the same time.
const AT_ONCE: usize = 8;

/// A group, with the workspace that it is in.
type GroupName<'a> = (Option<&'a str>, String);

pub(super) fn read(survey: &Survey<'_>) -> Result<InventoryRecord, SurveyError> {
    let mut record = InventoryRecord::default();
    let workspaces = names_at(survey, "/rest/workspaces", "workspaces", "workspace")?;
    match fetch(survey, "/rest/workspaces/default") {
        Ok(answer) => record.set_default_workspace(text_at(
            &answer,
            "/workspace/name",
            "the default workspace",
        )?),
        Err(error) if error.status() == Some(404) => {}
        Err(error) => return Err(error),
    }

    let under_each = |start: &str, end: &str| {
        let paths = workspaces.iter().map(|name| match end {
            "" => format!("{start}/{}", last_segment(name)),
            _ => format!("{start}/{}{end}", percent_encode(name)),
        });
        fetch_each(survey, &paths.collect::<Vec<_>>())
    };
    for (workspace, answer) in workspaces.iter().zip(under_each("/rest/namespaces", "")?) {
        record.add_namespace(
            text_at(&answer, "/namespace/uri", "a namespace")?,
            workspace,
        );
    }
    for (workspace, answer) in workspaces
        .iter()
        .zip(under_each("/rest/workspaces", "/layers")?)
    {
        for name in names_in(&answer, "layers", "layer")? {
            record.add_layer(&prefixed(Some(workspace), &name));
        }
    }
    let global = names_at(survey, "/rest/layergroups", "layerGroups", "layerGroup")?;
    let mut groups: Vec<GroupName> = global.into_iter().map(|name| (None, name)).collect();
    for (workspace, answer) in workspaces
        .iter()
        .zip(under_each("/rest/workspaces", "/layergroups")?)
    {
        let names = names_in(&answer, "layerGroups", "layerGroup")?;
        groups.extend(
            names
                .into_iter()
                .map(|name| (Some(workspace.as_str()), name)),
        );
    }
    add_groups(survey, &groups, &mut record)?;
    record.mark_exhaustive();
    Ok(record)
}

fn add_groups(
    survey: &Survey<'_>,
    groups: &[GroupName],
    record: &mut InventoryRecord,
) -> Result<(), SurveyError> {
    let path_of = |(workspace, name): &GroupName| {
        let scope = workspace.map(|name| format!("/workspaces/{}", percent_encode(name)));
        format!(
            "/rest{}/layergroups/{}",
            scope.unwrap_or_default(),
            last_segment(name)
        )
    };
    let answers = fetch_each(survey, &groups.iter().map(path_of).collect::<Vec<_>>())?;

    // Old releases give members without a prefix, so each may be any layer or group of that name.
    let group_names = groups
        .iter()
        .map(|(workspace, name)| prefixed(*workspace, name));
    let mut by_bare_name = BTreeMap::<String, Vec<String>>::new();
    for name in record.names().map(str::to_owned).chain(group_names) {
        let bare = name.split_once(':').map_or(name.as_str(), |(_, bare)| bare);
        by_bare_name
            .entry(bare.to_owned())
            .or_default()
            .push(name.clone());
    }
    for ((workspace, name), answer) in groups.iter().zip(&answers) {
        let group = prefixed(*workspace, name);
        for member in members_of(answer) {
            let meant = match member {
                Some(member) if workspace.is_some() || member.contains(':') => {
                    vec![prefixed(*workspace, member)]
                }
                Some(member) => by_bare_name.get(member).cloned().unwrap_or_default(),
                None => Vec::new(),
            };
            if meant.is_empty() {
                record.add_unknown_members(&group);
            }
            for member in &meant {
                record.add_member(&group, member);
            }
        }
    }
    Ok(())
}

/// The members of a group, in any of its styles. One without a name is a style, which draws what it likes.
fn members_of(answer: &Value) -> Vec<Option<&str>> {
    let group = answer.get("layerGroup").unwrap_or(&Value::Null);
    let styles = items(group.pointer("/layerGroupStyles/LayerGroupStyle"));
    let mut members = Vec::new();
    for holder in [group].into_iter().chain(styles) {
        let published = items(holder.pointer("/publishables/published"));
        let listed = [published, items(holder.pointer("/layers/layer"))].concat();
        if listed.is_empty() {
            members.push(None);
        }
        let all = listed.into_iter().chain(items(holder.get("rootLayer")));
        members.extend(all.map(|member| member.get("name").and_then(Value::as_str)));
    }
    members
}

fn prefixed(workspace: Option<&str>, name: &str) -> String {
    match workspace {
        Some(workspace) if !name.contains(':') => format!("{workspace}:{name}"),
        _ => name.to_owned(),
    }
}

/// GeoServer writes a list of one item as that item, and an empty one as an empty text.
fn items(list: Option<&Value>) -> Vec<&Value> {
    match list {
        Some(Value::Array(items)) => items.iter().collect(),
        Some(item @ Value::Object(_)) => vec![item],
        _ => Vec::new(),
    }
}

fn names_at(
    survey: &Survey<'_>,
    path: &str,
    list: &str,
    item: &str,
) -> Result<Vec<String>, SurveyError> {
    names_in(&fetch(survey, path)?, list, item)
}

fn names_in(answer: &Value, list: &str, item: &str) -> Result<Vec<String>, SurveyError> {
    let missing = || SurveyError::new(format!("its REST API gave no list of {list}"));
    let listed = items(answer.get(list).ok_or_else(missing)?.get(item));
    let name_of = |entry: &Value| match entry.get("name") {
        Some(Value::String(name)) => Ok(name.clone()),
        // A name of digits is written as a number.
        Some(Value::Number(number)) => Ok(number.to_string()),
        _ => Err(missing()),
    };
    listed.into_iter().map(name_of).collect()
}

fn text_at<'a>(answer: &'a Value, pointer: &str, what: &str) -> Result<&'a str, SurveyError> {
    let text = answer.pointer(pointer).and_then(Value::as_str);
    text.ok_or_else(|| SurveyError::new(format!("its REST API did not name {what}")))
}

fn fetch(survey: &Survey<'_>, path: &str) -> Result<Value, SurveyError> {
    parse(path, &survey.fetch(path, JSON)?.body)
}

fn fetch_each(survey: &Survey<'_>, paths: &[String]) -> Result<Vec<Value>, SurveyError> {
    let mut answers = Vec::new();
    for batch in paths.chunks(AT_ONCE) {
        let batch: Vec<&str> = batch.iter().map(String::as_str).collect();
        for (path, outcome) in batch.iter().zip(survey.fetch_each(&batch, JSON)) {
            answers.push(parse(path, &outcome?.body)?);
        }
    }
    Ok(answers)
}

fn parse(path: &str, body: &[u8]) -> Result<Value, SurveyError> {
    serde_json::from_slice(body).map_err(|error| SurveyError::at(path, error))
}

/// A name at the end of a path. Without a suffix, what follows a dot in it would be taken for a format.
fn last_segment(name: &str) -> String {
    let suffix = if name.contains('.') { ".json" } else { "" };
    format!("{}{suffix}", percent_encode(name))
}
