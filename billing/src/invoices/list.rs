use sqlx::PgPool;

use crate::{CallId, Currency, Money, Paged, PaymentId, Result, Scope, Slice, Time};

pub struct Listed {
    pub id: String,
    pub number: String,
    pub payment: PaymentId,
    pub call: Option<CallId>,
    /// Negative for a credit note.
    pub amount: Money,
    /// Of the payment or the refund.
    pub at: Time,
}

/// Newest first, by when their payments and refunds began.
pub async fn list(db: &PgPool, scope: &Scope, slice: Slice) -> Result<Paged<Listed>> {
    let rows = sqlx::query!(
        r#"WITH visible AS NOT MATERIALIZED (
               SELECT id, series, number FROM invoices WHERE $1::text IS NULL
               UNION ALL SELECT id, series, number FROM invoices WHERE id IN (
                   SELECT id FROM history WHERE account_id = $1
                   UNION ALL SELECT counterpart(id) FROM history WHERE account_id = $1 AND status <> 'succeeded')),
           matching AS NOT MATERIALIZED (
               SELECT visible.*, payments.id AS payment, payments.call_id, currency, dated.at,
                   coalesce(refund.amount, payments.amount) * CASE series WHEN 'CN' THEN -1 ELSE 1 END AS amount
               FROM visible
               LEFT JOIN reversals AS refund ON refund.id = CASE series WHEN 'CN' THEN visible.id ELSE counterpart(visible.id) END
               JOIN payments ON payments.id = coalesce(refund.payment_id, visible.id),
               LATERAL (SELECT coalesce(refund.created_at, paid_at) AS at) AS dated
               WHERE ($2::text IS NULL OR currency = $2) AND ($3::timestamptz IS NULL OR at >= $3) AND ($4::timestamptz IS NULL OR at < $4))
           SELECT CASE WHEN num_nonnulls($1, $2, $3, $4) > 0 THEN (SELECT count(*) FROM matching)
                       ELSE (SELECT sum(last_number)::bigint FROM invoice_series) - (SELECT count(*) FROM invoice_gaps) END AS "total!",
               EXISTS (SELECT FROM visible WHERE id = $5) AS "is_known!",
               (SELECT json_agg(page) FROM (SELECT * FROM matching WHERE id < coalesce($5, '~') ORDER BY id DESC LIMIT $6 OFFSET $7) AS page)
                   AS "rows: sqlx::types::Json<Vec<Row>>""#,
        scope.party as _,
        scope.currency as _,
        scope.from,
        scope.until,
        slice.after_id(),
        slice.fetch(),
        slice.offset,
    );
    let found = rows.fetch_one(db).await?;
    slice.check(found.is_known)?;
    Ok(slice.cut(found.rows.map(|rows| rows.0).unwrap_or_default(), found.total).map(|row| Listed {
        number: super::number(&row.series, row.number),
        id: row.id,
        payment: row.payment,
        call: row.call_id,
        amount: Money::new(row.amount, row.currency),
        at: row.at,
    }))
}

#[derive(Debug, serde::Deserialize)]
struct Row {
    id: String,
    series: String,
    number: i64,
    payment: PaymentId,
    call_id: Option<CallId>,
    currency: Currency,
    amount: i64,
    at: Time,
}
