//! The wording of every e-mail.

use billing::Money;
use billing::payouts::connected::Connected;

pub struct Letter {
    pub subject: String,
    pub text: String,
}

/// A Stripe code such as `account_closed`, as words.
fn words(code: &str) -> String {
    code.replace('_', " ")
}

impl Letter {
    pub fn payout_failed(amount: Money, code: &str) -> Self {
        Self {
            subject: format!("Your payout of {amount} failed"),
            text: format!(
                "Your payout of {amount} did not reach your bank ({}).\n\n\
                 The amount goes back to your balance. Please check your bank details before the next payout.\n",
                words(code)
            ),
        }
    }

    pub fn automatic_payout_failed(amount: Money, code: &str) -> Self {
        let text = format!(
            "Your payout of {amount} did not reach your bank ({}).\n\n\
             The money is safe in your Stripe account, and is sent again once you have corrected your bank details.\n",
            words(code)
        );
        Self { text, ..Self::payout_failed(amount, code) }
    }

    pub fn route_changed(route: &Connected) -> Self {
        let state = if route.paused { "are paused" } else { "are not paused" };
        Self {
            subject: "Your payout settings changed".into(),
            text: format!(
                "Your payouts go to the Stripe account {}, and {state}.\n\nIf you did not expect this change, contact us at once.\n",
                route.stripe_account_id
            ),
        }
    }
}
