//! What each status means for the person who reads it. Red waits for them, and green is money where it belongs.

use billing::calls::{CallStatus, EndReason};
use billing::disputes::DisputeStatus;
use billing::fraud::reviews::ReviewStatus;
use billing::history::{HistoryStatus, HistoryType};
use billing::ledger::Book;
use billing::payments::{Payment, PaymentStatus};
use billing::payouts::{PayoutKind, PayoutStatus};
use billing::purchases::offers::{Offer, OfferStatus};
use billing::reversals::{Reversal, ReversalKind, ReversalStatus};
use foundation::Choices;
use jobs::outbox::JobState;

use super::show::{Show, Snippet};

#[derive(Clone, Copy)]
pub enum Tone {
    Good,
    UnderWay,
    /// It went wrong, and is over.
    Lost,
    NeedsYou,
    Plain,
}

impl Tone {
    pub fn badge(self, word: &str) -> Snippet {
        let class = match self {
            Self::Good => "badge good",
            Self::UnderWay => "badge under-way",
            Self::Lost => "badge lost",
            Self::NeedsYou => "badge needs-you",
            Self::Plain => "badge",
        };
        Snippet::new(class, word.to_lowercase().replace('_', " "))
    }
}

macro_rules! tones {
    ($($kind:ident { $($($variant:ident)|+ => $tone:ident),* $(,)? })*) => {$(
        impl Show for $kind {
            fn show(&self) -> Snippet {
                match self { $($($kind::$variant)|+ => Tone::$tone,)* }.badge(self.word())
            }
        }
    )*};
}

tones! {
    CallStatus { Completed => Good, Pending | Waiting | Active | Ending => UnderWay, Failed => Lost, Missed => Plain }
    EndReason { Hangup | PauseTimeout | MaxMinutes | NotStarted => Plain, PaymentFailed | HeartbeatTimeout | Suspended => Lost }
    ReviewStatus { Open => NeedsYou, Approved => Good, Rejected => Lost }
    DisputeStatus {
        NeedsResponse | WarningNeedsResponse => NeedsYou, UnderReview | WarningUnderReview => UnderWay,
        Won => Good, Lost => Lost, WarningClosed | Prevented => Plain,
    }
    HistoryStatus { Succeeded => Good, Pending => UnderWay, Failed => Lost }
    JobState { Succeeded => Good, Running => UnderWay, Failed => NeedsYou, Scheduled | Canceled => Plain }
    PaymentStatus {
        Succeeded => Good,
        Created | Processing => UnderWay,
        Failed => Lost,
        Canceled | Refunded | PartiallyRefunded => Plain,
    }
    PayoutStatus { Paid => Good, Pending | InTransit => UnderWay, Failed => Lost }
}

macro_rules! plain {
    ($($kind:ty),*) => {$(
        impl Show for $kind {
            fn show(&self) -> Snippet {
                Snippet::new("text", self.word().replace('_', " "))
            }
        }
    )*};
}

plain!(Book, HistoryType, PayoutKind, ReversalKind);

/// A reversal that "succeeded" took the money, which for a dispute is no success.
impl Show for Reversal {
    fn show(&self) -> Snippet {
        let (tone, word) = match (self.kind, self.status) {
            (ReversalKind::Dispute, _) if self.is_open => (Tone::NeedsYou, "open"),
            (ReversalKind::Dispute, ReversalStatus::Pending | ReversalStatus::Succeeded) => (Tone::Lost, "lost"),
            (ReversalKind::Dispute, ReversalStatus::Failed) => (Tone::Good, "won"),
            (ReversalKind::Dispute, ReversalStatus::Requested) => (Tone::Plain, "closed"),
            (ReversalKind::Refund, ReversalStatus::Succeeded) => (Tone::Good, "succeeded"),
            (ReversalKind::Refund, ReversalStatus::Failed) => (Tone::Lost, "failed"),
            (ReversalKind::Refund, under_way) => (Tone::UnderWay, under_way.word()),
        };
        tone.badge(word)
    }
}

impl Show for Offer {
    fn show(&self) -> Snippet {
        match self.status {
            OfferStatus::Paid if self.objected_at.is_some() => Tone::NeedsYou.badge("objected to"),
            OfferStatus::Paid => Tone::UnderWay.badge("in escrow"),
            OfferStatus::Released => Tone::Good.badge("released"),
            other => Tone::Plain.badge(other.word()),
        }
    }
}

/// A payment's own status says nothing of its disputes.
pub fn of_payment(payment: &Payment, reversals: &[Reversal]) -> Snippet {
    if reversals.iter().any(|reversal| reversal.is_open) {
        Tone::NeedsYou.badge("disputed")
    } else if reversals.iter().any(|reversal| reversal.is_dispute() && reversal.stands()) {
        Tone::Lost.badge("dispute lost")
    } else {
        payment.status.show()
    }
}
