use sqlx::PgPool;
use sqlx::types::Json;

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

const OF_A_PARTY: &str = "WHERE id IN (SELECT id FROM history WHERE account_id = $1
    UNION ALL SELECT counterpart(id) FROM history WHERE account_id = $1 AND status <> 'succeeded')";

/// Follows `visible`. Numbers have no gaps but the recorded ones, so the whole list need not be counted.
const PAGE: &str = "
    matching AS NOT MATERIALIZED (
        SELECT visible.*, payments.id AS payment, payments.call_id, currency, dated.at,
            coalesce(refund.amount, payments.amount) * CASE series WHEN 'CN' THEN -1 ELSE 1 END AS amount
        FROM visible
        LEFT JOIN reversals AS refund ON refund.id = CASE series WHEN 'CN' THEN visible.id ELSE counterpart(visible.id) END
        JOIN payments ON payments.id = coalesce(refund.payment_id, visible.id),
        LATERAL (SELECT coalesce(refund.created_at, paid_at) AS at) AS dated
        WHERE ($2::text IS NULL OR currency = $2) AND ($3::timestamptz IS NULL OR at >= $3) AND ($4::timestamptz IS NULL OR at < $4))
    SELECT CASE WHEN num_nonnulls($1::text, $2, $3, $4) > 0 THEN (SELECT count(*) FROM matching)
                ELSE (SELECT sum(last_number)::bigint FROM invoice_series) - (SELECT count(*) FROM invoice_gaps) END,
        EXISTS (SELECT FROM visible WHERE id = $5),
        (SELECT json_agg(page) FROM (SELECT * FROM matching WHERE id < coalesce($5, '~') ORDER BY id DESC LIMIT $6 OFFSET $7) AS page)";

/// Newest first, by when their payments and refunds began.
pub async fn list(db: &PgPool, scope: &Scope, slice: Slice) -> Result<Paged<Listed>> {
    let whose = if scope.party.is_some() { OF_A_PARTY } else { "" };
    let sql = format!("WITH visible AS NOT MATERIALIZED (SELECT id, series, number FROM invoices {whose}), {PAGE}");
    // Planned each time, since only then do the conditions that were not given fall away.
    let page = sqlx::query_as(sqlx::AssertSqlSafe(sql))
        .persistent(false)
        .bind(&scope.party)
        .bind(scope.currency)
        .bind(scope.from)
        .bind(scope.until);
    let page = page.bind(slice.after_id()).bind(slice.fetch()).bind(slice.offset);
    let (total, is_known, rows): (i64, bool, Option<Json<Vec<Row>>>) = page.fetch_one(db).await?;
    slice.check(is_known)?;
    Ok(slice.cut(rows.map(|rows| rows.0).unwrap_or_default(), total).map(|row| Listed {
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
