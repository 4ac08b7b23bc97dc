use serde::{Deserialize, Serialize};

use super::canvas::{A4, Canvas};
use super::typesetter::Style;
use crate::Result;

const LEFT: f32 = 56.0;
const WIDTH: f32 = A4.0 - 2.0 * LEFT;
const GUTTER: f32 = 16.0;
const BODY: Style = Style::sized(10.0);
const LABEL: Style = Style::sized(8.5).muted();

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Party {
    pub name: String,
    /// Address, tax id and the like.
    pub details: Vec<String>,
}

/// Every word of an invoice or a credit note but its number. It is stored, so fields may only be added.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Invoice {
    pub title: String,
    /// Labelled dates and references.
    pub facts: Vec<(String, String)>,
    pub issuer: Party,
    pub buyer: Party,
    /// Absent when the issuer is the seller.
    pub seller: Option<Party>,
    pub description: String,
    pub quantity: String,
    pub unit_price: String,
    pub amount: String,
    /// Labelled amounts between the line and the total.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subtotals: Vec<(String, String)>,
    /// Where it is not the line's amount.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub total: Option<String>,
    pub currency: String,
    pub note: String,
}

/// What an invoice's file says of itself, in its properties.
pub struct Label {
    pub number: String,
    pub subject: String,
}

impl Label {
    pub fn read(pdf: &[u8]) -> Option<Self> {
        let properties = lopdf::Document::load_metadata_mem(pdf).ok()?;
        Some(Self {
            number: properties.title?.rsplit(' ').next()?.into(),
            subject: properties.subject.unwrap_or_default(),
        })
    }
}

impl Invoice {
    pub fn render(&self, number: &str) -> Result<Vec<u8>> {
        self.render_labelled(&Label { number: number.into(), subject: String::new() })
    }

    pub fn render_labelled(&self, Label { number, subject }: &Label) -> Result<Vec<u8>> {
        let mut canvas = Canvas::new(&format!("{} {number}", self.title), A4);
        canvas.set_subject(subject);
        canvas.text(&self.title, (LEFT, 52.0), WIDTH, Style::sized(24.0).bold());
        canvas.text(number, (LEFT, 65.0), WIDTH, Style::sized(13.0).bold().right());
        let mut top = 104.0;
        for (label, value) in &self.facts {
            canvas.text(label, (LEFT, top), 110.0, BODY.muted());
            top = canvas.text(value, (LEFT + 110.0, top), WIDTH - 110.0, BODY) + 1.0;
        }
        let top = self.parties(&mut canvas, top + 26.0);
        let top = self.line_and_total(&mut canvas, top + 32.0);
        canvas.text(&self.note, (LEFT, top + 30.0), WIDTH, BODY.muted());
        canvas.finish()
    }

    fn parties(&self, canvas: &mut Canvas, top: f32) -> f32 {
        let parties =
            [("Issued by", Some(&self.issuer)), ("Buyer", Some(&self.buyer)), ("Seller", self.seller.as_ref())];
        let (width, mut x, mut bottom) = ((WIDTH - 2.0 * GUTTER) / 3.0, LEFT, top);
        for (label, party) in parties.into_iter().filter_map(|(label, party)| Some((label, party?))) {
            // The longest details that can be given still fit on the page in small print.
            let is_long = party.name.chars().count() + party.details.concat().chars().count() > 300;
            let style = if is_long { Style::sized(6.0) } else { BODY };
            let below = canvas.text(label, (x, top), width, LABEL) + 2.0;
            let below = canvas.text(&party.name, (x, below), width, style.bold());
            bottom = bottom.max(canvas.text(&party.details.join("\n"), (x, below), width, style));
            x += width + GUTTER;
        }
        bottom
    }

    fn line_and_total(&self, canvas: &mut Canvas, top: f32) -> f32 {
        let cells = [
            ("Description", &self.description, WIDTH - 240.0),
            ("Quantity", &self.quantity, 70.0),
            ("Unit price", &self.unit_price, 85.0),
            ("Amount", &self.amount, 85.0),
        ];
        let (mut x, mut bottom) = (LEFT, top);
        for (header, value, width) in cells {
            let right = x > LEFT;
            canvas.text(header, (x, top), width, Style { right, ..LABEL });
            bottom = bottom.max(canvas.text(value, (x, top + 25.0), width, Style { right, ..BODY }));
            x += width;
        }
        canvas.rule(LEFT, LEFT + WIDTH, top + 17.0, true);
        canvas.rule(LEFT, LEFT + WIDTH, bottom + 8.0, false);
        let mut top = bottom + 18.0;
        for (label, amount) in &self.subtotals {
            let below = canvas.text(label, (LEFT, top), WIDTH - 170.0, BODY.right());
            top = below.max(canvas.text(amount, (LEFT, top), WIDTH, BODY.right())) + 4.0;
        }
        let total = Style::sized(12.0).bold().right();
        canvas.text("Total", (LEFT, top), WIDTH - 170.0, total);
        canvas.text(
            &format!("{} {}", self.total.as_ref().unwrap_or(&self.amount), self.currency),
            (LEFT, top),
            WIDTH,
            total,
        )
    }
}
