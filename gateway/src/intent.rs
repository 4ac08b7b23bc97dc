//! PaymentIntents, as Holdfast needs to see them.

use stripe_core::payment_intent::{CancelPaymentIntent, RetrievePaymentIntent};
use stripe_shared::{BalanceTransaction, PaymentIntent, PaymentIntentCancellationReason, PaymentIntentStatus};

use crate::error::DO_NOT_TRY_AGAIN;
use crate::{CardDetails, Metadata, Result, Secret, Stripe, StripeError};

/// Brings Stripe's fee along with an intent.
pub(crate) const WITH_FEE: &str = "latest_charge.balance_transaction";

#[derive(Clone, Debug, Eq, PartialEq)]
pub enum IntentStatus {
    /// Waiting for the customer.
    Open,
    /// The last attempt failed, for this reason. Another may succeed.
    Declined(String),
    Processing,
    Held,
    Succeeded,
    Canceled,
    /// Cancelled by Stripe: a hold that ran out, or an intent that was confirmed too often and never held.
    Lapsed,
}

/// What Stripe charged for one balance transaction, in the platform's settlement currency.
#[derive(Clone, Debug)]
pub struct Fee {
    pub transaction: String,
    pub minor: i64,
    /// The transaction's amount before the fee. For a charge that was converted, it shows only here.
    pub gross_minor: i64,
    pub currency: String,
    /// Unix time.
    pub created: i64,
}

#[derive(Clone, Debug)]
pub struct Intent {
    pub id: String,
    pub status: IntentStatus,
    pub amount_minor: i64,
    pub received_minor: i64,
    pub currency: String,
    pub metadata: Metadata,
    /// Unix time.
    pub created: i64,
    /// Unix time.
    pub canceled_at: Option<i64>,
    pub customer: Option<String>,
    /// Gone after a decline.
    pub payment_method: Option<String>,
    /// Whether the card accepted its last attempt. A list does not say.
    pub was_authorized: bool,
    /// Unix time. After a challenge or a decline it is later than `created`.
    pub authorized_at: Option<i64>,
    /// The card of that attempt, if it was accepted. A list does not say.
    pub card: Option<CardDetails>,
    /// The issuer's advice on that attempt is `do_not_try_again`.
    pub bars_card: bool,
    /// Unix time. It comes with the fee.
    pub paid_at: Option<i64>,
    /// Can appear a while after the payment succeeded.
    pub fee: Option<Fee>,
    /// Some of its charge has gone back, and that refund has not failed.
    pub has_refund: bool,
    pub client_secret: Option<Secret>,
}

impl From<&BalanceTransaction> for Fee {
    fn from(transaction: &BalanceTransaction) -> Self {
        Self {
            transaction: transaction.id.to_string(),
            minor: transaction.fee,
            created: transaction.created,
            gross_minor: transaction.amount,
            currency: transaction.currency.to_string(),
        }
    }
}

