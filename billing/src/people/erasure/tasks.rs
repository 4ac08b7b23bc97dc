//! What an erasure has yet to look at in Stripe. A task goes once it is done, so a crash repeats one at most.

use sqlx::PgExecutor;

use super::free_text::Changed;
use super::person::Person;
use crate::{AccountId, Result, Tx};

#[derive(Clone, Copy, Debug, sqlx::Type)]
#[sqlx(type_name = "erasure_target", rename_all = "snake_case")]
pub enum Target {
    Intent,
    /// A window remembers only its latest intent.
    IntentsOfCustomer,
    Refund,
    Transfer,
    /// A customer whose creation was never answered is known only to Stripe.
    CustomersAtAddress,
}

pub struct Task {
    id: i64,
    pub target: Target,
    /// Stripe's id, or an e-mail address.
    pub subject: String,
}

/// All of their own, since a trace may hold what the database has forgotten, and those of others that named them.
pub(super) async fn note(tx: &mut Tx, person: &Person, changed: &Changed, operations: &[String]) -> Result<()> {
    let noted = sqlx::query!(
        "WITH touched AS (SELECT id, customer_id FROM calls WHERE host_id = $1 OR guest_id = $1 OR id = ANY($2::text[] || $4::text[])),
              windows AS (SELECT w.customer_id, stripe_intent_id FROM call_windows AS w JOIN touched ON id = call_id),
              paid AS (SELECT id, stripe_intent_id FROM payments WHERE payer_id = $1 OR seller_id = $1 OR id = ANY($3))
         INSERT INTO erasure_tasks (account_id, target, subject)
         SELECT $1, target, subject FROM (
             SELECT 'intent'::erasure_target, stripe_intent_id FROM windows
             UNION SELECT 'intent', stripe_intent_id FROM paid
             UNION SELECT 'intents_of_customer', customer_id FROM (SELECT customer_id FROM touched UNION SELECT customer_id FROM windows) AS used
             UNION SELECT 'refund', stripe_id FROM reversals WHERE asked_in IS NOT NULL AND kind = 'refund' AND payment_id IN (SELECT id FROM paid)
             UNION SELECT 'refund', stripe_id FROM reversals WHERE asked_in = ANY($4) AND kind = 'refund'
             UNION SELECT 'transfer', stripe_transfer_id FROM payouts WHERE account_id = $1 OR id = ANY($4)
             UNION SELECT 'customers_at_address', unnest($5::text[]) COLLATE \"C\"
         ) AS found (target, subject) WHERE subject <> '' ORDER BY target",
        person.account as _,
        &changed.calls,
        &changed.payments,
        operations,
        &person.addresses,
    );
    Ok(noted.execute(&mut **tx).await.map(drop)?)
}

impl Task {
    pub async fn next(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<Self>> {
        let task = sqlx::query_as!(
            Self,
            r#"SELECT id, target AS "target: Target", subject FROM erasure_tasks WHERE account_id = $1 ORDER BY id LIMIT 1"#,
            account as _,
        );
        Ok(task.fetch_optional(db).await?)
    }

    pub async fn finish(self, db: impl PgExecutor<'_>) -> Result<()> {
        Ok(sqlx::query!("DELETE FROM erasure_tasks WHERE id = $1", self.id).execute(db).await.map(drop)?)
    }
}
