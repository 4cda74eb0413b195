use std::path::PathBuf;

use magpie_api::program::Trial;

use crate::report::{Report, painted, printable};
use crate::{Context, Outcome, lookup};

/// Say whether a request would be allowed, and which rule decides
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  magpie explain --user ada GET /tds/fileServer/private/pr.csv\n  magpie explain --config site.yml --body execute.xml POST /wps"
)]
pub(crate) struct Explain {
    /// Judge by these site files, not by the database
    #[arg(long, value_name = "PATH")]
    config: Vec<PathBuf>,
    /// Who asks [default: a caller without credentials]
    #[arg(long)]
    user: Option<String>,
    /// A file that holds the request's body
    #[arg(long, value_name = "FILE")]
    body: Option<PathBuf>,
    /// The type of that body [default: JSON for a .json file, else none]
    #[arg(long, value_name = "TYPE")]
    content_type: Option<String>,
    /// GET, POST and so on
    method: String,
    /// /SERVICE/PATH?QUERY, or a whole gateway URL
    target: String,
}

impl Explain {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let (site, warnings) = match self.config.as_slice() {
            [] => (context.store()?.snapshot().site().clone(), Vec::new()),
            paths => super::check::site_from_files(context, &context.site_files(paths)?)?,
        };
        let read = |path: &PathBuf| {
            std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))
        };
        let is_url = ["http://", "https://", "/ows/proxy/"]
            .iter()
            .any(|start| self.target.starts_with(start));
        let is_json = self
            .body
            .as_ref()
            .is_some_and(|path| path.extension().is_some_and(|it| it == "json"));
        let trial = Trial {
            user: self
                .user
                .as_deref()
                .map(|name| lookup::user(site.policy(), name))
                .transpose()?,
            method: &self.method.to_uppercase(),
            target: self
                .target
                .split_once("/ows/proxy")
                .filter(|_| is_url)
                .map_or(&self.target, |(_, target)| target),
            content_type: self.content_type.as_deref().unwrap_or(if is_json {
                "application/json"
            } else {
                ""
            }),
            body: &self
                .body
                .as_ref()
                .map(read)
                .transpose()?
                .unwrap_or_default(),
        };
        let explanation = trial.explain(&site);
        let mut lines = vec![painted(
            if explanation.allowed {
                "allowed"
            } else {
                "refused"
            },
            explanation.allowed,
        )];
        lines.extend(
            explanation
                .refusal
                .iter()
                .map(|refusal| format!("  {}", printable(refusal))),
        );
        for asked in &explanation.questions {
            let word = painted(
                if asked.ruling.allowed {
                    "allow"
                } else {
                    "deny "
                },
                asked.ruling.allowed,
            );
            lines.push(format!(
                "  {word} {}: {}",
                printable(&asked.phrase()),
                printable(&asked.ruling.because)
            ));
        }
        Ok(Report::new(lines.join("\n"), &explanation)
            .warning(&warnings)
            .answering(explanation.allowed))
    }
}
