//! `magpie check`.

use std::path::PathBuf;

use magpie_api::program::check_hooks;
use magpie_core::Resource;
use magpie_services::site_file::Problem;
use magpie_services::{Draft, Site, SiteFile};
use serde_json::json;

use crate::context::Context;
use crate::report::{Outcome, Report};

/// Validate site files, with no database
#[derive(clap::Args)]
#[command(after_help = "Example:\n  magpie check site.yml permissions/")]
pub(crate) struct Check {
    /// Site files, folders of them, or - for standard input
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Fail on a warning too
    #[arg(long)]
    strict: bool,
}

impl Check {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let file = context.site_files(&self.paths)?;
        let (site, mut warnings) = site_from_files(context, &file)?;
        warnings.extend(check_hooks(&file, &context.settings)?);
        let policy = site.policy();
        let all = || policy.services().flat_map(Resource::subtree);
        let services = policy.services().count();
        let resources = all().count() - services;
        let grants = all().flat_map(Resource::grants).count();
        let users = policy.users().count();
        let groups = policy.groups().count();
        let warnings: Vec<_> = warnings.iter().map(ToString::to_string).collect();
        let is_valid = !self.strict || warnings.is_empty();
        let text = format!(
            "services: {services}, resources: {resources}, grants: {grants}, users: {users}, \
             groups: {groups}, warnings: {}",
            warnings.len()
        );
        let json = json!({
            "valid": is_valid,
            "services": services,
            "resources": resources,
            "grants": grants,
            "users": users,
            "groups": groups,
            "warnings": warnings,
        });
        Ok(Report::new(text, json)
            .warning(&warnings)
            .answering(is_valid))
    }
}

/// The site that a server would have, if it started on an empty database with these files.
pub(super) fn site_from_files(context: &Context, file: &SiteFile) -> Outcome<(Site, Vec<Problem>)> {
    let mut draft = Draft::new(Site::default()).with_rules(context.settings.account_rules()?);
    draft.ensure_built_ins(&context.settings.built_ins()?)?;
    let warnings = draft.apply_file(file)?.warnings;
    let (site, _changes) = draft.finish();
    Ok((site, warnings))
}
