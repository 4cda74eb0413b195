//! How much of a virtual machine's time its host gave to others. It upsets ratios as well as rates.

/// The ticks of all cores so far: those that were taken from us, and all of them.
#[derive(Clone, Copy, Default)]
pub(super) struct Ticks(f64, f64);

impl Ticks {
    pub(super) fn now() -> Self {
        let text = std::fs::read_to_string("/proc/stat").unwrap_or_default();
        let ticks: Vec<f64> = text
            .split_whitespace()
            .skip(1)
            .take(8)
            .filter_map(|it| it.parse().ok())
            .collect();
        Self(
            ticks.last().copied().unwrap_or_default(),
            ticks.iter().sum(),
        )
    }

    pub(super) fn percent_stolen_since(self) -> f64 {
        let now = Self::now();
        100.0 * (now.0 - self.0) / (now.1 - self.1).max(1.0)
    }
}
