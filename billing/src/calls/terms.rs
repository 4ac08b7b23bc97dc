use crate::{AccountId, Bps, Currency, Error, Money, Result, Tax, accounts};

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
    /// Window 1 begins after them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub free_minutes: i32,
    /// For all pauses together. Without it the call cannot be paused.
    #[serde(default, skip_serializing_if = "is_default")]
    pub max_pause_seconds: Option<i32>,
    /// The guest is there to answer a challenge of the first hold.
    #[serde(default, skip_serializing_if = "is_default")]
    pub on_session: bool,
    /// The rate includes it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tax: Option<Tax>,
}

/// A term that is not used is left out, so a request that an earlier release sent is repeated word for word.
pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Terms {
    /// The amount of every hold.
    pub fn hold(&self) -> Money {
        self.rate.times(self.window_minutes)
    }

    pub fn tax_in(&self, captured_minor: i64) -> Money {
        Tax::within(self.tax.as_ref(), self.rate.with(captured_minor))
    }

    pub(super) fn fee_on(&self, captured_minor: i64) -> Money {
        self.fee.of(self.rate.with(captured_minor - self.tax_in(captured_minor).minor))
    }

    /// The minute of the timer at which window `number` ends.
    pub(super) fn minutes_through(&self, number: i32) -> i32 {
        self.free_minutes + number * self.window_minutes
    }

    /// Checks that there are two parties, and that Stripe would take a whole window.
    pub fn check(&self) -> Result<()> {
        accounts::refuse_paying_oneself("guest_id", self.guest.as_ref(), &self.host)?;
        let most = match self.rate.currency {
            Currency::USD => MAX_USD_RATE_MINOR,
            _ => self.rate.currency.largest_amount() / i64::from(self.window_minutes.max(1)),
        };
        let (minimum, window) = (self.rate.currency.minimum_charge(), i64::from(self.window_minutes.max(1)));
        let least = match self.rate.currency.code() {
            // Even a last window of one minute must be worth capturing.
            "usd" | "cad" | "eur" | "gbp" | "jpy" => minimum,
            _ => (minimum + window - 1) / window,
        };
        let rate = self.rate.within(least, most);
        rate.map(drop).map_err(|problem| Error::invalid("rate_per_minute", problem))
    }
}
