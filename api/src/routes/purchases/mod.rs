mod catalog;
mod checkout;
mod offers;
mod refunds;
mod wire;

use billing::payments::{self, Payment};
use billing::{Tx, clock};
use gateway::{Secret, Step};
use jobs::Job;
use jobs::payments::ExpirePayment;

pub use catalog::CatalogRoutes;
pub use checkout::CheckoutRoutes;
pub use offers::OfferRoutes;
pub use refunds::RefundRoutes;

use crate::edge::{ApiError, App, Result};

/// Commits a new payment with its expiry, and returns the secret that it is paid with.
///
/// The row comes first, so that every PaymentIntent at Stripe has one.
pub async fn client_secret(app: &App, mut tx: Tx, payment: &Payment) -> Result<Secret> {
    if !payment.is_decided() {
        let expires_at = payment.expires_at.unwrap_or(clock::now(&mut *tx).await?);
        ExpirePayment { payment: payment.id }.enqueue_at(&mut tx, expires_at).await?;
    }
    let stripe = app.stripe.tracing(Step::Creation, &payment.trace(&mut tx).await?);
    tx.commit().await?;

    let intent = match &payment.stripe_intent_id {
        Some(id) => app.stripe.intent(id).await?,
        None if payment.is_decided() => {
            return Err(ApiError::conflict("the payment has expired; start again with a new key"));
        }
        None => {
            let made = stripe
                .create_intent(&payment.id.to_string(), payment.amount, payment.currency.code(), &payment.title)
                .await?;
            let counts = payments::attach_unless_canceled(&app.db, payment.id, &made.id).await?;
            let counts = counts.ok_or_else(|| ApiError::conflict("the payment was canceled"))?;
            if counts == made.id { made } else { app.stripe.intent(&counts).await? }
        }
    };
    intent.client_secret.ok_or_else(|| ApiError::internal("a PaymentIntent has no client secret"))
}
