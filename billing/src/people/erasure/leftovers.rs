//! The part of an erasure that lies outside the database.

use sqlx::PgExecutor;

use crate::{AccountId, CallId, Result, Tx};

pub struct Leftovers {
    pub customers: Vec<String>,
    /// Their receipts name both parties.
    pub calls: Vec<CallId>,
    /// The paths of their own exports, and of everyone's who has dealt with them.
    pub exports: Vec<String>,
    /// A running export may have read the name before the erasure, and has no file yet.
    pub is_exporting: bool,
    /// A hold of somebody else's call may be on its way to Stripe with their name.
    pub is_holding: bool,
}

pub(super) async fn note(tx: &mut Tx, account: &AccountId, customers: &[String]) -> Result<()> {
    let noted = sqlx::query!(
        "INSERT INTO erasures AS known VALUES ($1, $2) ON CONFLICT (account_id) DO UPDATE SET customers = known.customers || $2",
        account as _,
        customers,
    );
    Ok(noted.execute(&mut **tx).await.map(drop)?)
}

pub async fn leftovers(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<Leftovers>> {
    let leftovers = sqlx::query_as!(
        Leftovers,
        r#"WITH dealings AS (
               SELECT id FROM payments WHERE payer_id = $1 OR seller_id = $1
               UNION SELECT payments.id FROM erasure_tasks JOIN payments ON stripe_intent_id = subject
                   WHERE account_id = $1 AND kind <> 'capture'),
           exports AS (
               SELECT state, result ->> 'path' AS path FROM jobs
               WHERE kind = 'export' AND coalesce(args #>> '{list,history,account}', args #>> '{list,payouts,account}')
                   IN (SELECT $1 UNION SELECT account_id FROM history JOIN dealings USING (id)))
           SELECT customers, array(SELECT id FROM calls WHERE host_id = $1 OR guest_id = $1) AS "calls!: Vec<CallId>",
                  array(SELECT path FROM exports WHERE path IS NOT NULL) AS "exports!",
                  EXISTS (SELECT FROM exports WHERE state = 'running') AS "is_exporting!",
                  EXISTS (SELECT FROM calls JOIN call_windows AS w ON call_id = id
                          WHERE calls.status IN ('pending', 'waiting', 'active', 'ending') AND w.status = 'pending' AND stripe_intent_id IS NULL
                            AND w.customer_id IN (SELECT subject FROM erasure_tasks WHERE account_id = $1)) AS "is_holding!"
           FROM erasures WHERE account_id = $1"#,
        account as _,
    );
    Ok(leftovers.fetch_optional(db).await?)
}

/// Forgets the leftovers, unless another erasure has added to them meanwhile.
pub async fn finish(tx: &mut Tx, account: &AccountId, done: &Leftovers) -> Result<()> {
    // An erasure that is adding to them holds this lock, and its tasks are seen once it lets go.
    sqlx::query!("SELECT FROM erasures WHERE account_id = $1 FOR UPDATE", account as _).execute(&mut **tx).await?;
    let finished = sqlx::query!(
        "DELETE FROM erasures
         WHERE account_id = $1 AND customers = $2 AND NOT EXISTS (SELECT FROM erasure_tasks WHERE account_id = $1)",
        account as _,
        &done.customers,
    );
    Ok(finished.execute(&mut **tx).await.map(drop)?)
}
