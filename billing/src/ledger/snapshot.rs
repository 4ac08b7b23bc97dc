//! The Stripe book as of one moment, less what is still on its way.

use sqlx::PgPool;

use super::{Cause, PayoutStep, ReversalStep, stripe_balance};
use crate::{Money, PaymentId, Result, Tx};

/// It stays open while Stripe is asked what has happened since, which takes longer than other transactions may rest.
const BEGIN: &str =
    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL idle_in_transaction_session_timeout = '5min'";
/// Each costs a request to Stripe.
pub const UNSETTLED_MAX: i64 = 2000;

pub struct Snapshot(pub Tx);

/// Stripe's ids of what is not to be counted.
#[derive(Default)]
pub struct LeftOut {
    pub transactions: Vec<String>,
    pub intents: Vec<String>,
    /// Refunds and disputes, as they take money,
    pub reversals: Vec<String>,
    /// and as they give it back.
    pub returns: Vec<String>,
    pub transfers: Vec<String>,
}

impl Snapshot {
    pub async fn open(db: &PgPool) -> Result<Self> {
        Ok(Self(db.begin_with(BEGIN).await?))
    }

    /// The intents of bank debits that are being processed, and of these payments.
    pub async fn unsettled_intents(&mut self, awaiting_fees: &[PaymentId]) -> Result<Vec<String>> {
        let intents = sqlx::query_scalar!(
            r#"SELECT stripe_intent_id AS "id!" FROM payments
               WHERE (status = 'processing' OR id = ANY($1)) AND stripe_intent_id IS NOT NULL LIMIT $2"#,
            awaiting_fees as _,
            UNSETTLED_MAX,
        );
        Ok(intents.fetch_all(&mut *self.0).await?)
    }

    /// Stripe's ids of the refunds and disputes of these intents.
    pub async fn reversals_of(&mut self, intents: &[String]) -> Result<Vec<String>> {
        let reversals = sqlx::query_scalar!(
            r#"SELECT stripe_id AS "id!" FROM reversals JOIN payments ON payments.id = payment_id
               WHERE stripe_intent_id = ANY($1) AND stripe_id IS NOT NULL"#,
            intents,
        );
        Ok(reversals.fetch_all(&mut *self.0).await?)
    }

    /// What the platform should have at Stripe. A currency can come twice, and is then added up.
    pub async fn totals_without(mut self, left_out: &LeftOut) -> Result<Vec<Money>> {
        let causes = self.causes_of(left_out).await?;
        let mut totals = stripe_balance::totals(&mut *self.0).await?;
        let excess = sqlx::query!(
            r#"SELECT currency, sum(amount)::bigint AS "minor!" FROM ledger_entries WHERE cause = ANY($1) AND book = 'stripe' GROUP BY 1"#,
            &causes,
        );
        totals.extend(excess.fetch_all(&mut *self.0).await?.into_iter().map(|row| Money::new(row.minor, row.currency)));
        self.0.rollback().await?;
        Ok(totals)
    }

    async fn causes_of(
        &mut self,
        LeftOut { transactions, intents, reversals, returns, transfers }: &LeftOut,
    ) -> Result<Vec<String>> {
        let db = &mut *self.0;
        let payments = sqlx::query_scalar!("SELECT id FROM payments WHERE stripe_intent_id = ANY($1)", intents);
        let named = |ids: &[String]| sqlx::query_scalar!("SELECT id FROM reversals WHERE stripe_id = ANY($1)", ids);
        let payouts = sqlx::query_scalar!("SELECT id FROM payouts WHERE stripe_transfer_id = ANY($1)", transfers);

        let mut causes: Vec<Cause<'_>> = payments.fetch_all(&mut *db).await?.into_iter().map(Cause::Payment).collect();
        // A dispute's causes have the same keys as a refund's.
        for id in named(reversals).fetch_all(&mut *db).await? {
            causes.extend([Cause::Refund(id, ReversalStep::Booked), Cause::ReversalExchange(id, 1)]);
        }
        for id in named(returns).fetch_all(&mut *db).await? {
            causes.extend([ReversalStep::Undone, ReversalStep::Revised].map(|step| Cause::Refund(id, step)));
            causes.push(Cause::ReversalExchange(id, 2));
        }
        causes.extend(
            payouts.fetch_all(&mut *db).await?.into_iter().map(|id| Cause::Payout(id, PayoutStep::Transferred)),
        );
        for id in transactions {
            causes.extend([Cause::Foreign(id), Cause::StripeFee(id), Cause::Unconverted(id), Cause::Converted(id)]);
        }
        Ok(causes.iter().map(ToString::to_string).collect())
    }
}
