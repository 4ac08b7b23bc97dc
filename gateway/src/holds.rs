//! Placing and capturing card holds.

use stripe_core::payment_intent::{
    CapturePaymentIntent, ConfirmPaymentIntent, ConfirmPaymentIntentOffSession, CreatePaymentIntent,
    CreatePaymentIntentOffSession, ListPaymentIntent,
};
use stripe_shared::{PaymentIntent, PaymentIntentAllowedPaymentMethodTypes, PaymentIntentCaptureMethod};

use crate::intent::{WITH_FEE, currency};
use crate::once::{created_since, list_all};
use crate::{Attempt, Intent, IntentStatus, Metadata, Refusal, Result, Stripe, StripeError};

/// Our own code for a decline, since Stripe gives none.
pub(crate) const DETACHED: &str = "payment_method_detached";

pub struct HoldRequest<'a> {
    pub amount_minor: i64,
    pub currency: &'a str,
    pub customer: &'a str,
    pub payment_method: &'a str,
    pub metadata: Metadata,
    /// The intent of an earlier, declined attempt, which is confirmed again.
    pub declined_intent: Option<&'a str>,
}

#[derive(Clone, Copy)]
enum Presence {
    OffSession,
    OnSession,
}

impl Stripe {
    /// The same client, whose holds say this in the Dashboard and on Stripe's receipts.
    pub fn describing(mut self, description: String) -> Self {
        self.description = Some(description);
        self
    }

    /// Asks for a hold. An `Ok` says what became of it, which can be a decline that was looked up.
    pub async fn hold(&self, hold: HoldRequest<'_>, attempt: &Attempt) -> Result<Intent> {
        self.place(hold, Presence::OffSession, attempt).await
    }

    /// The same with the cardholder at hand. An intent that is still open waits for their 3-D Secure challenge.
    pub async fn hold_attended(&self, hold: HoldRequest<'_>, attempt: &Attempt) -> Result<Intent> {
        self.place(hold, Presence::OnSession, attempt).await
    }

    async fn place(&self, hold: HoldRequest<'_>, presence: Presence, attempt: &Attempt) -> Result<Intent> {
        // These hold several of Stripe's large objects. Unboxed, they overflow the stack of a debug build.
        let intent = match hold.declined_intent {
            Some(intent) => Box::pin(self.hold_again(intent, &hold, presence, attempt)).await?,
            None => Box::pin(self.first_hold(&hold, presence, attempt)).await?,
        };
        // A replayed answer would say "processing" for ever, and a list does not say whether it was ever held.
        if matches!(intent.status, IntentStatus::Processing | IntentStatus::Lapsed) {
            return self.intent(&intent.id).await.map_err(StripeError::undecided);
        }
        Ok(intent)
    }

    async fn first_hold(&self, hold: &HoldRequest<'_>, presence: Presence, attempt: &Attempt) -> Result<Intent> {
        let request = CreatePaymentIntent::new(hold.amount_minor, currency(hold.currency))
            .customer(hold.customer)
            .payment_method(hold.payment_method)
            .allowed_payment_method_types([PaymentIntentAllowedPaymentMethodTypes::Card])
            .capture_method(PaymentIntentCaptureMethod::Manual)
            .confirm(true)
            .metadata(attempt.mark(self.stamped(hold.metadata.clone())));
        let request = self.description.iter().fold(request, CreatePaymentIntent::description);
        let request =
            self.options.statement_suffix.iter().fold(request, CreatePaymentIntent::statement_descriptor_suffix);
        let request = match presence {
            Presence::OffSession => request.off_session(CreatePaymentIntentOffSession::Bool(true)),
            Presence::OnSession => request.use_stripe_sdk(true),
        };
        let find = || async {
            let intents = self.list_for(hold.customer, attempt.since).await?;
            Ok(intents.into_iter().find(|intent| attempt.made(Some(&intent.metadata))).map(Intent::from))
        };
        let create = async {
            let error = match request.send(&self.write(&attempt.key).for_hold().judged_by_caller()).await {
                Ok(intent) => return Ok(Intent::from(intent)),
                Err(error) => error,
            };
            Err(self.judge(error, "POST /payment_intents", hold).await)
        };
        attempt.once(create, find).await
    }

    /// Stripe refuses a detached card without naming a cause, as it does a platform that is not set up. The card tells which.
    async fn judge(&self, error: StripeError, endpoint: &str, hold: &HoldRequest<'_>) -> StripeError {
        let StripeError::Setup(fault) = &error else { return error };
        if fault.status == 400 && self.is_detached(hold).await {
            let message = "the card is no longer saved to its customer".into();
            let param = Some("payment_method".into());
            return StripeError::Refused(Refusal { code: DETACHED.into(), message, param, ..Refusal::default() });
        }
        self.report(endpoint, fault).await;
        error
    }

    /// A card that cannot be read counts as attached, so that the hold is tried again.
    async fn is_detached(&self, hold: &HoldRequest<'_>) -> bool {
        match self.card_customer(hold.payment_method).await {
            Ok(customer) => customer.as_deref() != Some(hold.customer),
            Err(error) => error.is_refusal("resource_missing"),
        }
    }

    /// A customer's intents since about this Unix time.
    pub async fn intents_of(&self, customer: &str, since: i64) -> Result<Vec<Intent>> {
        Ok(self.list_for(customer, since).await?.into_iter().map(Into::into).collect())
    }

    async fn list_for(&self, customer: &str, since: i64) -> Result<Vec<PaymentIntent>> {
        let list = ListPaymentIntent::new().customer(customer).created(created_since(since));
        list_all!(list.clone(), self.read().for_hold()).await
    }

    /// An intent is held at most once, so this is safe to repeat under any key.
    async fn hold_again(
        &self,
        id: &str,
        hold: &HoldRequest<'_>,
        presence: Presence,
        attempt: &Attempt,
    ) -> Result<Intent> {
        let request = ConfirmPaymentIntent::new(id).payment_method(hold.payment_method);
        let request = match presence {
            Presence::OffSession => request.off_session(ConfirmPaymentIntentOffSession::Bool(true)),
            Presence::OnSession => request.use_stripe_sdk(true),
        };
        let error = match request.send(&self.write(&attempt.key).for_hold().judged_by_caller()).await {
            Ok(intent) => return Ok(intent.into()),
            Err(error) => error,
        };
        match self.judge(error, "POST /payment_intents/*/confirm", hold).await {
            StripeError::Refused(refusal) if refusal.by_card => Err(StripeError::Refused(refusal)),
            error => {
                let intent = self.intent(id).await.map_err(StripeError::undecided)?;
                // A decline seen here could be the earlier attempt's.
                if matches!(intent.status, IntentStatus::Held | IntentStatus::Open) || intent.is_final() {
                    Ok(intent)
                } else {
                    Err(error)
                }
            }
        }
    }

    /// Captures part or all of a hold; Stripe frees the rest. Returns the intent once it holds nothing.
    pub async fn capture(&self, id: &str, amount_minor: i64, key: &str) -> Result<Intent> {
        let request = CapturePaymentIntent::new(id)
            .amount_to_capture(amount_minor)
            .metadata(self.stamped(Metadata::new()))
            .expand([WITH_FEE.into()]);
        let error = match request.send(&self.write(key)).await {
            Ok(intent) => return Ok(intent.into()),
            Err(error) => error,
        };
        // It may be captured already, or the failure may have cost the hold.
        let intent = self.intent(id).await.map_err(StripeError::undecided)?;
        if matches!(intent.status, IntentStatus::Held | IntentStatus::Processing) { Err(error) } else { Ok(intent) }
    }
}
