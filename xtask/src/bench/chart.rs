//! The results as an SVG bar chart.

use super::row::Row;

const LEFT: f64 = 470.0;
/// The length of a bar that just reaches its figure.
const UNIT: f64 = 140.0;
const LONGEST: f64 = 2.5;
const STEP: usize = 24;

pub(super) fn draw(rows: &[Row]) -> String {
    let bars: Vec<_> = rows
        .iter()
        .filter_map(|row| Some((row.title.replace('`', ""), row.margin()?)))
        .collect();
    let (height, line) = ((bars.len() + 2) * STEP, LEFT + UNIT);
    let bars: String = bars
        .iter()
        .zip(1..)
        .map(|((title, margin), at)| bar(title, *margin, at * STEP + 10))
        .collect();
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 880 {height}' font-family='sans-serif' font-size='13'>\n\
         <rect width='880' height='{height}' fill='white'/>\n\
         <text x='{line}' y='18' text-anchor='middle'>1 is the figure to reach; longer is better</text>\n\
         {bars}<path d='M{line} 26V{height}' stroke='black' stroke-dasharray='3'/>\n</svg>\n"
    )
}

fn bar(title: &str, margin: f64, top: usize) -> String {
    let (width, baseline) = (margin.min(LONGEST) * UNIT, top + 13);
    let colour = if margin >= 1.0 { "#2b7bba" } else { "#d95f02" };
    format!(
        "<text x='{}' y='{baseline}' text-anchor='end'>{title}</text>\
         <rect x='{LEFT}' y='{top}' width='{width:.0}' height='17' fill='{colour}'/>\
         <text x='{:.0}' y='{baseline}'>{margin:.2}</text>\n",
        LEFT - 8.0,
        LEFT + width + 6.0,
    )
}
