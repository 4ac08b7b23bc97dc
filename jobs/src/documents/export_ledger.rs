use std::fs::File;

use billing::ledger::Book;
use billing::reports::{self, LedgerEntry, Period};
use billing::{AccountId, Currency, Money};
use chrono_tz::Tz;
use documents::{Cell, Column, Format, Journal, Layout};
use foundation::Choices;
use serde::{Deserialize, Serialize};
use sqlx::PgPool;

use super::export::{Exported, digest};
use super::tables::{number, text, time};
use crate::{Context, Job, Outcome, Queue, Retry};

const COLUMNS: &[Column] = &[
    text("booked_at", 20, None),
    text("transaction", 46, None),
    text("book", 14, None),
    text("account_id", 26, None),
    number("debit", None),
    number("credit", None),
    text("currency", 11, None),
];

foundation::choices! {
    pub enum LedgerFormat {
        Csv = "csv",
        Xlsx = "xlsx",
        Journal = "journal",
    }
}

/// Writes the ledger's entries to a file, for an accountant.
#[derive(Deserialize, Serialize)]
pub struct ExportLedger {
    /// Who asked. Only their own repeat joins the job.
    pub caller: AccountId,
    pub currency: Option<Currency>,
    pub period: Period,
    pub format: LedgerFormat,
    pub zone: Tz,
}

impl Job for ExportLedger {
    type Context = Context;

    const KIND: &'static str = "export_ledger";
    const QUEUE: Queue = Queue::Documents;
    const RETRY: Retry = Retry::BRIEF;

    fn subject(&self) -> String {
        digest(self)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let (db, format) = (context.db.clone(), self.format);
        let write = |file| async move {
            match format {
                LedgerFormat::Csv => self.table(&db, Format::Csv, file).await,
                LedgerFormat::Xlsx => self.table(&db, Format::Xlsx, file).await,
                LedgerFormat::Journal => self.journal(&db, file).await,
            }
        };
        Exported::store(context, ("ledger", format.word()), write).await
    }
}

impl ExportLedger {
    async fn table(&self, db: &PgPool, format: Format, file: File) -> anyhow::Result<u64> {
        let mut table =
            format.writer(Layout { title: "Ledger".into(), details: Vec::new(), columns: COLUMNS }, file)?;
        let rows = self.each(db, |entry| {
            let side = |minor: i64| Cell::Number(Money::new(minor.max(0), entry.currency).major());
            table.row(&[
                time(entry.booked_at, self.zone),
                Cell::Text(&entry.cause),
                Cell::Text(entry.book.word()),
                Cell::Text(entry.account_id.as_ref().map_or("", AccountId::as_str)),
                side(-entry.amount),
                side(entry.amount),
                Cell::Text(entry.currency.code()),
            ])
        });
        let rows = rows.await?;
        table.finish(&[]).map(|()| rows)
    }

    async fn journal(&self, db: &PgPool, file: File) -> anyhow::Result<u64> {
        let (mut journal, mut cause) =
            (Journal::new(file, Book::ALL.iter().map(|book| (book.word(), kind(*book))))?, String::new());
        let rows = self.each(db, |entry| {
            if entry.cause != cause {
                journal.transaction(
                    entry.booked_at.with_timezone(&self.zone).date_naive(),
                    &entry.cause.replace(':', " "),
                )?;
                cause = entry.cause;
            }
            let (owner, debit) =
                (entry.account_id.as_ref().map(AccountId::as_str), Money::new(-entry.amount, entry.currency));
            journal.posting(entry.book.word(), owner, debit.major(), &entry.currency.upper())
        });
        let rows = rows.await?;
        journal.finish().map(|()| rows)
    }

    async fn each(&self, db: &PgPool, mut write: impl FnMut(LedgerEntry) -> anyhow::Result<()>) -> anyhow::Result<u64> {
        let mut rows = 0;
        reports::each_entry(db, self.currency, self.period, |entry| write(entry).map(|()| rows += 1)).await?;
        Ok(rows)
    }
}

/// hledger's letter for an asset, a liability, equity, revenue or an expense.
fn kind(book: Book) -> char {
    match book {
        Book::Stripe | Book::PlatformBank => 'A',
        Book::Earnings | Book::Payouts | Book::PayoutsDue | Book::Escrow | Book::Tax => 'L',
        Book::Other => 'E',
        Book::Fees | Book::Sales | Book::Exchange => 'R',
        Book::StripeFees | Book::Losses | Book::Adjustments | Book::PayoutLosses => 'X',
    }
}
