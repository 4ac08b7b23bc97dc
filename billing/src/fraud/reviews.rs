//! Money that waits for an admin's judgement: what a call or a purchase earned, or a payout.

use foundation::Choices;
use serde::Deserialize;
use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use crate::{
    AccountId, CallId, Currency, Error, Money, Paged, PaymentId, PayoutId, Result, ReviewId, Slice, Time, Tx, calls,
    payments, payouts,
};

foundation::choices! {
    pub enum ReviewStatus {
        Open = "open",
        Approved = "approved",
        Rejected = "rejected",
    }
}

foundation::choices! {
    pub enum ReviewReason {
        FraudWarning = "fraud_warning",
        RadarReview = "radar_review",
        FirstPayout = "first_payout",
        NewBank = "new_bank",
        Owes = "owes",
        OwnCard = "own_card",
        SharedBank = "shared_bank",
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq)]
#[serde(tag = "kind", content = "subject_id", rename_all = "snake_case")]
pub enum Subject {
    /// A purchase or a sale.
    Payment(PaymentId),
    Call(CallId),
    Payout(PayoutId),
}

#[derive(Clone, Debug, Deserialize)]
pub struct Review {
    pub id: ReviewId,
    pub status: ReviewStatus,
    pub reasons: Vec<ReviewReason>,
    #[serde(flatten)]
    pub subject: Subject,
    /// The seller, the host or the payee. One of the platform's own sales has none.
    pub account_id: Option<AccountId>,
    pub payer_id: Option<AccountId>,
    /// For a call: the payment that Stripe named first, once it is captured.
    pub payment_id: Option<PaymentId>,
    pub call_id: Option<CallId>,
    pub payout_id: Option<PayoutId>,
    amount: i64,
    currency: Currency,
    pub created_at: Time,
    pub closed_at: Option<Time>,
    /// For a payout: Stripe's ids of the banks that it would have reached.
    pub(super) banks: Vec<String>,
}

impl Subject {
    pub(super) fn id(self) -> String {
        match self {
            Self::Payment(id) => id.to_string(),
            Self::Call(id) => id.to_string(),
            Self::Payout(id) => id.to_string(),
        }
    }

    /// Whoever opens or closes a review holds this lock. A call's payments are locked after it.
    pub async fn lock(self, tx: &mut Tx) -> Result<()> {
        match self {
            Self::Payment(id) => payments::lock(tx, id).await.map(drop),
            Self::Call(id) => calls::lock(tx, id).await.map(drop),
            Self::Payout(id) => payouts::lock(tx, id).await.map(drop),
        }
    }

    /// Newest first.
    pub async fn payments(self, db: impl PgExecutor<'_>) -> Result<Vec<PaymentId>> {
        match self {
            Self::Payment(id) => Ok(vec![id]),
            Self::Call(id) => payments::of_call(db, id).await,
            Self::Payout(_) => Ok(Vec::new()),
        }
    }

    pub async fn latest_review(self, db: impl PgExecutor<'_>) -> Result<Option<Review>> {
        let latest = sqlx::query_scalar!(
            r#"SELECT to_json(one) AS "one!: Json<Review>" FROM review_cases AS one WHERE subject_id = $1
               ORDER BY status = 'open' DESC, id DESC LIMIT 1"#,
            self.id(),
        );
        Ok(latest.fetch_optional(db).await?.map(|latest| latest.0))
    }

    pub async fn open_review(self, db: impl PgExecutor<'_>) -> Result<Option<Review>> {
        Ok(self.latest_review(db).await?.filter(|review| review.status == ReviewStatus::Open))
    }
}

impl Review {
    pub fn money(&self) -> Money {
        Money::new(self.amount, self.currency)
    }

    /// Returns whether that is a change. Deciding twice is harmless, and the opposite decision is refused.
    pub async fn close(&mut self, tx: &mut Tx, status: ReviewStatus) -> Result<bool> {
        match self.status {
            ReviewStatus::Open => {}
            decided if decided == status => return Ok(false),
            decided => return Err(Error::Conflict(format!("the review is {} already", decided.word()))),
        }
        let closed = sqlx::query_scalar!(
            "UPDATE reviews SET status = $2, closed_at = billing_now() WHERE id = $1 RETURNING closed_at",
            self.id as _,
            status.word(),
        );
        (self.status, self.closed_at) = (status, closed.fetch_one(&mut **tx).await?);
        Ok(true)
    }
}

