//! PaymentIntents that a customer confirms in the browser.

use stripe_core::payment_intent::{CreatePaymentIntent, CreatePaymentIntentAutomaticPaymentMethods};

use crate::intent::currency;
use crate::{Intent, Result, Stripe};

impl Stripe {
    /// Makes the intent for one of our payments.
    ///
    /// Nobody can pay an intent whose secret they never got. So a duplicate is harmless, and a
    /// failure that Stripe has stored under the usual key is passed by with another.
    pub async fn create_intent(
        &self,
        payment: &str,
        amount_minor: i64,
        currency_code: &str,
        description: &str,
    ) -> Result<Intent> {
        let request = CreatePaymentIntent::new(amount_minor, currency(currency_code))
            .automatic_payment_methods(CreatePaymentIntentAutomaticPaymentMethods::new(true))
            .description(description)
            .metadata(self.stamped([("payment_id".into(), payment.into())].into()));
        let request =
            self.options.statement_suffix.iter().fold(request, CreatePaymentIntent::statement_descriptor_suffix);
        let key = format!("intent:{payment}");
        match request.send(&self.write(&key)).await {
            Err(error) if error.is_key_spent() => {
                Ok(request.send(&self.write(&format!("{key}:{:x}", rand::random::<u64>()))).await?.into())
            }
            answer => Ok(answer?.into()),
        }
    }
}
