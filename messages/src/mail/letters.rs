//! The wording of every e-mail.

use billing::payments::Payment;
use billing::payouts::connected::Connected;
use billing::purchases::offers::Offer;
use billing::{Money, Time};

pub struct Letter {
    pub subject: String,
    pub text: String,
}

/// A Stripe code such as `account_closed`, as words.
fn words(code: &str) -> String {
    code.replace('_', " ")
}

pub(super) fn moment(time: Time) -> String {
    time.format("%-d %B %Y, %H:%M UTC").to_string()
}

impl Letter {
    pub fn receipt(payment: &Payment) -> Self {
        let proof = payment.proof_code.as_ref().map(|code| format!("Proof of purchase: {code}\n")).unwrap_or_default();
        let date = moment(payment.paid_at.unwrap_or(payment.created_at));
        Self {
            subject: format!("Your receipt for {}", payment.money()),
            text: format!(
                "Thank you. We have received your payment.\n\n{}\nAmount: {}\nDate: {date}\nPayment: {}\n{proof}",
                payment.title,
                payment.money(),
                payment.id
            ),
        }
    }

    /// The issuer's reason is left out: Stripe advises against showing some of them.
    pub fn payment_failed(payment: &Payment) -> Self {
        Self {
            subject: format!("Your payment of {} failed", payment.money()),
            text: format!(
                "Your payment of {} did not go through, and nothing was charged. You can try again, or use another card.\n\n{}\nPayment: {}\n",
                payment.money(),
                payment.title,
                payment.id
            ),
        }
    }

    pub fn delivered(offer: &Offer) -> Self {
        let next = match offer.release_at() {
            Some(at) => {
                format!("Unless you object before {}, your {} then goes to the seller.", moment(at), offer.price())
            }
            None => format!("Your {} goes to the seller once you accept the delivery.", offer.price()),
        };
        Self {
            subject: "Your order was delivered".into(),
            text: format!("The seller has delivered your order.\n\n{}\nOffer: {}\n\n{next}\n", offer.title, offer.id),
        }
    }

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

    pub fn payout_stopped(amount: Money, code: &str) -> Self {
        let text = format!(
            "Your payout of {amount} was stopped before it was sent ({}).\n\nThe amount is back in your balance.\n",
            words(code)
        );
        Self { text, ..Self::payout_failed(amount, code) }
    }

    pub fn payout_returned(amount: Money) -> Self {
        let text = format!("Your payout of {amount} did not go through.\n\nThe amount is back in your balance.\n");
        Self { text, ..Self::payout_failed(amount, "") }
    }

    pub fn automatic_payout_failed(amount: Money, code: &str) -> Self {
        let text = format!(
            "Your payout of {amount} did not reach your bank ({}).\n\n\
             The money is safe in your Stripe account, and is sent again once you have corrected your bank details.\n",
            words(code)
        );
        Self { text, ..Self::payout_failed(amount, code) }
    }

    pub fn bank_changed(route: &Connected) -> Self {
        let bank = match (&route.bank_name, &route.bank_last_four) {
            (Some(name), Some(digits)) => format!("the account ending {digits} at {name}"),
            (None, Some(digits)) => format!("the account ending {digits}"),
            (_, None) => "no bank account".into(),
        };
        Self {
            subject: "Your bank account changed".into(),
            text: format!("Your payouts now go to {bank}.\n\nIf you did not expect this change, contact us at once.\n"),
        }
    }

    pub fn route_changed(route: &Connected) -> Self {
        let state = match (route.held, route.paused) {
            (true, _) => "are on hold until we lift that",
            (false, true) => "are paused",
            (false, false) => "are not paused",
        };
        Self {
            subject: "Your payout settings changed".into(),
            text: format!(
                "Your payouts go to the Stripe account {}, and {state}.\n\nIf you did not expect this change, contact us at once.\n",
                route.stripe_account_id
            ),
        }
    }
}
