//! The wording of what a payer is told of a call or a refund.

use billing::Money;
use billing::calls::{Call, Receipt};

use super::Letter;
use super::letters::moment;

impl Letter {
    pub fn call_receipt(call: &Call, receipt: &Receipt, host: Option<&str>) -> Self {
        let Receipt { minutes, charged, refunded, total, note, .. } = receipt;
        let with = host.map(|host| format!(" with {host}")).unwrap_or_default();
        let facts: String = receipt.facts.iter().map(|(label, value)| format!("{label}: {value}\n")).collect();
        let refund = if refunded.minor > 0 { format!("Refunded: {refunded}\n") } else { String::new() };
        Self {
            subject: format!("Your receipt for a call: {total}"),
            text: format!(
                "Thank you for your call{with}.\n\n{facts}\n\
                 Charged: {minutes} min × {} = {charged}\n{refund}Total: {total}\n\n{note}\n\nCall: {}\n",
                call.terms.rate, call.id
            ),
        }
    }

    /// The issuer's reason is left out: Stripe advises against showing some of them.
    pub fn hold_declined(call: &Call, window: i32) -> Self {
        let until = call
            .boundary(window - 1)
            .map_or("when the time that is reserved runs out".into(), |end| format!("on {}", moment(end)));
        Self {
            subject: "Your card was declined for the rest of your call".into(),
            text: format!(
                "We could not reserve {} on your card for the next part of your call, and have not charged that.\n\n\
                 The call ends {until}, unless your bank agrees after all or you choose another card.\n\nCall: {}\n",
                call.terms.hold(),
                call.id
            ),
        }
    }

    pub fn refund_failed(amount: Money, of: &str) -> Self {
        Self {
            subject: format!("Your refund of {amount} failed"),
            text: format!(
                "Your bank did not take our refund of {amount}, so that money has not reached you. \
                 We know of this, and it is safe with us.\n\n{of}\n"
            ),
        }
    }

    pub fn refund(amount: Money, of: &str) -> Self {
        Self {
            subject: format!("Your refund of {amount}"),
            text: format!(
                "We have refunded {amount} to the way you paid. Your bank may take some days to show it.\n\n{of}\n"
            ),
        }
    }
}
