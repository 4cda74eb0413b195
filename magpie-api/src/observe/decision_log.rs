//! One JSON line for each request. A request never waits for it: when the writer falls behind,
//! lines are dropped and counted.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;

use magpie_core::Policy;
use magpie_runtime::{LineWriter, Settings};
use magpie_services::{Request, Verdict};
use magpie_store::SettingError;
use serde_json::{Value, json};

use crate::auth::Caller;
use crate::views::Ruling;

const SETTING: &str = "MAGPIE_DECISION_LOG";

pub(crate) struct DecisionLog {
    lines: LineWriter<Value>,
}

impl DecisionLog {
    /// Starts the thread that writes the log, if the setting asks for one.
    pub(crate) fn start(settings: &Settings) -> Result<Option<Self>, SettingError> {
        let failed = |error| SettingError::new(SETTING, error);
        let sink: Box<dyn Write + Send> = match settings.get(SETTING) {
            None => return Ok(None),
            Some("-") => Box::new(io::stdout()),
            Some(path) => Box::new(open(path).map_err(failed)?),
        };
        let report = |error: &io::Error| tracing::error!("{SETTING}: {error}");
        let lines = LineWriter::start("decision log", sink, report).map_err(failed)?;
        Ok(Some(Self { lines }))
    }

    pub(crate) fn note(
        &self,
        request: &Request<'_>,
        caller: Caller,
        policy: &Policy,
        verdict: &Verdict,
    ) {
        let ruling = verdict
            .deciding()
            .map(|answer| Ruling::new(policy, answer.question.permission, answer.decision));
        let refusal = verdict.refusal().map(ToString::to_string);
        let is_allowed = verdict.is_allowed();
        self.write(
            request,
            Some((caller, policy)),
            is_allowed,
            refusal.as_deref(),
            ruling.as_ref(),
        );
    }

    /// Notes a request that was refused before it had a verdict. Its caller may be unknown.
    pub(crate) fn note_refusal(
        &self,
        request: &Request<'_>,
        caller: Option<(Caller, &Policy)>,
        cause: &str,
    ) {
        self.write(request, caller, false, Some(cause), None);
    }

    /// The query is left out, since it may hold secrets.
    fn write(
        &self,
        request: &Request<'_>,
        caller: Option<(Caller, &Policy)>,
        is_allowed: bool,
        refusal: Option<&str>,
        ruling: Option<&Ruling>,
    ) {
        self.lines.write(json!({
            "time": format!("{:.3}", jiff::Timestamp::now()),
            "user": caller.and_then(|(caller, policy)| caller.principal(policy).user()).map(|user| &user.name),
            "vouched_as": caller.and_then(|(caller, policy)| caller.vouched_as(policy)),
            "method": request.method(),
            "service": request.service_name(),
            "path": request.path(),
            "allowed": is_allowed,
            "refusal": refusal,
            "permission": ruling.map(|ruling| &ruling.permission),
            "reason": ruling.map(|ruling| &ruling.reason),
            "grant": ruling.map(|ruling| &ruling.grant),
        }));
    }

    /// How many lines have been lost.
    pub(super) fn dropped(&self) -> u64 {
        self.lines.dropped()
    }
}

fn open(path: &str) -> io::Result<File> {
    // The file is opened for reading too, so that a named pipe does not wait for its other end.
    File::options()
        .read(true)
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path)
}
