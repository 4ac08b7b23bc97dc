use super::{Direction, HistoryStatus, HistoryType};
use crate::columns::Columns;
use crate::ledger::Book;
use crate::payments::{Payment, Purpose, Share};
use crate::reversals::Reversal;
use crate::{AccountId, Money, Result, Tx};

/// The rows that one movement of money adds to its parties' lists.
#[must_use]
pub(crate) struct Entry<'a> {
    id: String,
    kind: HistoryType,
    payment: &'a Payment,
    /// The amount in the payer's currency.
    charged: Money,
    /// The amount in the currency that was settled, which earners see.
    settled: Money,
    /// The tax in each of them.
    charged_tax: i64,
    settled_tax: i64,
    rows: Vec<Row>,
}

struct Row {
    account: AccountId,
    direction: Direction,
    status: HistoryStatus,
    gross: Money,
    tax: i64,
    minor: i64,
}

impl<'a> Entry<'a> {
    pub fn of(payment: &'a Payment) -> Self {
        let kind = match payment.purpose() {
            Purpose::Window { .. } => HistoryType::Capture,
            Purpose::Offer(_) | Purpose::Product { .. } | Purpose::Sale => HistoryType::Purchase,
        };
        Self {
            id: payment.id.to_string(),
            kind,
            payment,
            charged: payment.money(),
            settled: payment.settled(),
            charged_tax: payment.tax_amount().minor,
            settled_tax: payment.settled_tax(),
            rows: Vec::new(),
        }
    }

    pub fn reversing(payment: &'a Payment, reversal: &Reversal) -> Self {
        let kind = if reversal.is_dispute() { HistoryType::Dispute } else { HistoryType::Refund };
        let (charged, settled) =
            (payment.money().with(-reversal.amount), payment.settled().with(-reversal.settled_minor()));
        let (charged_tax, settled_tax) = (-payment.tax_in(reversal).minor, -payment.settled_tax_in(reversal));
        Self {
            id: reversal.id.to_string(),
            kind,
            payment,
            charged,
            settled,
            charged_tax,
            settled_tax,
            rows: Vec::new(),
        }
    }

    /// Marks every row so far as undone.
    pub fn failed(mut self) -> Self {
        self.rows.iter_mut().for_each(|row| row.status = HistoryStatus::Failed);
        self
    }

    /// Adds the payer's row, if the payer has an account.
    pub fn paid(mut self, status: HistoryStatus) -> Self {
        self.rows.extend(self.payment.payer_id.clone().map(|account| Row {
            account,
            direction: Direction::Paid,
            status,
            gross: self.charged,
            tax: self.charged_tax,
            minor: self.charged.minor,
        }));
        self
    }

    /// Adds a row for each account that has a share. Its fee is all that went to others, but for tax.
    pub fn earned(mut self, shares: &[Share]) -> Self {
        let mut earned = std::collections::BTreeMap::<&AccountId, i64>::new();
        for share in shares.iter().filter(|share| share.side.book == Book::Earnings && share.minor != 0) {
            if let Some(account) = &share.side.account {
                *earned.entry(account).or_default() += share.minor * self.charged.minor.signum();
            }
        }
        self.rows.extend(earned.into_iter().map(|(account, minor)| Row {
            account: account.clone(),
            direction: Direction::Earned,
            status: HistoryStatus::Succeeded,
            gross: self.settled,
            tax: self.settled_tax,
            minor,
        }));
        self
    }
}

/// [`write`] for an entry whose amounts have changed, which may leave an earner with nothing.
pub(crate) async fn restate(tx: &mut Tx, entry: Entry<'_>) -> Result<()> {
    sqlx::query!(
        "UPDATE history SET amount = 0, currency = $2, gross_amount = $3, tax_amount = $4, fee = $3::bigint - $4::bigint
         WHERE id = $1 AND direction = 'earned'",
        entry.id,
        entry.settled.currency.code(),
        entry.settled.minor,
        entry.settled_tax,
    )
    .execute(&mut **tx)
    .await?;
    write(tx, entry).await
}

/// Adds the entry's rows. A row that exists already is brought up to date.
pub(crate) async fn write(tx: &mut Tx, entry: Entry<'_>) -> Result<()> {
    write_all(tx, &[entry]).await
}

pub(crate) async fn write_all(tx: &mut Tx, entries: &[Entry<'_>]) -> Result<()> {
    let mut rows = Vec::new();
    for entry in entries {
        rows.extend(entry.rows.iter().map(|row| (entry, row)));
    }
    let others = rows.column(|(Entry { payment, .. }, row)| match row.direction {
        Direction::Paid => (None, payment.seller_id.as_ref()),
        Direction::Earned => (payment.payer_name.as_deref(), payment.payer_id.as_ref()),
    });
    sqlx::query!(
        "INSERT INTO history (id, payment_id, type, call_id, window_number, title, account_id, direction, status, currency,
                              gross_amount, amount, tax_amount, fee, other_party, created_at)
         SELECT id, payment_id, type, call_id, window_number, title, account_id, direction, status, currency, gross, amount, tax,
                CASE direction WHEN 'paid' THEN 0 ELSE gross - tax - amount END,
                coalesce(other_name, (SELECT coalesce(name, id) FROM accounts WHERE id = other_id)), (SELECT booking_time())
         FROM unnest($1::text[], $2::text[], $3::history_type[], $4::text[], $5::int[], $6::text[], $7::text[], $8::direction[],
                     $9::history_status[], $10::text[], $11::bigint[], $12::bigint[], $13::bigint[], $14::text[], $15::text[])
              AS rows (id, payment_id, type, call_id, window_number, title, account_id, direction,
                       status, currency, gross, amount, tax, other_name, other_id)
         ON CONFLICT (id, account_id, direction) DO UPDATE
         SET status = excluded.status, amount = excluded.amount, gross_amount = excluded.gross_amount, fee = excluded.fee,
             tax_amount = excluded.tax_amount",
        rows.column(|(entry, _)| &entry.id) as _,
        rows.column(|(entry, _)| entry.payment.id) as _,
        rows.column(|(entry, _)| entry.kind) as _,
        rows.column(|(entry, _)| entry.payment.call_id) as _,
        rows.column(|(entry, _)| entry.payment.window_number) as _,
        rows.column(|(entry, _)| &entry.payment.title) as _,
        rows.column(|(_, row)| &row.account) as _,
        rows.column(|(_, row)| row.direction) as _,
        rows.column(|(_, row)| row.status) as _,
        rows.column(|(_, row)| row.gross.currency.code()) as _,
        &rows.column(|(_, row)| row.gross.minor),
        &rows.column(|(_, row)| row.minor),
        &rows.column(|(_, row)| row.tax),
        others.column(|(name, _)| *name) as _,
        others.column(|(_, account)| *account) as _,
    )
    .execute(&mut **tx)
    .await?;
    for (entry, row) in rows {
        if row.direction == Direction::Earned && entry.payment.payer_id.as_ref() == Some(&row.account) {
            // Rows that share an id are neighbours, so that one page has both.
            let moved = sqlx::query!(
                "UPDATE history SET created_at = (SELECT max(created_at) FROM history WHERE id = $1 AND account_id = $2)
                 WHERE id = $1 AND account_id = $2",
                entry.id,
                row.account as _,
            );
            moved.execute(&mut **tx).await?;
        }
    }
    Ok(())
}
