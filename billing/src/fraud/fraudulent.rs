//! Payments that must go back: those of a rejected review, and purchases with a card that was blocked.
//!
//! The mark is a state. It withholds whatever is left of the shares, also when a refund fails days later.

use sqlx::PgExecutor;

use crate::reversals::parts::{Part, Source};
use crate::{AccountId, Money, PaymentId, Result, Tx, reversals};

/// What is still to be done about a payment.
pub enum Due {
    Nothing,
    Refund(Box<Part>),
    /// It was refunded as fraud once, and this much is still here.
    NeedsAdmin(Money),
}

/// Whether a purchase or a sale that has just been paid is turned away: its card is blocked, or its review rejected.
pub async fn refuses(tx: &mut Tx, payment: PaymentId) -> Result<bool> {
    let is_refused = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM payment_cards AS card JOIN blocks USING (fingerprint) JOIN payments ON payments.id = $1
                          WHERE card.payment_id = $1 AND blocks.created_at <= paid_at)
               OR EXISTS (SELECT FROM reviews WHERE subject_id = $1 AND status = 'rejected') AS "is!""#,
        payment as _
    );
    Ok(is_refused.fetch_one(&mut **tx).await?)
}

/// Marks those of the paid `payments` that a rejection covers: all that its card paid in that call or purchase.
pub async fn screen(tx: &mut Tx, payments: &[PaymentId]) -> Result<Vec<PaymentId>> {
    let rejected = sqlx::query_scalar!(
        r#"SELECT id AS "id: PaymentId" FROM payments AS paid LEFT JOIN payment_cards AS card ON payment_id = id
           WHERE id = ANY($1) AND paid_at IS NOT NULL AND (
               EXISTS (SELECT FROM reviews JOIN fraud_signals AS signal ON review_id = reviews.id
                       WHERE subject_id = coalesce(paid.call_id, paid.id) AND status = 'rejected'
                         AND (signal.stripe_intent_id = paid.stripe_intent_id OR signal.fingerprint = card.fingerprint))
               -- A restore may have lost the review, and left only a refund as fraud.
               OR EXISTS (SELECT FROM payments AS other JOIN fraudulent_payments ON payment_id = other.id
                          JOIN payment_cards USING (payment_id)
                          WHERE other.call_id = paid.call_id AND fingerprint = card.fingerprint AND NOT is_forgiven))"#,
        payments as _
    );
    let rejected = rejected.fetch_all(&mut **tx).await?;
    mark(tx, &rejected, false).await
}

/// Returns those that were not marked yet.
pub async fn mark(tx: &mut Tx, payments: &[PaymentId], is_refused: bool) -> Result<Vec<PaymentId>> {
    let marked = sqlx::query_scalar!(
        r#"INSERT INTO fraudulent_payments (payment_id, earners, block_id, is_refused)
           SELECT id, ARRAY(SELECT DISTINCT account_id FROM payment_shares WHERE payment_id = paid.id AND account_id IS NOT NULL),
                  (SELECT blocks.id FROM payment_cards AS card JOIN blocks USING (fingerprint) WHERE card.payment_id = paid.id), $2
           FROM payments AS paid WHERE id = ANY($1) ON CONFLICT DO NOTHING RETURNING payment_id AS "id: PaymentId""#,
        payments as _,
        is_refused,
    );
    Ok(marked.fetch_all(&mut **tx).await?)
}

/// Whether it was turned away as it was paid. Its payer is then answered as for a decline.
pub async fn is_refused(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<bool> {
    let mark = sqlx::query_scalar!("SELECT is_refused FROM fraudulent_payments WHERE payment_id = $1", payment as _);
    Ok(mark.fetch_optional(db).await?.unwrap_or(false))
}

/// Whether it is marked, and not forgiven.
pub async fn is(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<bool> {
    let mark = sqlx::query_scalar!("SELECT is_forgiven FROM fraudulent_payments WHERE payment_id = $1", payment as _);
    Ok(mark.fetch_optional(db).await? == Some(false))
}

/// Whether Stripe shows a refund as fraud of ours, of a payment that is not marked. Only a restore explains that.
pub async fn has_lost_mark(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<bool> {
    let found = sqlx::query_scalar!(
        "SELECT 1 FROM reversals WHERE payment_id = $1 AND is_fraudulent
         AND NOT EXISTS (SELECT FROM fraudulent_payments WHERE payment_id = $1) LIMIT 1",
        payment as _
    );
    Ok(found.fetch_optional(db).await?.is_some())
}

/// Locks the payment if it is marked. A dispute that is won leaves money to refund.
pub async fn due(tx: &mut Tx, payment: PaymentId) -> Result<Due> {
    if !is(&mut **tx, payment).await? {
        return Ok(Due::Nothing);
    }
    let Some(left) = Source::Payment(payment).lock(tx).await?.pop().filter(|left| left.minor > 0) else {
        return Ok(Due::Nothing);
    };
    Ok(match reversals::of(&mut **tx, payment).await?.iter().any(|reversal| reversal.is_fraudulent) {
        true => Due::NeedsAdmin(left.payment.money().with(left.minor)),
        false => Due::Refund(Box::new(left)),
    })
}

/// Whether any of the account's earnings is under review, or was ever found fraudulent.
pub async fn touches(db: impl PgExecutor<'_>, account: &AccountId) -> Result<bool> {
    let is_touched = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM reviews WHERE status = 'open' AND earners @> ARRAY[$1])
               OR EXISTS (SELECT FROM fraudulent_payments WHERE NOT is_forgiven AND earners @> ARRAY[$1]) AS "is!""#,
        account.as_str()
    );
    Ok(is_touched.fetch_one(db).await?)
}
