//! Opens a payment that a customer then pays in the browser.

use billing::payments::{self, Payment};
use billing::purchases::{self, Checkout, catalog};
use billing::sales::{self, Sale};
use billing::{Error, PaymentId, Tx, clock};
use gateway::{Secret, Step, StripeError};

use crate::payments::ExpirePayment;
use crate::{Context, Job};

pub struct OpenPayment {
    pub payment: Payment,
    /// For Stripe.js. It is never stored.
    pub client_secret: Secret,
}

#[derive(Debug, thiserror::Error)]
pub enum CheckoutError {
    #[error(transparent)]
    Billing(#[from] Error),
    #[error(transparent)]
    Stripe(#[from] StripeError),
    #[error("a PaymentIntent has no client secret")]
    NoSecret,
}

type Result<T> = std::result::Result<T, CheckoutError>;

/// For a product or an accepted offer. An unknown `partner` is ignored, so that a stale link costs no sale.
pub async fn purchase(
    context: &Context,
    id: PaymentId,
    mut checkout: Checkout,
    partner: Option<&str>,
) -> Result<OpenPayment> {
    let mut tx = context.db.begin().await.map_err(Error::from)?;
    if let Some(slug) = partner {
        checkout.partner = catalog::partner(&mut *tx, slug).await?;
        if checkout.partner.is_none() {
            tracing::warn!(slug, "a checkout names a host partner that does not exist");
        }
    }
    let payment = purchases::check_out(&mut tx, id, checkout).await?;
    open(context, tx, payment).await
}

/// For one of the platform's own sales.
pub async fn sale(context: &Context, id: PaymentId, sale: Sale) -> Result<OpenPayment> {
    let mut tx = context.db.begin().await.map_err(Error::from)?;
    let payment = sales::open(&mut tx, id, sale).await?;
    open(context, tx, payment).await
}

/// Commits the payment with its expiry before Stripe is asked, so that every PaymentIntent has a row.
async fn open(context: &Context, mut tx: Tx, payment: Payment) -> Result<OpenPayment> {
    if !payment.is_decided() {
        let expires_at = payment.expires_at.unwrap_or(clock::now(&mut *tx).await?);
        ExpirePayment { payment: payment.id }.enqueue_at(&mut tx, expires_at).await?;
    }
    let stripe = context.stripe.tracing(Step::Creation, &payment.trace(&mut tx).await?);
    tx.commit().await.map_err(Error::from)?;

    let intent = match &payment.stripe_intent_id {
        Some(id) => context.stripe.intent(id).await?,
        None if payment.is_decided() => {
            return Err(Error::Conflict("the payment has expired; start again with a new key".into()).into());
        }
        None => {
            let (id, currency) = (payment.id.to_string(), payment.currency.code());
            let made = stripe.create_intent(&id, payment.amount, currency, &payment.title).await?;
            // A concurrent repeat may have attached another intent first.
            let attached = payments::attach_unless_canceled(&context.db, payment.id, &made.id).await?;
            let attached = attached.ok_or_else(|| Error::Conflict("the payment was canceled".into()))?;
            if attached == made.id { made } else { context.stripe.intent(&attached).await? }
        }
    };
    let payment = Payment { stripe_intent_id: Some(intent.id), ..payment };
    Ok(OpenPayment { client_secret: intent.client_secret.ok_or(CheckoutError::NoSecret)?, payment })
}
