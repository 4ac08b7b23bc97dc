//! The payouts that went to one connected account, whose balance they share.

use sqlx::PgExecutor;

#[allow(deprecated)]
pub use crate::deprecated::on_its_way;
use crate::{PayoutId, Result, Time};

/// Whether any was opened since then.
pub async fn was_paid_since(db: impl PgExecutor<'_>, stripe_account: &str, since: Time) -> Result<bool> {
    let paid = sqlx::query_scalar!(
        "SELECT 1 FROM payouts WHERE stripe_account_id = $1 AND created_at >= $2 LIMIT 1",
        stripe_account,
        since,
    );
    Ok(paid.fetch_optional(db).await?.is_some())
}

/// Stripe's ids of the bank payouts since then that have not failed, as far as we have heard.
pub async fn standing(db: impl PgExecutor<'_>, stripe_account: &str, since: Time) -> Result<Vec<String>> {
    let standing = sqlx::query_scalar!(
        r#"SELECT stripe_payout_id AS "id!" FROM payouts
           WHERE stripe_account_id = $1 AND created_at >= $2 AND status <> 'failed' AND stripe_payout_id IS NOT NULL"#,
        stripe_account,
        since,
    );
    Ok(standing.fetch_all(db).await?)
}

/// The payouts that have failed, and whose money is still on the account.
pub async fn awaiting_reversal(db: impl PgExecutor<'_>, stripe_account: &str) -> Result<Vec<PayoutId>> {
    let awaiting = sqlx::query_scalar!(
        "SELECT id FROM payouts WHERE stripe_account_id = $1 AND status = 'failed' AND restored_at IS NULL",
        stripe_account,
    );
    Ok(awaiting.fetch_all(db).await?)
}

/// The payouts whose money is on the account, and has yet to be sent on.
pub async fn awaiting_bank_payout(db: impl PgExecutor<'_>, stripe_account: &str) -> Result<Vec<PayoutId>> {
    let awaiting = sqlx::query_scalar!(
        "SELECT id FROM payouts
         WHERE stripe_account_id = $1 AND status = 'pending' AND stripe_transfer_id IS NOT NULL AND stripe_payout_id IS NULL",
        stripe_account,
    );
    Ok(awaiting.fetch_all(db).await?)
}
