//! Showing that long work goes on: a spinner on a terminal, and a line for each step elsewhere.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish};

use crate::report::printable;

pub(crate) struct Progress(ProgressBar);

impl Progress {
    pub(crate) fn start(step: &str) -> Self {
        let progress = Self(ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear));
        progress.0.enable_steady_tick(Duration::from_millis(100));
        progress.step(step);
        progress
    }

    pub(crate) fn step(&self, text: &str) {
        if self.0.is_hidden() {
            eprintln!("{}", printable(text))
        } else {
            self.detail(text)
        }
    }

    /// Too frequent for a log, so it shows only on a terminal.
    pub(crate) fn detail(&self, text: &str) {
        self.0.set_message(printable(text));
    }
}
