//! One line of the table of results.

use std::fmt;

pub(super) const HEADER: &str =
    "| Measure | Ours | Against | Theirs | Ratio | Reach | Aim | Result |
|---|---|---|---|---|---|---|---|";

pub(super) struct Row {
    pub(super) title: String,
    /// Our figure in each round.
    ours: Vec<f64>,
    peer: Option<Peer>,
    goal: Goal,
}

struct Peer {
    name: &'static str,
    figures: Vec<f64>,
}

/// Our result and the peer's, from one round.
pub(super) struct Pair<T = f64> {
    pub(super) ours: T,
    pub(super) theirs: T,
}

impl<T> Pair<T> {
    /// One figure from each side's result.
    pub(super) fn map(&self, figure: impl Fn(&T) -> f64) -> Pair {
        Pair {
            ours: figure(&self.ours),
            theirs: figure(&self.theirs),
        }
    }
}

/// What to reach and what to aim at. It bounds the ratio, or our figure if there is no peer.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    AtLeast {
        reach: f64,
        aim: f64,
    },
    AtMost {
        reach: f64,
        aim: f64,
    },
    /// Bounds the peer's time divided by ours.
    TimesFaster {
        reach: f64,
        aim: f64,
    },
    None,
}

/// How many times better the result is than each figure of its goal. Below 1, it falls short.
pub(super) struct Margins {
    pub(super) reach: f64,
    aim: f64,
}

impl Row {
    pub(super) fn against(title: &str, peer: &'static str, pairs: &[Pair], goal: Goal) -> Self {
        Self {
            title: title.to_owned(),
            ours: pairs.iter().map(|pair| pair.ours).collect(),
            peer: Some(Peer {
                name: peer,
                figures: pairs.iter().map(|pair| pair.theirs).collect(),
            }),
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

    /// `None` if the row has no goal.
    pub(super) fn margins(&self) -> Option<Margins> {
        let result = match &self.peer {
            Some(peer) => median(&self.ratios(peer)),
            None => median(&self.ours),
        };
        match self.goal {
            Goal::AtLeast { reach, aim } | Goal::TimesFaster { reach, aim } => Some(Margins {
                reach: result / reach,
                aim: result / aim,
            }),
            Goal::AtMost { reach, aim } => Some(Margins {
                reach: reach / result,
                aim: aim / result,
            }),
            Goal::None => None,
        }
    }

    /// Each ratio is taken within a round, when the machine was in one state for both sides.
    fn ratios(&self, peer: &Peer) -> Vec<f64> {
        let rounds = self.ours.iter().zip(&peer.figures);
        match self.goal {
            Goal::TimesFaster { .. } => rounds.map(|(ours, theirs)| theirs / ours).collect(),
            _ => rounds.map(|(ours, theirs)| ours / theirs).collect(),
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ours = summary(&self.ours);
        let comparison = match &self.peer {
            Some(peer) => {
                let theirs = summary(&peer.figures);
                let ratio = summary(&self.ratios(peer));
                format!("{} | {theirs} | {ratio}", peer.name)
            }
            None => " |  | ".to_owned(),
        };
        let goal = match self.goal {
            Goal::AtLeast { reach, aim } => format!("{reach} | {aim}"),
            Goal::AtMost { reach, aim } => format!("at most {reach} | {aim}"),
            Goal::TimesFaster { reach, aim } => format!("{reach} times faster | {aim}"),
            Goal::None => "|".to_owned(),
        };
        let result = match self.margins() {
            Some(margins) if margins.aim >= 1.0 => "aim met",
            Some(margins) if margins.reach >= 1.0 => "reached",
            Some(_) => "**short**",
            None => "",
        };
        let title = &self.title;
        write!(f, "| {title} | {ours} | {comparison} | {goal} | {result} |")
    }
}

pub(super) fn median(figures: &[f64]) -> f64 {
    let mut sorted = figures.to_vec();
    sorted.sort_by(f64::total_cmp);
    // These are the same figure if there is an odd number of them.
    let lower = sorted.get(sorted.len().saturating_sub(1) / 2);
    let upper = sorted.get(sorted.len() / 2);
    match (lower, upper) {
        (Some(lower), Some(upper)) => lower.midpoint(*upper),
        _ => f64::NAN,
    }
}

/// The median, then the least and the greatest.
fn summary(figures: &[f64]) -> String {
    let middle = median(figures);
    let decimals = match middle {
        ..0.1 => 3,
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    if figures.len() == 1 {
        return format!("{middle:.decimals$}");
    }
    let least = figures.iter().copied().fold(middle, f64::min);
    let greatest = figures.iter().copied().fold(middle, f64::max);
    format!("{middle:.decimals$} ({least:.decimals$}–{greatest:.decimals$})")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_taken_within_each_round() {
        let rounds = [(10.0, 20.0), (30.0, 20.0), (20.0, 40.0)];
        let pairs = rounds.map(|(ours, theirs)| Pair { ours, theirs });
        let goal = Goal::AtLeast {
            reach: 0.8,
            aim: 1.0,
        };
        assert_eq!(
            Row::against("rate", "peer", &pairs, goal).to_string(),
            "| rate | 20.0 (10.0–30.0) | peer | 20.0 (20.0–40.0) | 0.50 (0.50–1.50) \
             | 0.8 | 1 | **short** |"
        );
    }

    #[test]
    fn without_a_peer_the_goal_bounds_our_figure() {
        let goal = Goal::AtMost {
            reach: 45.0,
            aim: 25.0,
        };
        assert_eq!(
            Row::alone("memory", vec![30.0], goal).to_string(),
            "| memory | 30.0 |  |  |  | at most 45 | 25 | reached |"
        );
    }
}
