use super::{Direction, HistoryStatus, HistoryType};
use crate::ledger::Book;
use crate::payments::{Payment, PaymentKind, Share};
use crate::reversals::Reversal;
use crate::{AccountId, Money, Result, Tx};

/// The rows that one movement of money adds to its parties' lists.
#[must_use]
pub(crate) struct Entry<'a> {
    id: String,
    kind: HistoryType,
    payment: &'a Payment,
    /// As the payer sees it.
    charged: Money,
    /// As earners do.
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
        let kind = if payment.kind == PaymentKind::Capture { HistoryType::Capture } else { HistoryType::Purchase };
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
    let Entry { payment, rows, .. } = &entry;
    sqlx::query!(
        "INSERT INTO history (id, payment_id, type, currency, gross_amount, call_id, window_number, title,
                              account_id, direction, status, amount, tax_amount, fee, other_party)
         SELECT $1, $2, $3, currency, gross, $6, $7, $8, account_id, direction, status, amount, tax,
                CASE direction WHEN 'paid' THEN 0 ELSE gross - tax - amount END,
                CASE direction WHEN 'paid' THEN (SELECT coalesce(name, id) FROM accounts WHERE id = $9)
                               ELSE coalesce($10, (SELECT coalesce(name, id) FROM accounts WHERE id = $11)) END
         FROM unnest($12::text[], $13::direction[], $14::history_status[], $15::bigint[], $4::text[], $5::bigint[], $16::bigint[])
              AS rows (account_id, direction, status, amount, currency, gross, tax)
         ON CONFLICT (id, account_id, direction) DO UPDATE
         SET status = excluded.status, amount = excluded.amount, gross_amount = excluded.gross_amount, fee = excluded.fee,
             tax_amount = excluded.tax_amount",
        entry.id,
        payment.id as _,
        entry.kind as _,
        rows.iter().map(|row| row.gross.currency.code()).collect::<Vec<_>>() as _,
        &rows.iter().map(|row| row.gross.minor).collect::<Vec<_>>(),
        payment.call_id as _,
        payment.window_number,
        payment.title,
        payment.seller_id as _,
        payment.payer_name,
        payment.payer_id as _,
        rows.iter().map(|row| row.account.clone()).collect::<Vec<_>>() as _,
        rows.iter().map(|row| row.direction).collect::<Vec<_>>() as _,
        rows.iter().map(|row| row.status).collect::<Vec<_>>() as _,
        &rows.iter().map(|row| row.minor).collect::<Vec<_>>(),
        &rows.iter().map(|row| row.tax).collect::<Vec<_>>(),
    )
    .execute(&mut **tx)
    .await?;
    if rows.iter().any(|row| row.direction == Direction::Earned && payment.payer_id.as_ref() == Some(&row.account)) {
        // Rows that share an id are neighbours, so that one page has both.
        let moved = sqlx::query!(
            "UPDATE history SET created_at = (SELECT max(created_at) FROM history WHERE id = $1 AND account_id = $2)
             WHERE id = $1 AND account_id = $2",
            entry.id,
            payment.payer_id as _,
        );
        moved.execute(&mut **tx).await?;
    }
    Ok(())
}
