//! What operators see of the gateway: metrics, and the decision log.

mod decision_log;
mod metrics;
mod scrape;

use magpie_runtime::Settings;
use magpie_store::SettingError;

use self::decision_log::DecisionLog;
pub(crate) use self::metrics::Counted;
use self::metrics::Metrics;
use self::scrape::Scrape;
use crate::live_policy::LivePolicy;

/// Where the gateway reports what it does.
pub(crate) struct Observer {
    pub(crate) metrics: Metrics,
    pub(crate) decision_log: Option<DecisionLog>,
}

impl Observer {
    pub(crate) fn start(settings: &Settings) -> Result<Self, SettingError> {
        Ok(Self {
            metrics: Metrics::default(),
            decision_log: DecisionLog::start(settings)?,
        })
    }

    /// The text of `/metrics`.
    pub(crate) fn render(&self, policy: &LivePolicy) -> String {
        let scrape = Scrape {
            counts: self.metrics.totals(),
            policy: policy.clone(),
            dropped_lines: self.decision_log.as_ref().map_or(0, DecisionLog::dropped),
        };
        scrape.into_text()
    }
}
