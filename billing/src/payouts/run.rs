//! A run: paying every enabled account that has reached its threshold.

use sqlx::PgExecutor;

use super::PayoutRules;
use crate::{AccountId, Currency, PayoutRunId, Result};

pub struct Candidate {
    pub account: AccountId,
    pub currency: Currency,
    /// A first sieve. The account's own job decides, under its lock.
    pub may_be_due: bool,
}

/// The next positive balances after `after`, leaving out those that `run` has paid.
pub async fn candidates(
    db: impl PgExecutor<'_>,
    rules: PayoutRules,
    run: PayoutRunId,
    after: Option<&Candidate>,
) -> Result<Vec<Candidate>> {
    let rows = sqlx::query!(
        r#"SELECT balances.account_id, currency, earned - paid_out AS "pending!", minimum_payout,
                  coalesce(payouts_enabled AND NOT paused AND NOT held AND is_paid_by_request IS NOT TRUE, false) AS "enabled!"
           FROM balances JOIN accounts ON id = account_id LEFT JOIN connected_accounts USING (account_id)
           WHERE earned > paid_out AND (balances.account_id, currency) > ($2, $3)
             AND NOT EXISTS (SELECT FROM payouts WHERE run_id = $1 AND account_id = balances.account_id
                                                   AND currency = balances.currency)
           ORDER BY balances.account_id, currency LIMIT 1000"#,
        run as _,
        after.map_or("", |after| after.account.as_str()),
        after.map_or("", |after| after.currency.code()),
    )
    .fetch_all(db)
    .await?;
    let candidates = rows.into_iter().map(|row| Candidate {
        may_be_due: row.enabled && row.pending >= rules.threshold_from(row.minimum_payout, row.currency).minor,
        account: row.account_id,
        currency: row.currency,
    });
    Ok(candidates.collect())
}

#[derive(Debug, Default)]
pub struct Tally {
    pub transferred: i64,
    pub undecided: i64,
    /// Payouts that wait for the platform's funds, or for an admin.
    pub waiting: i64,
    /// Whose Transfer Stripe refused, and why.
    pub refused: Vec<(AccountId, String)>,
}

impl Tally {
    pub fn total(&self) -> i64 {
        self.transferred + self.undecided + self.waiting + i64::try_from(self.refused.len()).unwrap_or(0)
    }
}

pub async fn tally(db: impl PgExecutor<'_>, run: PayoutRunId) -> Result<Tally> {
    let row = sqlx::query!(
        r#"SELECT count(stripe_transfer_id) AS "transferred!",
                  count(*) FILTER (WHERE stripe_transfer_id IS NULL AND status = 'pending' AND NOT waits) AS "undecided!",
                  count(*) FILTER (WHERE stripe_transfer_id IS NULL AND status = 'pending' AND waits) AS "waiting!",
                  json_agg(json_build_array(account_id, failure_code) ORDER BY account_id)
                      FILTER (WHERE stripe_transfer_id IS NULL AND status = 'failed')
                      AS "refused: sqlx::types::Json<Vec<(AccountId, String)>>"
           FROM payouts, LATERAL (SELECT waiting_since IS NOT NULL OR is_under_review OR loss IS NOT NULL AS waits FROM deployment) AS why
           WHERE run_id = $1"#,
        run as _,
    )
    .fetch_one(db)
    .await?;
    Ok(Tally {
        transferred: row.transferred,
        undecided: row.undecided,
        waiting: row.waiting,
        refused: row.refused.map(|refused| refused.0).unwrap_or_default(),
    })
}
