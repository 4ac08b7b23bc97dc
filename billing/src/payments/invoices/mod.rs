//! Invoice numbers, and the record of what each invoice says.

mod facts;
mod list;

use std::collections::{HashMap, HashSet};

use serde_json::Value;
use sqlx::{PgExecutor, PgPool};

use crate::columns::Columns;
use crate::{AccountId, PaymentId, Result, ReversalId, Tx};

pub use facts::Facts;
pub use list::{Listed, list, rows};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Series {
    Invoice,
    CreditNote,
}

impl Series {
    const fn prefix(self) -> &'static str {
        match self {
            Self::Invoice => "INV",
            Self::CreditNote => "CN",
        }
    }

    /// Reads a number such as `INV-000001`.
    pub fn parse(number: &str) -> Option<(Self, i64)> {
        let (prefix, digits) = number.split_once('-')?;
        let series = [Self::Invoice, Self::CreditNote].into_iter().find(|series| series.prefix() == prefix)?;
        Some((series, digits.parse().ok().filter(|number| *number > 0)?))
    }
}

#[derive(Clone, Debug)]
pub struct Issued {
    pub number: String,
    pub path: String,
    pub content: Value,
    /// Whether its PDF is in storage.
    pub stored: bool,
}

fn number(series: &str, number: i64) -> String {
    format!("{series}-{number:06}")
}

pub async fn find(db: impl PgExecutor<'_>, id: &str) -> Result<Option<Issued>> {
    let row = sqlx::query!(
        r#"SELECT series, number, path, content, EXISTS (SELECT FROM invoice_files WHERE id = $1) AS "stored!" FROM invoices WHERE id = $1"#,
        id,
    );
    Ok(row.fetch_optional(db).await?.map(|row| Issued {
        number: number(&row.series, row.number),
        path: row.path,
        content: row.content,
        stored: row.stored,
    }))
}

/// All that is recorded of a paper but its number.
pub struct Draft<Content> {
    pub id: String,
    pub path: String,
    pub content: Content,
}

/// Gives `id` the next number of its series, unless it has one. Commit at once: the series is locked until then.
pub async fn issue(tx: &mut Tx, id: &str, series: Series, path: &str, content: Value) -> Result<Issued> {
    issue_all(tx, series, &[Draft { id: id.into(), path: path.into(), content }]).await?;
    Ok(find(&mut **tx, id).await?.ok_or(sqlx::Error::RowNotFound)?)
}

/// An escrow's release adds to an account's invoices too, and the two must see each other. This comes before the lock on
/// the series, so that one locked payment delays no other invoice.
async fn lock_payments(tx: &mut Tx, ids: &[&str]) -> Result<()> {
    Ok(sqlx::query!("SELECT FROM lock_invoiced_payments($1)", ids as _).execute(&mut **tx).await.map(drop)?)
}

/// [`issue`] for many, in their order. Gaps are filled first. Returns the numbers that it gave out, by id.
pub async fn issue_all(
    tx: &mut Tx,
    series: Series,
    drafts: &[Draft<impl serde::Serialize + Sync>],
) -> Result<HashMap<String, String>> {
    let series = series.prefix();
    lock_payments(tx, &drafts.column(|draft| draft.id.as_str())).await?;
    sqlx::query!("SELECT FROM invoice_series WHERE series = $1 FOR NO KEY UPDATE", series).execute(&mut **tx).await?;
    let issued = sqlx::query!(
        "WITH new AS (SELECT id, path, content, row_number() OVER (ORDER BY place) AS rank
                      FROM unnest($2::text[], $3::text[], $4::jsonb[]) WITH ORDINALITY AS given (id, path, content, place)
                      WHERE (SELECT 1 FROM invoices WHERE id = given.id) IS NULL),
              wanted AS (SELECT count(*) FROM new),
              gaps AS (DELETE FROM invoice_gaps WHERE series = $1 AND number = ANY(ARRAY(
                           SELECT number FROM invoice_gaps WHERE series = $1 ORDER BY number LIMIT (TABLE wanted))) RETURNING number),
              last AS (UPDATE invoice_series SET last_number = last_number + (TABLE wanted) - (SELECT count(*) FROM gaps)
                       WHERE series = $1 RETURNING last_number)
         INSERT INTO invoices
         SELECT id, $1, coalesce((ARRAY(TABLE gaps ORDER BY number))[rank], (TABLE last) - (TABLE wanted) + rank), path, content,
                subject.*
         FROM new LEFT JOIN LATERAL invoice_subject(id, $1) AS subject ON true
         RETURNING id, number",
        series,
        drafts.column(|draft| &draft.id) as _,
        drafts.column(|draft| &draft.path) as _,
        drafts.column(|draft| sqlx::types::Json(&draft.content)) as _,
    );
    Ok(issued.fetch_all(&mut **tx).await?.into_iter().map(|row| (row.id, number(series, row.number))).collect())
}

