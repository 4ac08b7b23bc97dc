//! The countries that the platform can send a Transfer to. Stripe makes and verifies an account anywhere, and refuses only the Transfer.

use crate::{Refusal, Result, Stripe, StripeError};

/// The US, Canada, the UK, Switzerland and the EEA. A platform anywhere else pays only within its own country.
const REGION: &str =
    "US CA GB CH AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK";

impl Stripe {
    pub(crate) fn reaches(&self, from: &str, to: &str) -> bool {
        let is_in_region = |country: &str| REGION.split(' ').any(|known| known == country);
        from == to
            || (is_in_region(from) && is_in_region(to))
            || self.options.more_countries.iter().any(|more| more == to)
    }

    /// Refuses a country whose accounts could never be paid.
    pub async fn check_reach(&self, country: &str) -> Result<()> {
        let home = match self.platform().await {
            // A restricted key may not read the platform's country. Then the first Transfer tells.
            Err(StripeError::Setup(fault)) if fault.status == 403 => return Ok(()),
            platform => platform?.country,
        };
        if self.reaches(&home, country) {
            return Ok(());
        }
        Err(StripeError::Refused(Refusal {
            code: "country_unsupported".into(),
            message: format!("a platform in {home} cannot pay an account in {country} through Stripe"),
            param: Some("country".into()),
            ..Refusal::default()
        }))
    }
}
