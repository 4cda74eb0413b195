//! The results as an SVG bar chart.

use super::row::Row;

/// Where the bars start. The titles are to the left of it.
const BAR_START: f64 = 470.0;
/// The length of a bar that just reaches its figure.
const UNIT_LENGTH: f64 = 140.0;
/// A bar is cut at this many units, to fit the chart.
const LONGEST_BAR: f64 = 2.5;
const ROW_HEIGHT: usize = 24;

/// Draws a bar for each row that has a goal. If none has, there is no chart.
pub(super) fn draw(rows: &[Row]) -> Option<String> {
    let mut bars = Vec::new();
    for row in rows {
        if let Some(margins) = row.margins() {
            let top = (bars.len() + 1) * ROW_HEIGHT + 10;
            bars.push(bar(&row.title.replace('`', ""), margins.reach, top));
        }
    }
    if bars.is_empty() {
        return None;
    }
    let height = (bars.len() + 2) * ROW_HEIGHT;
    let goal_line = BAR_START + UNIT_LENGTH;
    let bars = bars.concat();
    Some(format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 880 {height}' \
         font-family='sans-serif' font-size='13'>\n\
         <rect width='880' height='{height}' fill='white'/>\n\
         <text x='{goal_line}' y='18' text-anchor='middle'>\
         1 is the figure to reach; longer is better</text>\n\
         {bars}<path d='M{goal_line} 26V{height}' stroke='black' stroke-dasharray='3'/>\n</svg>\n"
    ))
}

fn bar(title: &str, margin: f64, top: usize) -> String {
    let width = margin.min(LONGEST_BAR) * UNIT_LENGTH;
    let baseline = top + 13;
    let title_end = BAR_START - 8.0;
    let label_start = BAR_START + width + 6.0;
    let colour = if margin >= 1.0 { "#2b7bba" } else { "#d95f02" };
    // A cost of zero beats its limit by no finite factor.
    let label = if margin.is_finite() {
        format!("{margin:.2}")
    } else {
        "no cost".to_owned()
    };
    format!(
        "<text x='{title_end}' y='{baseline}' text-anchor='end'>{title}</text>\
         <rect x='{BAR_START}' y='{top}' width='{width:.0}' height='17' fill='{colour}'/>\
         <text x='{label_start:.0}' y='{baseline}'>{label}</text>\n"
    )
}
