//! The countries that the platform can send a Transfer to. Stripe makes and verifies an account anywhere, and refuses only the Transfer.

use crate::{Refusal, Result, Stripe, StripeError};

/// The US, Canada, the UK, Switzerland and the EEA. A platform anywhere else pays only within its own country.
const REGION: &str =
    "US CA GB CH AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK";

fn reaches_without_approval(from: &str, to: &str) -> bool {
    let is_in_region = |country: &str| REGION.split(' ').any(|known| known == country);
    from == to || (is_in_region(from) && is_in_region(to))
}

impl Stripe {
    pub(crate) fn reaches(&self, from: &str, to: &str) -> bool {
        reaches_without_approval(from, to) || self.options.more_countries.iter().any(|more| more == to)
    }

    /// Whether a refused Transfer to this country must have had another cause.
    pub async fn surely_reaches(&self, country: Option<&str>) -> Result<bool> {
        Ok(self.home().await?.zip(country).is_some_and(|(home, country)| reaches_without_approval(&home, country)))
    }

    /// A restricted key may not read the platform's country.
    async fn home(&self) -> Result<Option<String>> {
        match self.platform().await {
            Err(StripeError::Setup(fault)) if fault.status == 403 => Ok(None),
            platform => Ok(Some(platform?.country)),
        }
    }

    /// Refuses a country whose accounts could never be paid. Where that is not known, the first Transfer tells.
    pub async fn check_reach(&self, country: &str) -> Result<()> {
        let Some(home) = self.home().await? else { return Ok(()) };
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
