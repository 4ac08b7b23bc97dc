//! An account's payments and refunds, as buyer or seller.

use sqlx::PgPool;

use super::{PaymentKind, PaymentStatus};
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
        r#"SELECT row.id AS "id!", kind, payer_id, seller_id, pay_for, coalesce(pay_for_id, call_id) AS subject_id,
                  row.amount AS "amount!", currency, row.status AS "status!", row.created_at AS "created_at!"
           FROM payments, LATERAL (
               SELECT payments.id, payments.amount, payments.status, payments.created_at
               UNION ALL
               SELECT id, -amount, replace(status::text, 'pending', 'processing')::payment_status, created_at
               FROM reversals WHERE payment_id = payments.id AND kind = 'refund' AND stripe_id IS NOT NULL
           ) AS row
           WHERE (payer_id = $1 OR seller_id = $2) AND ($5::timestamptz IS NULL OR (row.created_at, row.id) < ($5, $6))
           ORDER BY row.created_at DESC, row.id DESC LIMIT $3 OFFSET $4"#,
        buyer as _,
        seller as _,
        slice.fetch(),
        slice.offset,
        last_seen,
        slice.after_id(),
    )
    .fetch_all(db)
    .await?;
    let total = sqlx::query_scalar!(
        r#"SELECT count(DISTINCT payments.id) + count(reversals.id) AS "total!"
           FROM payments LEFT JOIN reversals ON payment_id = payments.id AND reversals.kind = 'refund' AND stripe_id IS NOT NULL
           WHERE payer_id = $1 OR seller_id = $2"#,
        buyer as _,
        seller as _,
    );
    Ok(slice.cut(rows, total.fetch_one(db).await?))
}
