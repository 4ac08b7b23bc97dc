//! A bank debit, as far as its first moment shows it.

use super::{DESCRIPTION, Exercise, Verdict, either};
use crate::{IntentStatus, Result, StripeError};

impl Exercise<'_> {
    pub(super) async fn debit(&self) -> Result<Verdict> {
        let form = [
            ("amount", "1000"),
            ("currency", "usd"),
            ("description", DESCRIPTION),
            ("allowed_payment_method_types[0]", "us_bank_account"),
            ("payment_method", "pm_usBankAccount_success"),
            ("mandate_data[customer_acceptance][type]", "offline"),
            ("confirm", "true"),
        ];
        let made = match self.post("/payment_intents", &form).await {
            Err(error @ StripeError::Unknown { .. }) => return Err(error),
            Err(_) => return Ok(Verdict::Differs("not tried: the platform takes no US bank debits".into())),
            Ok(made) => made,
        };
        let intent = self.stripe.intent(made["id"].as_str().unwrap_or_default()).await?;
        Ok(match intent.status {
            IntentStatus::Processing => either(intent.fee.is_some(), "it has no balance transaction yet"),
            status => Verdict::Differs(format!("it is {status:?} at once")),
        })
    }
}
