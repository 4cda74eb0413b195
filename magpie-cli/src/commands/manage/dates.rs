//! The flags that say when a grant or a membership counts.

use magpie_core::Period;
use magpie_services::program::read_period;

use crate::report::Outcome;

#[derive(clap::Args)]
pub(crate) struct Dates {
    /// Count only from this date or time on, such as 2026-01-31 (in UTC) or 2026-01-31T12:00:00-05:00
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Count only until this time, or to the end of this date
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
}

impl Dates {
    pub(super) fn period(&self) -> Outcome<Period> {
        Ok(read_period(self.from.as_deref(), self.until.as_deref())?)
    }
}
