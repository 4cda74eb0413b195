//! One JSON line for each request. A request never waits for it: when the writer falls behind, lines are dropped and
//! counted.

use std::io::{BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use magpie_core::Principal;
use magpie_runtime::Settings;
use magpie_services::{Request, Verdict};
use magpie_store::SettingError;
use serde_json::{Value, json};

use crate::views::Ruling;

const SETTING: &str = "MAGPIE_DECISION_LOG";

pub(crate) struct DecisionLog {
    lines: SyncSender<Value>,
    pub(super) dropped: AtomicU64,
}

impl DecisionLog {
    pub(crate) fn start(settings: &Settings) -> Result<Option<Self>, SettingError> {
        let failed = |error| SettingError::new(SETTING, error);
        let sink: Box<dyn Write + Send> = match settings.get(SETTING) {
            None => return Ok(None),
            Some("-") => Box::new(std::io::stdout()),
            // Reading too, so that opening a named pipe does not wait for its other end.
            Some(path) => Box::new(
                std::fs::File::options()
                    .read(true)
                    .append(true)
                    .create(true)
                    .mode(0o600)
                    .open(path)
                    .map_err(failed)?,
            ),
        };
        let (lines, queued) = sync_channel::<Value>(16_384);
        let write = move || {
            let (mut sink, mut has_failed) = (BufWriter::new(sink), false);
            while let Ok(first) = queued.recv() {
                let outcome = [first]
                    .into_iter()
                    .chain(queued.try_iter())
                    .try_for_each(|line| writeln!(sink, "{line}"))
                    .and_then(|()| sink.flush());
                has_failed = outcome
                    .inspect_err(|error| {
                        _ = (!has_failed).then(|| tracing::error!("{SETTING}: {error}"))
                    })
                    .is_err();
            }
        };
        std::thread::Builder::new()
            .name("decision log".to_owned())
            .spawn(write)
            .map_err(failed)?;
        Ok(Some(Self {
            lines,
            dropped: AtomicU64::new(0),
        }))
    }

    /// `judged` is `None` if the credentials were not accepted. The query is left out, since it may hold secrets.
    pub(crate) fn note(&self, request: &Request<'_>, judged: Option<(Principal<'_>, &Verdict)>) {
        let ruling = judged.and_then(|(caller, verdict)| {
            verdict
                .deciding()
                .map(|it| Ruling::new(caller.policy(), it.question.permission, it.decision))
        });
        let line = json!({
            "time": format!("{:.3}", jiff::Timestamp::now()),
            "user": judged.and_then(|(caller, _)| caller.user()).map(|user| &user.name),
            "method": request.method(),
            "service": request.service_name(),
            "path": request.path(),
            "allowed": judged.is_some_and(|(_, verdict)| verdict.is_allowed()),
            "refusal": judged.map_or(Some("the credentials were not accepted".to_owned()), |(_, verdict)| verdict.refusal().map(ToString::to_string)),
            "permission": ruling.as_ref().map(|it| &it.permission),
            "reason": ruling.as_ref().map(|it| &it.reason),
            "grant": ruling.as_ref().map(|it| &it.grant),
        });
        if self.lines.try_send(line).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}
