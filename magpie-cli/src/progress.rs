//! Showing that long work goes on: a spinner on a terminal, and a line for each step elsewhere.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish};

use crate::report::printable;

/// A spinner, which is cleared when this is dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    pub(crate) fn start(step: &str) -> Self {
        let progress = Self(ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear));
        progress.0.enable_steady_tick(Duration::from_millis(100));
        progress.step(step);
        progress
    }

    /// A spinner for work that is long enough to need one.
    pub(crate) fn start_if(is_long: bool, step: &str) -> Self {
        if is_long {
            Self::start(step)
        } else {
            Self(ProgressBar::hidden())
        }
    }

    pub(crate) fn step(&self, text: &str) {
        if self.0.is_hidden() {
            eprintln!("{}", printable(text))
        } else {
            self.detail(text)
        }
    }

    /// Shows a message that is too frequent for a log, and so only on a terminal.
    pub(crate) fn detail(&self, text: &str) {
        self.0.set_message(printable(text));
    }
}
