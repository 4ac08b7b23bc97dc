//! A dispute as a case: what Stripe wants and by when, and our answer. Its money is a [reversal](crate::reversals).

mod answer;

use serde::Deserialize;
use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use crate::{AccountId, CallId, Currency, Error, Money, Paged, PaymentId, Result, ReversalId, Scope, Slice, Time};

const NOT_FOUND: Error = Error::NotFound("dispute");

foundation::choices! {
    /// Stripe's. A warning is an inquiry, which has taken no money.
    pub enum DisputeStatus {
        NeedsResponse = "needs_response",
        UnderReview = "under_review",
        Won = "won",
        Lost = "lost",
        WarningNeedsResponse = "warning_needs_response",
        WarningUnderReview = "warning_under_review",
        WarningClosed = "warning_closed",
        Prevented = "prevented",
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Dispute {
    pub id: ReversalId,
    pub payment_id: PaymentId,
    pub call_id: Option<CallId>,
    pub payer_id: Option<AccountId>,
    pub seller_id: Option<AccountId>,
    pub stripe_id: String,
    pub amount: i64,
    pub currency: Currency,
    pub status: DisputeStatus,
    pub reason: Option<String>,
    /// While it is open, unless the issuer takes no answer.
    pub due_by: Option<Time>,
    pub submissions: i32,
    pub created_at: Time,
    /// The latest that an admin wrote.
    pub text: Option<String>,
    /// Whether that is to be submitted, and not only saved.
    pub is_final: bool,
    pub version: i32,
    /// Why Stripe did not take it.
    pub refusal: Option<String>,
    fee_network: Option<String>,
    sent_version: i32,
    asked_in: Option<String>,
}

/// What Stripe says of one.
pub struct Reading<'a> {
    pub status: Option<DisputeStatus>,
    pub reason: &'a str,
    pub due_by: Option<Time>,
    pub submissions: i32,
}

#[derive(Clone, Debug, Default)]
pub struct DisputeFilter {
    pub scope: Scope,
    /// Empty for all.
    pub statuses: Vec<DisputeStatus>,
}

impl DisputeStatus {
    pub const UNANSWERED: [Self; 2] = [Self::NeedsResponse, Self::WarningNeedsResponse];

    pub fn needs_answer(self) -> bool {
        Self::UNANSWERED.contains(&self)
    }
}

impl Dispute {
    pub fn money(&self) -> Money {
        Money::new(self.amount, self.currency)
    }
}

/// By our id or by Stripe's.
pub async fn find(db: impl PgExecutor<'_>, id: &str) -> Result<Dispute> {
    let found = sqlx::query_scalar!(
        r#"SELECT to_json(one) AS "one!: Json<Dispute>" FROM (
               SELECT cases.*, call_id, payer_id, seller_id, currency FROM dispute_cases AS cases JOIN payments ON payments.id = payment_id
               WHERE cases.id = upper($1) OR stripe_id = $1) AS one"#,
        id.replace('\0', ""),
    );
    found.fetch_optional(db).await?.map(|found| found.0).ok_or(NOT_FOUND)
}

impl DisputeFilter {
    /// The soonest deadline first. Those without one follow, oldest first.
    pub async fn page(&self, db: &PgPool, slice: Slice) -> Result<Paged<Dispute>> {
        let statuses: Vec<&str> = self.statuses.iter().map(|status| foundation::Choices::word(*status)).collect();
        let found = sqlx::query!(
            r#"WITH last_seen AS (SELECT coalesce(due_by, 'infinity') AS place, id FROM dispute_cases WHERE id = $6),
               matching AS (
                   SELECT cases.*, call_id, payer_id, seller_id, currency, coalesce(due_by, 'infinity') AS place
                   FROM dispute_cases AS cases JOIN payments ON payments.id = payment_id
                   WHERE ($1::text[] = '{}' OR cases.status = ANY($1)) AND ($2::text IS NULL OR $2 IN (payer_id, seller_id))
                     AND ($3::text IS NULL OR currency = $3) AND tstzrange($4, $5) @> cases.created_at)
               SELECT (SELECT count(*) FROM matching) AS "total!", EXISTS (TABLE last_seen) AS "is_known!",
                      (SELECT json_agg(page) FROM (
                           SELECT * FROM matching WHERE $6 IS NULL OR (place, id) > (TABLE last_seen) ORDER BY place, id LIMIT $7 OFFSET $8
                       ) AS page) AS "rows: Json<Vec<Dispute>>""#,
            &statuses as _,
            self.scope.party as _,
            self.scope.currency as _,
            self.scope.from,
            self.scope.until,
            slice.after_id(),
            slice.fetch(),
            slice.offset,
        );
        let found = found.fetch_one(db).await?;
        slice.check(found.is_known)?;
        Ok(slice.cut(found.rows.map(|rows| rows.0).unwrap_or_default(), found.total))
    }
}

/// A reading from before a known submission is ignored.
pub async fn record_reading(db: impl PgExecutor<'_>, id: ReversalId, reading: Reading<'_>) -> Result<()> {
    let recorded = sqlx::query!(
        "INSERT INTO disputes AS known (id, status, reason, due_by, submissions) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (id) DO UPDATE SET status = $2, reason = $3, due_by = $4, submissions = $5 WHERE known.submissions <= $5",
        id as _,
        reading.status.map(foundation::Choices::word),
        reading.reason,
        reading.due_by,
        reading.submissions,
    );
    Ok(recorded.execute(db).await.map(drop)?)
}

/// Whether [recording](record_reading) it would change the dispute's status or deadline.
pub async fn lacks_reading(db: impl PgExecutor<'_>, id: ReversalId, reading: Reading<'_>) -> Result<bool> {
    let known = sqlx::query_scalar!(
        "SELECT 1 FROM disputes
         WHERE id = $1 AND submissions <= $4 AND (status, due_by, submissions) IS DISTINCT FROM ($2, $3, $4)",
        id as _,
        reading.status.map(foundation::Choices::word),
        reading.due_by,
        reading.submissions,
    );
    Ok(known.fetch_optional(db).await?.is_some())
}

/// After its [reading](record_reading).
pub async fn record_fee_network(db: impl PgExecutor<'_>, id: ReversalId, network: Option<&str>) -> Result<()> {
    let recorded = sqlx::query!(
        "UPDATE disputes SET fee_network = $2 WHERE id = $1 AND fee_network IS DISTINCT FROM $2",
        id as _,
        network
    );
    Ok(recorded.execute(db).await.map(drop)?)
}

/// The payments of open disputes that an earlier release booked, which kept no deadline.
pub async fn unread(db: impl PgExecutor<'_>) -> Result<Vec<PaymentId>> {
    let unread = sqlx::query_scalar!(
        r#"SELECT payment_id AS "id!: PaymentId" FROM dispute_cases WHERE is_open AND reason IS NULL"#
    );
    Ok(unread.fetch_all(db).await?)
}
