use billing::reports::{self, Period};
use billing::{AccountId, Currency, Money};
use chrono_tz::Tz;
use documents::{Cell, Column, Format, Layout};
use serde::{Deserialize, Serialize};

use super::export::{Exported, digest};
use super::tables::{number, text};
use crate::{Context, Job, Outcome, Queue, Retry};

const COLUMNS: &[Column] = &[
    text("account_id", 26, None),
    text("name", 26, None),
    text("tax_id", 18, None),
    number("year", None),
    number("quarter", None),
    number("month", None),
    number("gross", None),
    number("fees", None),
    number("count", None),
    text("currency", 11, None),
];

/// Writes a year's takings to a file, with a row for each earner and month.
#[derive(Deserialize, Serialize)]
pub struct ExportEarners {
    /// Who asked. Only their own repeat joins the job.
    pub caller: AccountId,
    pub currency: Currency,
    pub year: i32,
    pub period: Period,
    pub format: Format,
    pub zone: Tz,
}

impl Job for ExportEarners {
    type Context = Context;

    const KIND: &'static str = "export_earners";
    const QUEUE: Queue = Queue::Documents;
    const RETRY: Retry = Retry::BRIEF;

    fn subject(&self) -> String {
        digest(self)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let earners = reports::earners(&context.db, self.currency, self.period, self.zone).await?;
        let name = format!("earners-{}", self.year);
        let write = |file| async move {
            let mut table =
                self.format.writer(Layout { title: "Earners".into(), details: Vec::new(), columns: COLUMNS }, file)?;
            let amount = |minor| Cell::Number(Money::new(minor, self.currency).major());
            for earner in &earners {
                for (takings, month) in earner.months.iter().zip(1..) {
                    table.row(&[
                        Cell::Text(earner.account.as_str()),
                        Cell::Text(earner.name.as_deref().unwrap_or_default()),
                        Cell::Text(earner.tax_id.as_deref().unwrap_or_default()),
                        Cell::Number(self.year.into()),
                        Cell::Number(((month + 2) / 3).into()),
                        Cell::Number(i32::into(month)),
                        amount(takings.gross),
                        amount(takings.fees),
                        Cell::Number(takings.count.into()),
                        Cell::Text(self.currency.code()),
                    ])?;
                }
            }
            table.finish(&[])?;
            Ok(u64::try_from(earners.len() * 12)?)
        };
        Exported::store(context, (&name, self.format.extension()), write).await
    }
}
