use crate::{AccountId, Bps, Currency, Error, Money, Result, accounts};

const MAX_USD_RATE_MINOR: i64 = 99_999;

/// What was agreed when the call was made. It never changes.
#[derive(Clone, Debug, Eq, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct Terms {
    pub host: AccountId,
    pub guest: Option<AccountId>,
    pub guest_name: Option<String>,
    pub rate: Money,
    pub fee: Bps,
    pub window_minutes: i32,
    pub max_minutes: i32,
    pub heartbeat_timeout_seconds: Option<i32>,
    pub auto_start: bool,
}

impl Terms {
    /// The amount of every hold.
    pub fn hold(&self) -> Money {
        self.rate.times(self.window_minutes)
    }

    /// Checks that there are two parties, and that Stripe would take both a single minute and a whole window.
    pub fn check(&self) -> Result<()> {
        accounts::refuse_paying_oneself("guest_id", self.guest.as_ref(), &self.host)?;
        let most = match self.rate.currency {
            Currency::USD => MAX_USD_RATE_MINOR,
            _ => Money::MAX_MINOR / i64::from(self.window_minutes.max(1)),
        };
        let rate = self.rate.within(self.rate.currency.minimum_charge(), most);
        rate.map(drop).map_err(|problem| Error::invalid("rate_per_minute", problem))
    }
}
