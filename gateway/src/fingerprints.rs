//! Which card was used, whoever saved or typed it.

use stripe_core::charge::ListCharge;
use stripe_core::setup_attempt::ListSetupAttempt;
use stripe_core::setup_intent::RetrieveSetupIntent;
use stripe_payment::payment_method::RetrievePaymentMethod;
use stripe_shared::{Charge, PaymentMethod, SetupAttempt};

use crate::once::PAGE_SIZE;
use crate::{Result, Stripe};

#[derive(Clone, Debug)]
pub struct CardDetails {
    /// The same for every use of one card number. A wallet may give its own.
    pub fingerprint: String,
    pub brand: String,
    pub last_four: String,
}

/// A card that is saved to a customer.
#[derive(Clone, Debug)]
pub struct CardOnFile {
    pub payment_method: String,
    pub customer: String,
    pub details: CardDetails,
}

#[derive(Clone, Debug)]
pub struct FailedCard {
    pub fingerprint: String,
    /// Unix time.
    pub failed_at: i64,
}

impl CardDetails {
    pub(crate) fn of_charge(charge: &Charge) -> Option<Self> {
        let card = charge.payment_method_details.as_ref()?.card.as_ref()?;
        Some(Self {
            fingerprint: card.fingerprint.clone()?,
            brand: card.brand.clone()?,
            last_four: card.last4.clone()?,
        })
    }
}

impl CardOnFile {
    fn of(method: &PaymentMethod) -> Option<Self> {
        let card = method.card.as_ref()?;
        let (brand, last_four) = (card.brand.clone(), card.last4.clone());
        Some(Self {
            payment_method: method.id.to_string(),
            customer: method.customer.as_ref()?.id().to_string(),
            details: CardDetails { fingerprint: card.fingerprint.clone()?, brand, last_four },
        })
    }
}

impl Stripe {
    /// `None` for one that was detached, or that has no fingerprint.
    pub async fn card_on_file(&self, payment_method: &str) -> Result<Option<CardOnFile>> {
        Ok(CardOnFile::of(&RetrievePaymentMethod::new(payment_method).send(&self.read().for_hold()).await?))
    }

    pub async fn cards_on_file(&self, customer: &str) -> Result<Vec<CardOnFile>> {
        Ok(self.payment_methods(customer).await?.iter().filter_map(CardOnFile::of).collect())
    }

    pub async fn card_saved_by(&self, setup_intent: &str) -> Result<Option<CardOnFile>> {
        let intent =
            RetrieveSetupIntent::new(setup_intent).expand(["payment_method".into()]).send(&self.read()).await?;
        Ok(intent.payment_method.as_ref().and_then(|method| CardOnFile::of(method.as_object()?)))
    }

    /// Among the latest 100 attempts of a SetupIntent, which itself shows only the last.
    pub async fn failed_setups(&self, setup_intent: &str) -> Result<Vec<FailedCard>> {
        let attempts = ListSetupAttempt::new(setup_intent).limit(PAGE_SIZE).send(&self.read()).await?.data;
        let failed = |attempt: SetupAttempt| {
            let card = attempt.payment_method_details.card.filter(|_| attempt.status == "failed")?;
            Some(FailedCard { fingerprint: card.fingerprint?, failed_at: attempt.created })
        };
        Ok(attempts.into_iter().filter_map(failed).collect())
    }

    /// The same for a PaymentIntent.
    pub async fn failed_charges(&self, intent: &str) -> Result<Vec<FailedCard>> {
        let charges = ListCharge::new().payment_intent(intent).limit(PAGE_SIZE).send(&self.read()).await?.data;
        let failed = |charge: &Charge| {
            let card = CardDetails::of_charge(charge).filter(|_| charge.status.as_str() == "failed")?;
            Some(FailedCard { fingerprint: card.fingerprint, failed_at: charge.created })
        };
        Ok(charges.iter().filter_map(failed).collect())
    }
}
