use super::{Direction, HistoryStatus, HistoryType};
use crate::ledger::Book;
use crate::payments::{Payment, PaymentKind, Share};
use crate::reversals::Reversal;
use crate::{AccountId, Result, Tx};

/// The rows that one movement of money adds to its parties' lists.
#[must_use]
pub(crate) struct Entry<'a> {
    id: String,
    kind: HistoryType,
    payment: &'a Payment,
    gross_minor: i64,
    rows: Vec<Row>,
}

struct Row {
    account: AccountId,
    direction: Direction,
    status: HistoryStatus,
    minor: i64,
    fee_minor: i64,
}

impl<'a> Entry<'a> {
    pub fn of(payment: &'a Payment) -> Self {
        let kind = if payment.kind == PaymentKind::Capture { HistoryType::Capture } else { HistoryType::Purchase };
        Self { id: payment.id.to_string(), kind, payment, gross_minor: payment.amount, rows: Vec::new() }
    }

    pub fn reversing(payment: &'a Payment, reversal: &Reversal) -> Self {
        let kind = if reversal.is_dispute() { HistoryType::Dispute } else { HistoryType::Refund };
        Self { id: reversal.id.to_string(), kind, payment, gross_minor: -reversal.amount, rows: Vec::new() }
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
            minor: self.gross_minor,
            fee_minor: 0,
        }));
        self
    }

    /// Adds a row for each account that has a share. Its fee is all that went to others.
    pub fn earned(mut self, shares: &[Share]) -> Self {
        let mut earned = std::collections::BTreeMap::<&AccountId, i64>::new();
        for share in shares.iter().filter(|share| share.side.book == Book::Earnings && share.minor != 0) {
            if let Some(account) = &share.side.account {
                *earned.entry(account).or_default() += share.minor * self.gross_minor.signum();
            }
        }
        self.rows.extend(earned.into_iter().map(|(account, minor)| Row {
            account: account.clone(),
            direction: Direction::Earned,
            status: HistoryStatus::Succeeded,
            minor,
            fee_minor: self.gross_minor - minor,
        }));
        self
    }
}

/// Adds the entry's rows. A row that exists already is brought up to date.
pub(crate) async fn write(tx: &mut Tx, entry: Entry<'_>) -> Result<()> {
    let Entry { payment, rows, .. } = &entry;
    sqlx::query!(
        "INSERT INTO history (id, payment_id, type, currency, gross_amount, call_id, window_number, title,
                              account_id, direction, status, amount, fee, other_party)
         SELECT $1, $2, $3, $4, $5, $6, $7, $8, account_id, direction, status, amount, fee,
                CASE direction WHEN 'paid' THEN (SELECT coalesce(name, id) FROM accounts WHERE id = $9)
                               ELSE coalesce($10, (SELECT coalesce(name, id) FROM accounts WHERE id = $11)) END
         FROM unnest($12::text[], $13::direction[], $14::history_status[], $15::bigint[], $16::bigint[])
              AS rows (account_id, direction, status, amount, fee)
         ON CONFLICT (id, account_id, direction) DO UPDATE
         SET status = excluded.status, amount = excluded.amount, fee = excluded.fee",
        entry.id,
        payment.id as _,
        entry.kind as _,
        payment.currency.code(),
        entry.gross_minor,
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
        &rows.iter().map(|row| row.fee_minor).collect::<Vec<_>>(),
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
