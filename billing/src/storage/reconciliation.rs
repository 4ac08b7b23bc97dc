//! How far reconciliation has come, and what it compares with Stripe.
//!
//! A place in Stripe's lists is stored as the JSON that its job gives.

use serde_json::Value;
use sqlx::PgExecutor;

use crate::{Result, Time};

pub struct Places {
    /// When the last complete scan began.
    pub covered_until: Option<Time>,
    /// The scan under way.
    pub scan: Option<Value>,
    pub balance_progress: Option<Value>,
}

pub async fn places(db: impl PgExecutor<'_>) -> Result<Places> {
    Ok(sqlx::query_as!(Places, "SELECT covered_until, scan, balance_progress FROM reconciliation")
        .fetch_one(db)
        .await?)
}

/// A scan covers nothing if the database was restored under it.
pub async fn save_scan(db: impl PgExecutor<'_>, under_way: Option<Value>, covered_until: Option<Time>) -> Result<()> {
    let saved = sqlx::query!(
        "UPDATE reconciliation SET scan = $1,
             covered_until = CASE WHEN is_caught_up() THEN coalesce($2, covered_until) ELSE covered_until END",
        under_way,
        covered_until,
    );
    Ok(saved.execute(db).await.map(drop)?)
}

/// The next scan reads everything.
pub async fn forget_scans(db: impl PgExecutor<'_>) -> Result<()> {
    Ok(sqlx::query!("UPDATE reconciliation SET covered_until = NULL, scan = NULL").execute(db).await.map(drop)?)
}

/// A pass covers nothing if the database was restored under it.
pub async fn save_balance_progress(db: impl PgExecutor<'_>, progress: Value) -> Result<()> {
    let saved = sqlx::query!("UPDATE reconciliation SET balance_progress = $1 WHERE is_caught_up()", progress);
    Ok(saved.execute(db).await.map(drop)?)
}

/// The next pass over the balance reads everything.
pub async fn forget_balance_passes(db: impl PgExecutor<'_>) -> Result<()> {
    let forgotten = sqlx::query!(
        r#"UPDATE reconciliation SET balance_progress = balance_progress || '{"until": null, "pass": null}'"#
    );
    Ok(forgotten.execute(db).await.map(drop)?)
}

/// How many paid payments and how many transfers Stripe's lists should show.
pub async fn count_expected(db: impl PgExecutor<'_>) -> Result<[i64; 2]> {
    let ours = sqlx::query!(
        r#"SELECT (SELECT count(paid_at) FROM payments) AS "paid!", (SELECT count(stripe_transfer_id) FROM payouts) AS "sent!""#
    );
    Ok(ours.fetch_one(db).await.map(|ours| [ours.paid, ours.sent])?)
}

/// Something unfinished, which should have a job.
pub struct OpenWork {
    pub id: String,
    pub kind: String,
    /// A payment's id, or a stray hold's.
    pub about: Option<String>,
    pub refund: Option<String>,
}

/// By id. A `full` list also has every paper without a file, which takes a pass over all payments.
pub async fn open_work(db: impl PgExecutor<'_>, after: &str, full: bool, most: i64) -> Result<Vec<OpenWork>> {
    let open = sqlx::query_as!(
        OpenWork,
        r#"SELECT id AS "id!", kind AS "kind!", about, refund FROM (
               SELECT id, 'call' AS kind, NULL AS about, NULL AS refund FROM calls WHERE status IN ('pending', 'waiting', 'active', 'ending')
               UNION ALL SELECT id, 'payment', NULL, NULL FROM payments WHERE status IN ('created', 'processing', 'failed')
               UNION ALL SELECT payment_id, 'provisional', NULL, NULL FROM provisional_payments
               UNION ALL SELECT id, 'evidence', NULL, NULL FROM disputes WHERE sent_version < version
               UNION ALL SELECT account_id, 'erasure', NULL, NULL FROM erasures
               UNION ALL SELECT stripe_id, 'signal', NULL, NULL FROM fraud_signals WHERE NOT is_read
               UNION ALL SELECT payment_id, 'fraud', NULL, NULL FROM fraudulent_payments AS marked WHERE NOT is_forgiven
                   AND EXISTS (SELECT FROM payment_shares WHERE payment_id = marked.payment_id AND taken_back < amount)
               UNION ALL SELECT payment_method_id, 'card', NULL, NULL FROM card_removals
               UNION ALL SELECT id, 'offer', NULL, NULL FROM offers
                   WHERE closing IS NOT NULL OR (status = 'paid' AND delivered_at IS NOT NULL)
               UNION ALL SELECT id, 'payout', NULL, NULL FROM payouts WHERE status = 'pending' OR (status = 'failed' AND restored_at IS NULL)
               UNION ALL SELECT id, 'refund', payment_id, NULL FROM reversals WHERE status = 'requested' AND stripe_id IS NULL
               UNION ALL SELECT DISTINCT payment_id, 'debt', NULL, NULL FROM reversals WHERE keeps IS NOT NULL AND status = 'failed'
               UNION ALL SELECT payments.id, 'debt', NULL, NULL FROM payments JOIN call_windows AS w USING (call_id) JOIN calls ON calls.id = call_id
                   WHERE $2 AND number = window_number AND captured > coalesce(settle_minutes, 0) * rate
               UNION ALL SELECT id, 'issue_invoice', id, NULL FROM payments
                   WHERE $2 AND paid_at IS NOT NULL AND NOT EXISTS (SELECT FROM invoice_files WHERE id = payments.id)
               UNION ALL SELECT id, CASE status WHEN 'failed' THEN 'correct_credit_note' ELSE 'issue_invoice' END, payment_id, id FROM reversals
                   WHERE $2 AND kind = 'refund' AND taken <> '{}'
                     AND (status = 'failed' OR NOT EXISTS (SELECT FROM invoice_files WHERE id = reversals.id))
           ) AS open WHERE id > $1 ORDER BY id LIMIT $3"#,
        after,
        full,
        most,
    );
    Ok(open.fetch_all(db).await?)
}
