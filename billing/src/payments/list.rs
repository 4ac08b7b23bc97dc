//! An account's payments and refunds, as buyer or seller.

use sqlx::PgPool;

use super::{PaymentKind, PaymentStatus};
use crate::lists::counts::{self, CountedFor};
use crate::purchases::PayFor;
use crate::{AccountId, Currency, Paged, Result, Slice, Time};

/// A payment, or a refund of one with a negative amount.
#[derive(Clone, Debug)]
pub struct Movement {
    pub id: String,
    pub kind: PaymentKind,
    pub payer_id: Option<AccountId>,
    pub seller_id: Option<AccountId>,
    pub pay_for: Option<PayFor>,
    /// The product's, the offer's or the call's id.
    pub subject_id: Option<String>,
    pub amount: i64,
    pub currency: Currency,
    pub status: PaymentStatus,
    pub created_at: Time,
}

impl From<super::Payment> for Movement {
    fn from(payment: super::Payment) -> Self {
        let super::Payment { id, kind, payer_id, seller_id, pay_for, amount, currency, status, created_at, .. } =
            payment;
        let subject_id = payment.pay_for_id.or(payment.call_id.map(|call| call.to_string()));
        Self {
            id: id.to_string(),
            kind,
            payer_id,
            seller_id,
            pay_for,
            subject_id,
            amount,
            currency,
            status,
            created_at,
        }
    }
}

/// Newest first.
pub async fn movements(
    db: &PgPool,
    buyer: Option<&AccountId>,
    seller: Option<&AccountId>,
    slice: impl Into<Slice>,
) -> Result<Paged<Movement>> {
    let slice = slice.into();
    let last_seen = sqlx::query_scalar!(
        r#"SELECT coalesce((SELECT created_at FROM reversals WHERE id = $3), created_at) AS "at!" FROM payments
           WHERE id = coalesce((SELECT payment_id FROM reversals WHERE id = $3), $3) AND (payer_id = $1 OR seller_id = $2)"#,
        buyer as _,
        seller as _,
        slice.after_id(),
    );
    let last_seen = if slice.after.is_some() { last_seen.fetch_optional(db).await? } else { None };
    slice.check(last_seen.is_some())?;
    let rows = sqlx::query_as!(
        Movement,
        r#"WITH listed AS NOT MATERIALIZED (
               SELECT id, id AS payment_id, payer_id, seller_id, amount, status, created_at FROM payments
               UNION ALL
               SELECT id, payment_id, paid_by, sold_by, -amount, replace(status::text, 'pending', 'processing')::payment_status, created_at
               FROM reversals WHERE kind = 'refund' AND stripe_id IS NOT NULL),
           earlier AS NOT MATERIALIZED (
               SELECT * FROM listed
               WHERE created_at <= coalesce($5, 'infinity'::timestamptz) AND ($5 IS NULL OR (created_at, id) < ($5, $6))),
           -- Each side by its index. The last of them may share its time with others.
           oldest AS (SELECT (SELECT created_at FROM earlier WHERE payer_id = $1 ORDER BY created_at DESC LIMIT 1 OFFSET $3::bigint + $4) AS paid,
                             (SELECT created_at FROM earlier WHERE seller_id = $2 ORDER BY created_at DESC LIMIT 1 OFFSET $3::bigint + $4) AS sold),
           page AS (SELECT * FROM earlier WHERE payer_id = $1 AND created_at >= (SELECT coalesce(paid, '-infinity') FROM oldest)
                    UNION SELECT * FROM earlier WHERE seller_id = $2 AND created_at >= (SELECT coalesce(sold, '-infinity') FROM oldest)
                    ORDER BY created_at DESC, id DESC LIMIT $3 OFFSET $4)
           SELECT page.id AS "id!", kind, payments.payer_id, payments.seller_id, pay_for, coalesce(pay_for_id, call_id) AS subject_id,
                  page.amount AS "amount!", currency, page.status AS "status!", page.created_at AS "created_at!"
           FROM page JOIN payments ON payments.id = payment_id ORDER BY page.created_at DESC, page.id DESC"#,
        buyer as _,
        seller as _,
        slice.fetch(),
        slice.offset,
        last_seen,
        slice.after_id(),
    )
    .fetch_all(db)
    .await?;
    Ok(slice.cut(rows, count(db, buyer, seller).await?))
}

async fn count(db: &PgPool, buyer: Option<&AccountId>, seller: Option<&AccountId>) -> Result<i64> {
    let whose = match (buyer, seller) {
        (Some(buyer), None) => Some(CountedFor::Payer(buyer)),
        (None, Some(seller)) => Some(CountedFor::Earner(seller)),
        _ => buyer.filter(|_| buyer == seller).map(CountedFor::Party),
    };
    let counted = match whose {
        Some(whose) => Some(counts::length(db, "payments", whose, None, None).await?),
        None => None,
    };
    let count = sqlx::query_scalar!(
        r#"SELECT coalesce($3::bigint, (SELECT count(*) FROM payments WHERE payer_id = $1 OR seller_id = $2)) + count(*) AS "count!"
           FROM reversals WHERE kind = 'refund' AND stripe_id IS NOT NULL AND (paid_by = $1 OR sold_by = $2)"#,
        buyer as _,
        seller as _,
        counted,
    );
    Ok(count.fetch_one(db).await?)
}
