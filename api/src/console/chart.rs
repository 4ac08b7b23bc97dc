use askama::Template;
use askama::filters::HtmlSafe;

const HEIGHT: i64 = 100;

#[derive(Template)]
#[template(path = "parts/chart.html")]
pub struct Chart {
    title: &'static str,
    highest: String,
    bars: Vec<Bar>,
}

impl HtmlSafe for Chart {}

struct Bar {
    label: String,
    value: String,
    height: i64,
    is_negative: bool,
}

impl Chart {
    /// Each point is a label, a size, and that size in words.
    pub fn new(title: &'static str, points: impl IntoIterator<Item = (String, i64, String)>) -> Self {
        let points: Vec<_> = points.into_iter().collect();
        let (_, tallest, highest) = points.iter().max_by_key(|(_, size, _)| size.abs()).cloned().unwrap_or_default();
        let bar = |(label, size, value): (String, i64, String)| Bar {
            label,
            value,
            height: (size.abs() * HEIGHT / tallest.abs().max(1)).max(1),
            is_negative: size < 0,
        };
        Self { title, highest, bars: points.into_iter().map(bar).collect() }
    }
}