/// Gives a locked subject an open review, or adds the reasons to the one that it has. Returns whether it is new.
pub(super) async fn open(
    tx: &mut Tx,
    subject: Subject,
    reasons: &[ReviewReason],
    banks: &[String],
) -> Result<(Review, bool)> {
    let new = ReviewId::generate();
    let opened = sqlx::query_scalar!(
        r#"INSERT INTO reviews AS known (id, reasons, banks, subject_id, kind, account_id, payer_id, earners, amount, currency)
           SELECT $1, $2, $3, $4, * FROM (
               SELECT 'call', host_id, guest_id, ARRAY[host_id], rate * window_minutes, currency FROM calls WHERE id = $4
               UNION ALL SELECT 'payout', account_id, NULL, '{}', amount, currency FROM payouts WHERE id = $4
               UNION ALL SELECT 'payment', seller_id, payer_id,
                                ARRAY(SELECT DISTINCT account_id FROM payment_shares WHERE payment_id = $4 AND account_id IS NOT NULL),
                                amount, currency FROM payments WHERE id = $4) AS subject
           ON CONFLICT (subject_id) WHERE status = 'open'
           DO UPDATE SET reasons = known.reasons || ARRAY(SELECT unnest($2) EXCEPT SELECT unnest(known.reasons))
           RETURNING id AS "id: ReviewId""#,
        new as _,
        reasons.iter().map(|reason| reason.word()).collect::<Vec<_>>() as _,
        banks,
        subject.id(),
    );
    let id = opened.fetch_one(&mut **tx).await?;
    Ok((find(&mut **tx, id).await?, id == new))
}

pub async fn find(db: impl PgExecutor<'_>, id: ReviewId) -> Result<Review> {
    let found = sqlx::query_scalar!(
        r#"SELECT to_json(one) AS "one!: Json<Review>" FROM review_cases AS one WHERE id = $1"#,
        id as _
    );
    found.fetch_optional(db).await?.map(|found| found.0).ok_or(ReviewId::NOT_FOUND)
}

pub async fn lock(tx: &mut Tx, id: ReviewId) -> Result<Review> {
    find(&mut **tx, id).await?.subject.lock(tx).await?;
    find(&mut **tx, id).await
}

pub async fn count_open(db: impl PgExecutor<'_>) -> Result<i64> {
    Ok(sqlx::query_scalar!(r#"SELECT count(*) AS "count!" FROM reviews WHERE status = 'open'"#).fetch_one(db).await?)
}

#[derive(Clone, Debug, Default)]
pub struct ReviewFilter {
    pub status: Option<ReviewStatus>,
    /// As payer or as earner.
    pub party: Option<AccountId>,
    /// Only with pages by number.
    pub is_newest_first: bool,
}

impl ReviewFilter {
    /// Oldest first. The row that a page follows may have been decided since.
    pub async fn page(&self, db: &PgPool, slice: Slice) -> Result<Paged<Review>> {
        let found = sqlx::query!(
            r#"WITH matching AS (SELECT id FROM reviews
                                 WHERE ($1::text IS NULL OR status = $1) AND ($2::text IS NULL OR account_id = $2 OR payer_id = $2))
               SELECT (SELECT count(*) FROM matching) AS "total!", EXISTS (SELECT FROM reviews WHERE id = $3) AS "is_known!",
                      (SELECT json_agg(one ORDER BY CASE WHEN $6 THEN id END DESC, id) FROM review_cases AS one WHERE id = ANY(ARRAY(
                           SELECT id FROM matching WHERE $3 IS NULL OR id > $3
                           ORDER BY CASE WHEN $6 THEN id END DESC, id LIMIT $4 OFFSET $5))
                      ) AS "rows: Json<Vec<Review>>""#,
            self.status.map(Choices::word),
            self.party as _,
            slice.after_id(),
            slice.fetch(),
            slice.offset,
            self.is_newest_first,
        );
        let found = found.fetch_one(db).await?;
        slice.check(found.is_known)?;
        Ok(slice.cut(found.rows.map(|rows| rows.0).unwrap_or_default(), found.total))
    }
}
