//! One JSON line for each request. A request never waits for it: when the writer falls behind,
//! lines are dropped and counted.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use magpie_core::Principal;
use magpie_runtime::Settings;
use magpie_services::{Request, Verdict};
use magpie_store::SettingError;
use serde_json::{Value, json};

use crate::views::Ruling;

const SETTING: &str = "MAGPIE_DECISION_LOG";
const MOST_QUEUED_LINES: usize = 16_384;

pub(crate) struct DecisionLog {
    lines: SyncSender<Value>,
    dropped: AtomicU64,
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
        let (lines, queued) = sync_channel(MOST_QUEUED_LINES);
        std::thread::Builder::new()
            .name("decision log".to_owned())
            .spawn(move || keep_writing(&queued, BufWriter::new(sink)))
            .map_err(failed)?;
        Ok(Some(Self {
            lines,
            dropped: AtomicU64::new(0),
        }))
    }

    /// `judged` is `None` if the credentials were not accepted. The query is left out, since it may
    /// hold secrets.
    pub(crate) fn note(&self, request: &Request<'_>, judged: Option<(Principal<'_>, &Verdict)>) {
        let ruling = judged.and_then(|(caller, verdict)| {
            verdict
                .deciding()
                .map(|it| Ruling::new(caller.policy(), it.question.permission, it.decision))
        });
        let refusal = match judged {
            Some((_, verdict)) => verdict.refusal().map(ToString::to_string),
            None => Some("the credentials were not accepted".to_owned()),
        };
        let line = json!({
            "time": format!("{:.3}", jiff::Timestamp::now()),
            "user": judged.and_then(|(caller, _)| caller.user()).map(|user| &user.name),
            "method": request.method(),
            "service": request.service_name(),
            "path": request.path(),
            "allowed": judged.is_some_and(|(_, verdict)| verdict.is_allowed()),
            "refusal": refusal,
            "permission": ruling.as_ref().map(|it| &it.permission),
            "reason": ruling.as_ref().map(|it| &it.reason),
            "grant": ruling.as_ref().map(|it| &it.grant),
        });
        if self.lines.try_send(line).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// How many lines have been lost.
    pub(super) fn dropped(&self) -> u64 {
        self.dropped.load(Ordering::Relaxed)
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

fn keep_writing(queued: &Receiver<Value>, mut sink: impl Write) {
    let mut was_failing = false;
    while let Ok(first) = queued.recv() {
        let outcome = write_batch(&mut sink, std::iter::once(first).chain(queued.try_iter()));
        // A full disk is reported once, and not for every request.
        if let Err(error) = &outcome
            && !was_failing
        {
            tracing::error!("{SETTING}: {error}");
        }
        was_failing = outcome.is_err();
    }
}

fn write_batch(sink: &mut impl Write, lines: impl Iterator<Item = Value>) -> io::Result<()> {
    for line in lines {
        writeln!(sink, "{line}")?;
    }
    sink.flush()
}
