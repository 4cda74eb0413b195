//! `magpie explain`.

use std::path::{Path, PathBuf};

use magpie_api::program::{Explanation, Trial, pasted_target};

use super::check::site_from_files;
use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report, green, printable, red};

/// Say whether a request would be allowed, and which rule decides
#[derive(clap::Args)]
#[command(
    allow_missing_positional = true,
    after_help = "Examples:\n  \
        magpie explain --user ada GET /tds/fileServer/private/pr.csv\n  \
        magpie explain --config site.yml --body execute.xml POST /wps"
)]
pub(crate) struct Explain {
    /// Judge by these site files, not by the database
    #[arg(long, value_name = "PATH")]
    config: Vec<PathBuf>,
    /// Who asks [default: a caller without credentials]
    #[arg(long)]
    user: Option<String>,
    /// The other node whose user that is
    #[arg(long)]
    node: Option<String>,
    /// A file that holds the request's body
    #[arg(long, value_name = "FILE")]
    body: Option<PathBuf>,
    /// The type of that body [default: JSON for a .json file, else none]
    #[arg(long, value_name = "TYPE")]
    content_type: Option<String>,
    /// GET, POST and so on [default: GET]
    method: Option<String>,
    /// /SERVICE/PATH?QUERY, or any address of it, as a user would paste that
    target: String,
}

impl Explain {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = self
            .config
            .is_empty()
            .then(|| context.store())
            .transpose()?;
        let (site, warnings) = match &store {
            Some(store) => (store.snapshot().site().clone(), Vec::new()),
            None => site_from_files(context, &context.site_files(&self.config)?)?,
        };
        let node = self
            .node
            .as_deref()
            .map(|name| lookup::node(site.policy(), name))
            .transpose()?;
        let user = match (node, self.user.as_deref()) {
            (Some(node), name) => {
                Trial::user_vouched_for(site.policy(), node, name.unwrap_or_default())
            }
            (None, Some(name)) => Some(lookup::user(site.policy(), name)?),
            (None, None) => None,
        };
        let trial = Trial {
            user,
            remote: node.zip(self.user.as_deref()),
            method: &self.method.as_deref().unwrap_or("GET").to_uppercase(),
            target: &pasted_target(&context.settings, site.policy(), &self.target),
            content_type: self.content_type(),
            body: &self.read_body()?,
        };
        let explanation = trial.explain(&site, store.as_ref());
        let report = Report::new(in_words(&explanation), &explanation);
        Ok(report.warning(&warnings).answering(explanation.allowed))
    }

    fn content_type(&self) -> &str {
        if let Some(given) = &self.content_type {
            return given;
        }
        match self.body.as_deref().and_then(Path::extension) {
            Some(extension) if extension == "json" => "application/json",
            _ => "",
        }
    }

    fn read_body(&self) -> Outcome<Vec<u8>> {
        let Some(path) = &self.body else {
            return Ok(Vec::new());
        };
        Ok(std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?)
    }
}

fn in_words(explanation: &Explanation) -> String {
    let verdict = if explanation.allowed {
        green("allowed")
    } else {
        red("refused")
    };
    let mut lines = vec![verdict];
    if let Some(refusal) = &explanation.refusal {
        lines.push(format!("  {}", printable(refusal)));
    }
    if explanation.allowed && explanation.questions.is_empty() {
        lines.push("  it needs no permission, and shows only what the caller may use".to_owned());
    }
    for asked in &explanation.questions {
        let ruling = if asked.ruling.allowed {
            green("allow")
        } else {
            red("deny ")
        };
        let question = printable(&asked.phrase());
        let reason = printable(&asked.ruling.because);
        lines.push(format!("  {ruling} {question}: {reason}"));
    }
    if let Some(time) = &explanation.changes_at {
        lines.push(format!("This verdict changes at {time}."));
    }
    for remark in explanation.vouching.iter().chain(&explanation.inventory) {
        lines.push(printable(remark));
    }
    lines.join("\n")
}