/// Records a file that the database has lost under the number that it shows, unless that is recorded already.
/// Returns whether it was lost.
pub async fn adopt(tx: &mut Tx, id: &str, (series, number): (Series, i64), path: &str, content: Value) -> Result<bool> {
    let series = series.prefix();
    lock_payments(tx, &[id]).await?;
    sqlx::query!("SELECT FROM invoice_series WHERE series = $1 FOR NO KEY UPDATE", series).execute(&mut **tx).await?;
    let adopted = sqlx::query!(
        "WITH adopted AS (INSERT INTO invoices SELECT $1, $2, $3, $4, $5, subject.*
                          FROM (SELECT) AS one LEFT JOIN invoice_subject($1, $2) AS subject ON true
                          ON CONFLICT DO NOTHING RETURNING id),
              stored AS (INSERT INTO invoice_files TABLE adopted),
              filled AS (DELETE FROM invoice_gaps USING adopted WHERE series = $2 AND number = $3),
              skipped AS (INSERT INTO invoice_gaps SELECT series, generate_series(last_number + 1, $3 - 1)
                          FROM invoice_series, adopted WHERE series = $2)
         UPDATE invoice_series SET last_number = greatest(last_number, $3) FROM adopted WHERE series = $2",
        id,
        series,
        number,
        path,
        content,
    );
    Ok(adopted.execute(&mut **tx).await?.rows_affected() == 1)
}

/// Lists an invoice that was [adopted](adopt) before its payment or refund was back.
pub async fn complete(db: &PgPool, id: &str) -> Result<()> {
    let unlisted = sqlx::query!("SELECT FROM invoices WHERE id = $1 AND dated_at IS NULL", id);
    if unlisted.fetch_optional(db).await?.is_none() {
        return Ok(());
    }
    let mut tx = db.begin().await?;
    lock_payments(&mut tx, &[id]).await?;
    let completed = sqlx::query!(
        "UPDATE invoices SET (payment_id, call_id, currency, amount, dated_at) = (SELECT * FROM invoice_subject(id, series))
         WHERE id = $1 AND dated_at IS NULL",
        id,
    );
    completed.execute(&mut *tx).await?;
    Ok(tx.commit().await?)
}

/// Those of `ids` that have no record.
pub async fn unknown(db: impl PgExecutor<'_>, ids: &[String]) -> Result<Vec<String>> {
    let unknown = sqlx::query_scalar!(
        r#"SELECT given AS "id!" FROM unnest($1::text[]) AS given WHERE NOT EXISTS (SELECT FROM invoices WHERE id = given)"#,
        ids,
    );
    Ok(unknown.fetch_all(db).await?)
}

/// Returns whether this is news.
pub async fn mark_stored(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(mark_all_stored(tx, &[id]).await?.contains(id))
}

/// Returns those for which this is news.
pub async fn mark_all_stored(tx: &mut Tx, ids: &[&str]) -> Result<HashSet<String>> {
    let marked = sqlx::query_scalar!(
        "INSERT INTO invoice_files SELECT unnest($1::text[]) ON CONFLICT DO NOTHING RETURNING id",
        ids as _
    );
    Ok(marked.fetch_all(&mut **tx).await?.into_iter().collect())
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
