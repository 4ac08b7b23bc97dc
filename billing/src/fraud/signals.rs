//! Stripe's early fraud warnings and Radar's reviews. One is stored with its webhook, so no payout can overtake it.

use foundation::Choices;
use serde::Deserialize;
use sqlx::PgExecutor;
use sqlx::types::Json;

use super::reviews::{self, Review, ReviewReason, Subject};
use crate::{AccountId, Result, ReviewId, Time, Tx};

foundation::choices! {
    pub enum SignalKind {
        Warning = "fraud_warning",
        RadarReview = "radar_review",
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Signal {
    pub stripe_id: String,
    pub kind: SignalKind,
    pub stripe_intent_id: String,
    pub received_at: Time,
    pub is_read: bool,
    pub review_id: Option<ReviewId>,
    pub fingerprint: Option<String>,
    /// Somebody has approved it in Radar.
    pub is_cleared: bool,
}

/// It is then unread, unless it has led to a review already.
pub async fn note(db: impl PgExecutor<'_>, stripe_id: &str, kind: SignalKind, intent: &str) -> Result<()> {
    let noted = sqlx::query!(
        "INSERT INTO fraud_signals AS known (stripe_id, kind, stripe_intent_id) VALUES ($1, $2, $3)
         ON CONFLICT (stripe_id) DO UPDATE SET is_read = false, received_at = billing_now()
         WHERE known.is_read AND known.review_id IS NULL",
        stripe_id,
        kind.word(),
        intent,
    );
    Ok(noted.execute(db).await.map(drop)?)
}

pub async fn find(db: impl PgExecutor<'_>, stripe_id: &str) -> Result<Option<Signal>> {
    let found = sqlx::query_scalar!(
        r#"SELECT to_json(one) AS "one!: Json<Signal>" FROM fraud_signals AS one WHERE stripe_id = $1"#,
        stripe_id
    );
    Ok(found.fetch_optional(db).await?.map(|found| found.0))
}

pub async fn of_review(db: impl PgExecutor<'_>, review: ReviewId) -> Result<Vec<Signal>> {
    let found = sqlx::query_scalar!(
        r#"SELECT to_json(one) AS "one!: Json<Signal>" FROM fraud_signals AS one WHERE review_id = $1 ORDER BY stripe_id"#,
        review as _
    );
    Ok(found.fetch_all(db).await?.into_iter().map(|found| found.0).collect())
}

/// The unread ones about a payment or a hold from which the account earns.
pub async fn unread_for(db: impl PgExecutor<'_>, earner: &AccountId) -> Result<Vec<String>> {
    let unread = sqlx::query_scalar!(
        "SELECT stripe_id FROM fraud_signals AS signal WHERE NOT is_read AND EXISTS (
             SELECT FROM payments JOIN payment_shares ON payment_id = id
             WHERE stripe_intent_id = signal.stripe_intent_id AND account_id = $1
             UNION ALL SELECT FROM call_windows JOIN calls ON id = call_id
             WHERE stripe_intent_id = signal.stripe_intent_id AND host_id = $1)",
        earner as _
    );
    Ok(unread.fetch_all(db).await?)
}

pub async fn is_about_us(db: impl PgExecutor<'_>, intent: &str) -> Result<bool> {
    let is_ours = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM payments WHERE stripe_intent_id = $1)
               OR EXISTS (SELECT FROM call_windows WHERE stripe_intent_id = $1) AS "is!""#,
        intent
    );
    Ok(is_ours.fetch_one(db).await?)
}

/// The Unix time from which signals count.
pub async fn watched_since(db: impl PgExecutor<'_>) -> Result<i64> {
    Ok(sqlx::query_scalar!("SELECT since FROM fraud_watch").fetch_one(db).await?.timestamp())
}

impl Signal {
    /// It opens no review. A later event makes it unread again.
    pub async fn pass_over(&self, db: impl PgExecutor<'_>) -> Result<()> {
        let read = sqlx::query!("UPDATE fraud_signals SET is_read = true WHERE stripe_id = $1", self.stripe_id);
        Ok(read.execute(db).await.map(drop)?)
    }

    /// It is about nothing that this database knows. If a recovery changes that, reconciliation finds it again.
    pub async fn forget(&self, db: impl PgExecutor<'_>) -> Result<()> {
        let gone = sqlx::query!("DELETE FROM fraud_signals WHERE stripe_id = $1 AND review_id IS NULL", self.stripe_id);
        Ok(gone.execute(db).await.map(drop)?)
    }

    /// Puts its locked subject under review. Returns the review, and whether that is new.
    pub async fn raise(&self, tx: &mut Tx, subject: Subject, fingerprint: Option<&str>) -> Result<(Review, bool)> {
        let reason = match self.kind {
            SignalKind::Warning => ReviewReason::FraudWarning,
            SignalKind::RadarReview => ReviewReason::RadarReview,
        };
        let (review, is_new) = reviews::open(tx, subject, &[reason], &[]).await?;
        let linked = sqlx::query!(
            "UPDATE fraud_signals SET is_read = true, review_id = $2, fingerprint = $3 WHERE stripe_id = $1",
            self.stripe_id,
            review.id as _,
            fingerprint,
        );
        linked.execute(&mut **tx).await?;
        Ok((reviews::find(&mut **tx, review.id).await?, is_new))
    }

    pub async fn clear(&self, tx: &mut Tx) -> Result<()> {
        let cleared = sqlx::query!("UPDATE fraud_signals SET is_cleared = true WHERE stripe_id = $1", self.stripe_id);
        Ok(cleared.execute(&mut **tx).await.map(drop)?)
    }
}
