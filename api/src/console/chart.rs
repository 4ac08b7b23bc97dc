use askama::Template;

use super::show::parts;

const HEIGHT: i64 = 100;

#[derive(Template)]
#[template(path = "parts/chart.html")]
pub struct Chart {
    title: String,
    /// The highest and the lowest in words, or why there is nothing to draw.
    note: String,
    bars: Vec<Bar>,
    zero: i64,
}

parts!(Chart);

struct Bar {
    label: String,
    value: String,
    top: i64,
    height: i64,
    is_negative: bool,
}

impl Chart {
    /// Each point is a label, a size, and that size in words.
    pub fn new(
        title: impl Into<String>,
        if_empty: String,
        points: impl IntoIterator<Item = (String, i64, String)>,
    ) -> Self {
        let points: Vec<_> = points.into_iter().collect();
        let (_, highest, highest_words) = points.iter().max_by_key(|point| point.1).cloned().unwrap_or_default();
        let (_, lowest, lowest_words) = points.iter().min_by_key(|point| point.1).cloned().unwrap_or_default();
        let span = highest.max(0) - lowest.min(0);
        if span == 0 {
            return Self { title: title.into(), note: if_empty, bars: Vec::new(), zero: 0 };
        }
        let zero = highest.max(0) * HEIGHT / span;
        let bar = |(label, size, value): (String, i64, String)| {
            let height = (size.abs() * HEIGHT + span - 1) / span;
            Bar { label, value, height, top: if size < 0 { zero } else { zero - height }, is_negative: size < 0 }
        };
        let below = if lowest < 0 { format!(", lowest {lowest_words}") } else { String::new() };
        Self {
            title: title.into(),
            note: format!("Highest {highest_words}{below}"),
            bars: points.into_iter().map(bar).collect(),
            zero,
        }
    }
}
