//! Customers, and the SetupIntents that save their cards.

use stripe_core::customer::{
    CreateCustomer, DeleteCustomer, ListCustomer, ListPaymentMethodsCustomer, RetrieveCustomer,
    RetrieveCustomerReturned,
};
use stripe_core::setup_intent::{
    CancelSetupIntent, CreateSetupIntent, CreateSetupIntentUsage, ListSetupIntent, RetrieveSetupIntent,
};
use stripe_payment::payment_method::{DetachPaymentMethod, RetrievePaymentMethod};
use stripe_shared::SetupIntentAllowedPaymentMethodTypes;
use stripe_types::RangeQueryTs;

use crate::once::list_all;
use crate::{Metadata, Result, Secret, Stripe, StripeError};

pub struct Customer {
    pub id: String,
    pub email: String,
    pub metadata: Metadata,
}

impl From<stripe_shared::Customer> for Customer {
    fn from(customer: stripe_shared::Customer) -> Self {
        Self {
            id: customer.id.to_string(),
            email: customer.email.unwrap_or_default(),
            metadata: customer.metadata.unwrap_or_default(),
        }
    }
}

pub struct SavedCard {
    pub id: String,
    pub brand: String,
    pub last_four: String,
    pub exp_month: i64,
    pub exp_year: i64,
}

pub struct SetupIntent {
    pub id: String,
    pub client_secret: Secret,
}

impl TryFrom<stripe_shared::SetupIntent> for SetupIntent {
    type Error = StripeError;

    fn try_from(intent: stripe_shared::SetupIntent) -> Result<Self> {
        let secret = intent.client_secret.ok_or_else(|| StripeError::unknown("a SetupIntent has no client secret"))?;
        Ok(Self { id: intent.id.to_string(), client_secret: secret.into() })
    }
}

impl Stripe {
    /// Returns the customer's id.
    pub async fn create_customer(&self, email: &str, metadata: Metadata, key: &str) -> Result<String> {
        Ok(CreateCustomer::new()
            .email(email)
            .metadata(self.stamped(metadata))
            .send(&self.write(key))
            .await?
            .id
            .to_string())
    }

    /// A deleted customer can still be read, and never used.
    pub async fn has_customer(&self, id: &str) -> Result<bool> {
        match RetrieveCustomer::new(id).send(&self.read()).await {
            Err(error) if error.is_refusal("resource_missing") => Ok(false),
            found => Ok(matches!(found?, RetrieveCustomerReturned::Customer(_))),
        }
    }

    /// Those with exactly this e-mail address.
    pub async fn customers_at(&self, email: &str) -> Result<Vec<Customer>> {
        let list = ListCustomer::new().email(email);
        let customers: Vec<stripe_shared::Customer> = list_all!(list.clone(), self.read()).await?;
        Ok(customers.into_iter().map(Into::into).collect())
    }

    /// Its cards go too. Deleting twice is harmless.
    pub async fn delete_customer(&self, id: &str) -> Result<()> {
        match DeleteCustomer::new(id).send(&self.read()).await {
            Err(error) if error.is_refusal("resource_missing") => Ok(()),
            deleted => deleted.map(drop),
        }
    }

    /// Cards only: few other methods can be held, captured in part and used off-session.
    pub async fn create_setup_intent(&self, customer: &str, key: &str) -> Result<SetupIntent> {
        let request = CreateSetupIntent::new()
            .customer(customer)
            .metadata(self.stamped(Metadata::new()))
            .usage(CreateSetupIntentUsage::OffSession)
            .allowed_payment_method_types([SetupIntentAllowedPaymentMethodTypes::Card]);
        request.send(&self.write(key)).await?.try_into()
    }

    pub async fn setup_intent(&self, id: &str) -> Result<SetupIntent> {
        RetrieveSetupIntent::new(id).send(&self.read()).await?.try_into()
    }

    /// Whether this deployment made it before that Unix time.
    pub async fn is_own_setup_from_before(&self, id: &str, time: i64) -> Result<bool> {
        let intent = RetrieveSetupIntent::new(id).send(&self.read()).await?;
        Ok(intent.created < time && self.has_made(&intent.metadata.unwrap_or_default()) == Some(true))
    }

    /// One that has succeeded stays as it is. The key changes with the minute, which gets past a stored failure.
    pub async fn cancel_setup_intent(&self, id: &str, now: i64) -> Result<()> {
        match CancelSetupIntent::new(id).send(&self.write(&format!("cancel:{id}:{}", now / 60))).await {
            Ok(_) | Err(StripeError::Refused(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    pub(crate) async fn payment_methods(&self, customer: &str) -> Result<Vec<stripe_shared::PaymentMethod>> {
        match list_all!(ListPaymentMethodsCustomer::new(customer), self.read().for_hold()).await {
            Err(error) if error.is_refusal("resource_missing") => Ok(Vec::new()),
            methods => methods,
        }
    }

    /// Newest first. A customer that was deleted has none.
    pub async fn cards_of(&self, customer: &str) -> Result<Vec<SavedCard>> {
        let saved = self.payment_methods(customer).await?.into_iter().filter_map(|method| {
            let card = method.card?;
            let (exp_month, exp_year) = (card.exp_month, card.exp_year);
            Some(SavedCard { id: method.id.to_string(), brand: card.brand, last_four: card.last4, exp_month, exp_year })
        });
        Ok(saved.collect())
    }

    /// The first card that was saved since this Unix time, even if it has been detached.
    pub async fn first_card_of(&self, customer: &str, since: i64) -> Result<Option<String>> {
        let list = ListSetupIntent::new().customer(customer).created(RangeQueryTs::gte(since));
        let setups: Vec<stripe_shared::SetupIntent> = list_all!(list.clone(), self.read().for_hold()).await?;
        let mut saved = setups.into_iter().rev().filter(|setup| setup.status.as_str() == "succeeded");
        Ok(saved.find_map(|setup| Some(setup.payment_method?.id().to_string())))
    }

    /// A card is detached only once, so the key can change with the minute, which gets past a stored failure.
    pub async fn detach_card(&self, id: &str, now: i64) -> Result<()> {
        let Err(error) = DetachPaymentMethod::new(id).send(&self.write(&format!("detach:{id}:{}", now / 60))).await
        else {
            return Ok(());
        };
        if self.card_customer(id).await.map_err(StripeError::undecided)?.is_some() { Err(error) } else { Ok(()) }
    }

    /// The customer that a payment method is saved to, if any.
    pub async fn card_customer(&self, payment_method: &str) -> Result<Option<String>> {
        let method = RetrievePaymentMethod::new(payment_method).send(&self.read().for_hold()).await?;
        Ok(method.customer.map(|customer| customer.id().to_string()))
    }
}
