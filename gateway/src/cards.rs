//! Customers, and the SetupIntents that save their cards.

use stripe_core::customer::{CreateCustomer, RetrieveCustomer, RetrieveCustomerReturned};
use stripe_core::setup_intent::{CreateSetupIntent, CreateSetupIntentUsage, RetrieveSetupIntent};
use stripe_payment::payment_method::RetrievePaymentMethod;
use stripe_shared::SetupIntentAllowedPaymentMethodTypes;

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

    /// The customer that a payment method is saved to, if any.
    pub async fn card_customer(&self, payment_method: &str) -> Result<Option<String>> {
        let method = RetrievePaymentMethod::new(payment_method).send(&self.read().for_hold()).await?;
        Ok(method.customer.map(|customer| customer.id().to_string()))
    }
}
