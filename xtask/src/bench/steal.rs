//! How much of a virtual machine's time its host gave to others. That upsets ratios as well as
//! rates.

/// The ticks of all cores since the machine started.
#[derive(Clone, Copy)]
pub(super) struct Ticks {
    stolen: f64,
    total: f64,
}

impl Ticks {
    pub(super) fn now() -> Self {
        let stat = std::fs::read_to_string("/proc/stat").unwrap_or_default();
        // After the word `cpu` come the ticks spent in each of eight states. The last is "stolen".
        let ticks: Vec<f64> = stat
            .split_whitespace()
            .skip(1)
            .take(8)
            .filter_map(|field| field.parse().ok())
            .collect();
        Self {
            stolen: ticks.last().copied().unwrap_or_default(),
            total: ticks.iter().sum(),
        }
    }

    pub(super) fn percent_stolen_since(self) -> f64 {
        let now = Self::now();
        100.0 * (now.stolen - self.stolen) / (now.total - self.total).max(1.0)
    }
}
