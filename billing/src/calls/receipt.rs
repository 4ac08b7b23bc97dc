//! What a whole call came to, for its e-mail and its PDF alike.

use super::Call;
use crate::{Error, Money, Result, Time};

pub struct Receipt {
    pub started_at: Time,
    /// Labelled, in the order in which they are read.
    pub facts: Vec<(&'static str, String)>,
    pub minutes: i64,
    pub charged: Money,
    /// Only refunds that stand.
    pub refunded: Money,
    pub total: Money,
    /// How the charges show on the card's statement.
    pub note: String,
}

fn length(seconds: i64) -> String {
    format!("{} min {} s", seconds / 60, seconds % 60)
}

impl Call {
    pub fn receipt(&self) -> Result<Receipt> {
        if !self.is_finished() {
            return Err(Error::Conflict("the call is not settled yet".into()));
        }
        let (started_at, ended_at) =
            self.started_at.zip(self.ended_at).ok_or(Error::NotFound("receipt: the call never started"))?;
        let paused = (ended_at - started_at).num_seconds() - self.elapsed_seconds();
        let free = i64::from(self.terms.free_minutes).min((self.elapsed_seconds() + 59) / 60);
        let facts = [
            Some(("Started", started_at.format("%-d %B %Y, %H:%M UTC").to_string())),
            Some(("Length", length(self.elapsed_seconds()))),
            (paused > 0).then(|| ("Paused besides", format!("{}, not charged", length(paused)))),
            (free > 0).then(|| ("Free minutes", free.to_string())),
            (self.owed_minor > 0).then(|| ("Still to be refunded", self.terms.rate.with(self.owed_minor).to_string())),
            self.terms.tax.as_ref().map(|tax| ("Tax", format!("The charges include {} of {tax}", self.tax_amount()))),
        ];
        let charged = self.total_charged();
        let total = charged.with(charged.minor - self.refunded_minor);
        Ok(Receipt {
            started_at,
            facts: facts.into_iter().flatten().collect(),
            minutes: self.billed_minutes(),
            refunded: charged.with(charged.minor - total.minor),
            note: self.describe_charges(),
            charged,
            total,
        })
    }

    fn describe_charges(&self) -> String {
        let captures: Vec<i64> =
            self.windows.iter().map(|window| window.captured_minor).filter(|minor| *minor > 0).collect();
        let runs = captures.chunk_by(|a, b| a == b).map(|run| match (run.len(), self.terms.rate.with(run[0])) {
            (1, amount) => amount.to_string(),
            (count, amount) => format!("{count} × {amount}"),
        });
        let charges = match captures.len() {
            0 => "Nothing was charged.".into(),
            1 => "The card shows this as one charge.".into(),
            count => format!("The card shows this as {count} charges: {}.", runs.collect::<Vec<_>>().join(", then ")),
        };
        format!("{charges} Whatever else was reserved on it is released.")
    }
}
