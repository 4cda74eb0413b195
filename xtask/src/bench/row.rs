//! One line of the table.

use std::fmt;

pub(super) const HEADER: &str =
    "| Measure | Ours | Against | Theirs | Ratio | Reach | Aim | Result |
|---|---|---|---|---|---|---|---|";

/// Our figure and the peer's, from each round.
pub(super) type Pairs = Vec<(f64, f64)>;

/// What to reach and what to aim at. It bounds the ratio, or our figure if there is no peer.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    AtLeast(f64, f64),
    AtMost(f64, f64),
    /// Bounds the peer's time divided by ours.
    TimesFaster(f64, f64),
    None,
}

pub(super) struct Row {
    pub(super) title: String,
    ours: Vec<f64>,
    peer: Option<(&'static str, Vec<f64>)>,
    goal: Goal,
}

impl Row {
    pub(super) fn against(title: &str, peer: &'static str, pairs: Pairs, goal: Goal) -> Self {
        let (ours, theirs) = pairs.into_iter().unzip();
        Self {
            title: title.to_owned(),
            ours,
            peer: Some((peer, theirs)),
            goal,
        }
    }

    pub(super) fn alone(title: &str, ours: Vec<f64>, goal: Goal) -> Self {
        Self {
            title: title.to_owned(),
            ours,
            peer: None,
            goal,
        }
    }

    /// How many times better than the figure to reach the result is. Below 1, it falls short.
    pub(super) fn margin(&self) -> Option<f64> {
        self.margins().map(|(reach, _)| reach)
    }

    fn margins(&self) -> Option<(f64, f64)> {
        let value = median(self.ratios().as_ref().unwrap_or(&self.ours));
        match self.goal {
            Goal::AtLeast(reach, aim) | Goal::TimesFaster(reach, aim) => {
                Some((value / reach, value / aim))
            }
            Goal::AtMost(reach, aim) => Some((reach / value, aim / value)),
            Goal::None => None,
        }
    }

    fn ratios(&self) -> Option<Vec<f64>> {
        let is_inverse = matches!(self.goal, Goal::TimesFaster(..));
        let pairs = self.ours.iter().zip(&self.peer.as_ref()?.1);
        Some(
            pairs
                .map(|(ours, theirs)| {
                    if is_inverse {
                        theirs / ours
                    } else {
                        ours / theirs
                    }
                })
                .collect(),
        )
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (peer, theirs) = self
            .peer
            .as_ref()
            .map(|(name, figures)| (*name, summary(figures)))
            .unwrap_or_default();
        let ratio = self
            .ratios()
            .map(|ratios| summary(&ratios))
            .unwrap_or_default();
        let goal = match self.goal {
            Goal::AtLeast(reach, aim) => format!("{reach} | {aim}"),
            Goal::AtMost(reach, aim) => format!("at most {reach} | {aim}"),
            Goal::TimesFaster(reach, aim) => format!("{reach} times faster | {aim}"),
            Goal::None => "|".to_owned(),
        };
        let result = match self.margins() {
            Some((_, aim)) if aim >= 1.0 => "aim met",
            Some((reach, _)) if reach >= 1.0 => "reached",
            Some(_) => "**short**",
            None => "",
        };
        write!(
            f,
            "| {} | {} | {peer} | {theirs} | {ratio} | {goal} | {result} |",
            self.title,
            summary(&self.ours)
        )
    }
}

pub(super) fn median(figures: &[f64]) -> f64 {
    let mut sorted = figures.to_vec();
    sorted.sort_by(f64::total_cmp);
    let at = |index: usize| sorted.get(index).copied().unwrap_or(f64::NAN);
    at(sorted.len().saturating_sub(1) / 2).midpoint(at(sorted.len() / 2))
}

/// The median, then the least and the greatest.
fn summary(figures: &[f64]) -> String {
    let middle = median(figures);
    let digits = [100.0, 10.0, 0.1]
        .iter()
        .filter(|bound| middle < **bound)
        .count();
    let [least, greatest] =
        [f64::min, f64::max].map(|pick| figures.iter().copied().fold(middle, pick));
    match figures {
        [_] => format!("{middle:.digits$}"),
        _ => format!("{middle:.digits$} ({least:.digits$}–{greatest:.digits$})"),
    }
}
