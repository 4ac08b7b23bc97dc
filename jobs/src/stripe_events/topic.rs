//! What an event is about.

use billing::PaymentId;
use billing::fraud::signals::SignalKind;
use gateway::webhook::Hint;

pub(super) enum Topic<'a> {
    Hold { intent: &'a str },
    Challenge { intent: &'a str },
    Payment { payment: PaymentId, intent: &'a str },
    Reversal { intent: &'a str },
    Account { account: &'a str },
    BankPayout { account: &'a str, payout: &'a str },
    Transfer { transfer: &'a str },
    Signal { signal: &'a str, kind: SignalKind, intent: &'a str },
    SavedCard { setup_intent: &'a str },
    FailedSetup { setup_intent: &'a str },
}

impl<'a> Topic<'a> {
    /// `None` for an event that Holdfast has no use for.
    pub fn of(hint: &'a Hint) -> Option<Self> {
        // Payments are made on the platform's own account.
        let intent = || hint.intent.as_deref().filter(|_| hint.account.is_none());
        let own_object = || hint.object.as_deref().filter(|_| hint.account.is_none());
        let signal = |kind| Some(Self::Signal { signal: own_object()?, kind, intent: intent()? });
        match hint.kind.as_str() {
            "payment_intent.payment_failed" if hint.metadata.contains_key("call_id") => {
                Some(Self::Challenge { intent: intent()? })
            }
            // A hold has no `payment_id`: its own job learns how it went.
            "payment_intent.succeeded"
            | "payment_intent.payment_failed"
            | "payment_intent.processing"
            | "payment_intent.canceled"
            | "charge.succeeded"
            | "charge.failed" => {
                Some(Self::Payment { payment: hint.metadata.get("payment_id")?.parse().ok()?, intent: intent()? })
            }
            kind if ["charge.refund", "charge.dispute.", "refund."].iter().any(|start| kind.starts_with(start)) => {
                Some(Self::Reversal { intent: intent()? })
            }
            "payment_intent.amount_capturable_updated" => Some(Self::Hold { intent: intent()? }),
            "radar.early_fraud_warning.created" | "radar.early_fraud_warning.updated" => signal(SignalKind::Warning),
            "review.opened" | "review.closed" => signal(SignalKind::RadarReview),
            "setup_intent.succeeded" => Some(Self::SavedCard { setup_intent: own_object()? }),
            "setup_intent.setup_failed" => Some(Self::FailedSetup { setup_intent: own_object()? }),
            "transfer.reversed" => Some(Self::Transfer { transfer: hint.object.as_deref()? }),
            "account.updated" => Some(Self::Account { account: hint.object.as_deref()? }),
            "account.application.deauthorized"
            | "account.external_account.created"
            | "account.external_account.updated"
            | "account.external_account.deleted" => Some(Self::Account { account: hint.account.as_deref()? }),
            // Without an account it is the platform's own payout.
            "payout.paid" | "payout.failed" | "payout.canceled" | "payout.updated" => {
                Some(Self::BankPayout { account: hint.account.as_deref()?, payout: hint.object.as_deref()? })
            }
            _ => None,
        }
    }
}
