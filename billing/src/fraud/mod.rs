//! Keeping a stolen card from being cashed. Nothing here is scored: it is Stripe's signals and a few stated rules.
//!
//! A [signal](signals) or a [payout's reasons](payout_review) open a [review](reviews). Rejecting one [blocks] its
//! card and marks its payments [fraudulent]. [`earnings::of`](crate::earnings::of) leaves out what either withholds.

pub mod blocks;
pub mod card_testing;
pub mod fingerprints;
pub mod fraudulent;
pub mod payout_review;
pub mod reviews;
pub mod signals;
pub mod stops;

foundation::choices! {
    /// What an early fraud warning leads to.
    #[derive(Default)]
    pub enum WarningRule {
        #[default]
        Review = "review",
        /// Its review is rejected at once.
        Refund = "refund",
        Off = "off",
    }
}

#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct FraudRules {
    pub warnings: WarningRule,
    pub reviews_payouts: bool,
    /// How many different cards may fail in a day. 0 is no limit.
    pub failed_card_limit: usize,
    /// Whether a route that makes an intent needs a token.
    pub needs_token: bool,
}

impl FraudRules {
    /// What to tell an operator who takes real money, if nothing delays a thief's withdrawal.
    pub fn caution(self, hold_days: i32) -> Option<&'static str> {
        (hold_days == 0 && !self.reviews_payouts).then_some(
            "Money from a stolen card can be withdrawn at once. Set EARNINGS_HOLD_DAYS=7 and PAYOUT_REVIEW=true.",
        )
    }
}
