//! Changing the trace and the description of something that was made earlier.

use serde::Serialize;
use stripe_connect::transfer::{RetrieveTransfer, UpdateTransfer};
use stripe_core::charge::{ListCharge, UpdateCharge};
use stripe_core::payment_intent::{ListPaymentIntent, RetrievePaymentIntent, UpdatePaymentIntent};
use stripe_core::refund::{RetrieveRefund, UpdateRefund};
use stripe_shared::{Charge, PaymentIntent};

use crate::once::list_all;
use crate::{Metadata, Result, Step, Stripe, StripeError};

const DESCRIPTION_CHARACTERS: usize = 1000;

#[derive(Clone, Copy, Debug)]
pub enum TracedKind {
    Intent,
    Refund,
    Transfer,
}

/// An object that carries a trace.
pub struct Traced {
    pub kind: TracedKind,
    pub id: String,
    pub metadata: Metadata,
    description: Option<String>,
}

impl From<PaymentIntent> for Traced {
    fn from(intent: PaymentIntent) -> Self {
        let PaymentIntent { id, metadata, description, .. } = intent;
        Self { kind: TracedKind::Intent, id: id.to_string(), metadata, description }
    }
}

/// What one object should say instead.
pub struct Rewrite {
    /// Every part of the new trace, and an empty value for each part that is no longer needed.
    metadata: Metadata,
    description: Option<String>,
}

impl Traced {
    /// `None` means that it says this already. An argument of `None` leaves that part as it is.
    #[allow(clippy::result_large_err, reason = "the requests beside it return the same error")]
    pub fn change_to(&self, trace: Option<&impl Serialize>, description: Option<&str>) -> Result<Option<Rewrite>> {
        let metadata = match trace {
            Some(trace) => Step::Creation
                .overwrite(&self.metadata, trace)
                .ok_or_else(|| StripeError::unknown(format!("the new trace of {} is too long", self.id)))?,
            None => Metadata::new(),
        };
        let description = description.map(|text| text.chars().take(DESCRIPTION_CHARACTERS).collect());
        let description = description.filter(|new| self.description.as_ref().is_some_and(|old| old != new));
        Ok((!metadata.is_empty() || description.is_some()).then_some(Rewrite { metadata, description }))
    }
}

impl Stripe {
    /// `None` means that Stripe does not have it.
    pub async fn traced(&self, kind: TracedKind, id: &str) -> Result<Option<Traced>> {
        let plain = |metadata| Traced { kind, id: id.into(), metadata, description: None };
        let found = match kind {
            TracedKind::Intent => RetrievePaymentIntent::new(id).send(&self.read()).await.map(Traced::from),
            TracedKind::Refund => {
                RetrieveRefund::new(id).send(&self.read()).await.map(|it| plain(it.metadata.unwrap_or_default()))
            }
            TracedKind::Transfer => RetrieveTransfer::new(id).send(&self.read()).await.map(|it| plain(it.metadata)),
        };
        match found {
            Err(error) if error.is_refusal("resource_missing") => Ok(None),
            found => found.map(Some),
        }
    }

    pub async fn traced_intents_of(&self, customer: &str) -> Result<Vec<Traced>> {
        let list = ListPaymentIntent::new().customer(customer);
        let intents: Result<Vec<PaymentIntent>> = list_all!(list.clone(), self.read()).await;
        match intents {
            Err(error) if error.is_refusal("resource_missing") => Ok(Vec::new()),
            intents => Ok(intents?.into_iter().map(Traced::from).collect()),
        }
    }

    /// Setting the same values twice is harmless, so no key is sent, and no stored failure can be in the way.
    pub async fn rewrite(&self, object: &Traced, rewrite: Rewrite) -> Result<()> {
        let (id, sender) = (object.id.as_str(), self.read());
        match object.kind {
            TracedKind::Intent => {
                // Its charges go first, so that an intent that reads right has nothing left to do.
                self.rewrite_charges(id, &rewrite).await?;
                let update = UpdatePaymentIntent::new(id).metadata(rewrite.metadata);
                let update = rewrite.description.into_iter().fold(update, UpdatePaymentIntent::description);
                update.send(&sender).await.map(drop)
            }
            TracedKind::Refund => UpdateRefund::new(id).metadata(rewrite.metadata).send(&sender).await.map(drop),
            TracedKind::Transfer => UpdateTransfer::new(id).metadata(rewrite.metadata).send(&sender).await.map(drop),
        }
    }

    /// A charge copies its intent's metadata and description once, when it is made.
    async fn rewrite_charges(&self, intent: &str, rewrite: &Rewrite) -> Result<()> {
        let list = ListCharge::new().payment_intent(intent);
        let charges: Vec<Charge> = list_all!(list.clone(), self.read()).await?;
        for charge in charges {
            let update = UpdateCharge::new(charge.id).metadata(rewrite.metadata.clone());
            rewrite.description.iter().fold(update, UpdateCharge::description).send(&self.read()).await?;
        }
        Ok(())
    }
}
