//! Invoice numbers, and the record of what each invoice says.

use serde_json::Value;
use sqlx::PgExecutor;

use crate::{AccountId, PaymentId, Result, ReversalId, Tx};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Series {
    Invoice,
    CreditNote,
}

#[derive(Clone, Debug)]
pub struct Issued {
    pub number: String,
    pub path: String,
    pub content: Value,
    /// Whether its PDF is in storage.
    pub stored: bool,
}

pub async fn find(db: impl PgExecutor<'_>, id: &str) -> Result<Option<Issued>> {
    let row = sqlx::query!(
        r#"SELECT series, number, path, content, EXISTS (SELECT FROM invoice_files WHERE id = $1) AS "stored!" FROM invoices WHERE id = $1"#,
        id,
    );
    Ok(row.fetch_optional(db).await?.map(|row| Issued {
        number: format!("{}-{:06}", row.series, row.number),
        path: row.path,
        content: row.content,
        stored: row.stored,
    }))
}

/// Gives `id` the next number of its series, unless it has one. Commit at once: the series is locked until then.
pub async fn issue(tx: &mut Tx, id: &str, series: Series, path: &str, content: Value) -> Result<Issued> {
    let series = if series == Series::Invoice { "INV" } else { "CN" };
    sqlx::query!("SELECT FROM invoice_series WHERE series = $1 FOR NO KEY UPDATE", series).execute(&mut **tx).await?;
    sqlx::query!(
        "WITH next AS (UPDATE invoice_series SET last_number = last_number + 1
                       WHERE series = $2 AND NOT EXISTS (SELECT FROM invoices WHERE id = $1) RETURNING last_number)
         INSERT INTO invoices SELECT $1, $2, last_number, $3, $4 FROM next",
        id,
        series,
        path,
        content,
    )
    .execute(&mut **tx)
    .await?;
    Ok(find(&mut **tx, id).await?.ok_or(sqlx::Error::RowNotFound)?)
}

/// Returns whether this is news.
pub async fn mark_stored(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(sqlx::query!("INSERT INTO invoice_files VALUES ($1) ON CONFLICT DO NOTHING", id)
        .execute(&mut **tx)
        .await?
        .rows_affected()
        == 1)
}

/// What an invoice or credit note with this id is for.
pub struct Subject {
    pub payment: PaymentId,
    pub refund: Option<ReversalId>,
    /// Whether that refund has failed since.
    pub has_failed: bool,
    pub has_payer_account: bool,
    /// Whether it is a row of the asking account's history.
    pub is_own: bool,
}

/// Only a paid payment and a refund that was booked have one.
pub async fn subject(db: impl PgExecutor<'_>, id: &str, asking: &AccountId) -> Result<Option<Subject>> {
    Ok(sqlx::query_as!(
        Subject,
        r#"SELECT payments.id AS payment, nullif($1, payments.id) AS "refund: ReversalId", payer_id IS NOT NULL AS "has_payer_account!",
                  EXISTS (SELECT FROM history WHERE id = $1 AND account_id = $2) AS "is_own!",
                  EXISTS (SELECT FROM reversals WHERE id = $1 AND status = 'failed') AS "has_failed!"
           FROM payments
           WHERE paid_at IS NOT NULL
             AND payments.id = coalesce((SELECT payment_id FROM reversals WHERE id = $1 AND kind = 'refund' AND taken <> '{}'), $1)"#,
        id,
        asking as _,
    )
    .fetch_optional(db)
    .await?)
}