impl From<PaymentIntent> for Intent {
    fn from(intent: PaymentIntent) -> Self {
        use PaymentIntentCancellationReason::{Automatic, Expired};
        let decline = intent.last_payment_error.as_ref().map(|error| {
            let code = error.code.as_ref().map_or("card_declined", |code| code.as_str());
            error.decline_code.as_deref().unwrap_or(code).to_owned()
        });
        let status = match intent.status {
            PaymentIntentStatus::RequiresCapture => IntentStatus::Held,
            PaymentIntentStatus::Succeeded => IntentStatus::Succeeded,
            PaymentIntentStatus::Canceled if matches!(intent.cancellation_reason, Some(Expired | Automatic)) => {
                IntentStatus::Lapsed
            }
            PaymentIntentStatus::Canceled => IntentStatus::Canceled,
            PaymentIntentStatus::RequiresPaymentMethod => decline.map_or(IntentStatus::Open, IntentStatus::Declined),
            PaymentIntentStatus::RequiresAction | PaymentIntentStatus::RequiresConfirmation => IntentStatus::Open,
            // A status that is new to us decides nothing.
            _ => IntentStatus::Processing,
        };
        let charge = intent.latest_charge.as_ref().and_then(|charge| charge.as_object());
        let authorized_at = charge.filter(|charge| charge.status.as_str() == "succeeded").map(|charge| charge.created);
        let transaction = charge.and_then(|charge| charge.balance_transaction.as_ref()?.as_object());
        Self {
            id: intent.id.to_string(),
            created: intent.created,
            canceled_at: intent.canceled_at,
            customer: intent.customer.as_ref().map(|customer| customer.id().to_string()),
            payment_method: intent.payment_method.as_ref().map(|method| method.id().to_string()),
            was_authorized: authorized_at.is_some(),
            has_refund: charge.is_some_and(|charge| charge.amount_refunded > 0),
            authorized_at,
            card: charge.filter(|_| authorized_at.is_some()).and_then(CardDetails::of_charge),
            bars_card: intent
                .last_payment_error
                .is_some_and(|error| error.advice_code.as_deref() == Some(DO_NOT_TRY_AGAIN)),
            // A debit has its transaction days before it is paid.
            paid_at: transaction
                .map(|moved| if charge.is_some_and(is_debit) { moved.available_on } else { moved.created }),
            status,
            amount_minor: intent.amount,
            received_minor: intent.amount_received,
            currency: intent.currency.to_string(),
            fee: transaction.map(Fee::from),
            metadata: intent.metadata,
            client_secret: intent.client_secret.map(Secret::from),
        }
    }
}

fn is_debit(charge: &stripe_shared::Charge) -> bool {
    let kind = charge.payment_method_details.as_ref().map_or("", |details| details.type_.as_str());
    kind.ends_with("_debit") || kind.ends_with("_bank_account")
}

impl Intent {
    /// If its last attempt was a bank debit that failed: the Unix time for which Stripe had expected the money.
    pub fn debit_failed_at(&self) -> Option<i64> {
        // No other failed charge has a balance transaction.
        self.paid_at.filter(|_| matches!(self.status, IntentStatus::Declined(_)))
    }

    /// Whether Stripe will never change its status again.
    pub fn is_final(&self) -> bool {
        matches!(self.status, IntentStatus::Succeeded | IntentStatus::Canceled | IntentStatus::Lapsed)
    }
}

impl Stripe {
    pub async fn intent(&self, id: &str) -> Result<Intent> {
        Ok(RetrievePaymentIntent::new(id).expand([WITH_FEE.into()]).send(&self.read()).await?.into())
    }

    /// Cancels an intent, and returns it in its final state: it may have succeeded first.
    pub async fn cancel(&self, id: &str, key: &str) -> Result<Intent> {
        self.concluded(id, CancelPaymentIntent::new(id).send(&self.write(key)).await).await
    }

    /// [`Self::cancel`] for an intent with no row to count its keys. Stripe cancels an intent only
    /// once, so the key can change with the minute, which gets past a stored failure.
    pub async fn cancel_unwanted(&self, id: &str, now: i64) -> Result<Intent> {
        self.cancel(id, &format!("cancel:{id}:{}", now / 60)).await
    }

    /// One error code covers both "already captured" and "already cancelled", and a 500 covers
    /// anything, so after any failure the intent itself decides.
    pub(crate) async fn concluded(&self, id: &str, answer: Result<PaymentIntent>) -> Result<Intent> {
        let error = match answer {
            Ok(intent) => return Ok(intent.into()),
            Err(error) => error,
        };
        let intent = self.intent(id).await.map_err(StripeError::undecided)?;
        if intent.is_final() { Ok(intent) } else { Err(error) }
    }
}

pub(crate) fn currency(code: &str) -> stripe_types::Currency {
    let Ok(currency) = code.parse();
    currency
}
