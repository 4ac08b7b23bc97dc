//! Why an entry was booked. The ledger takes each cause once, so a cause is also what makes a booking safe to repeat.

use std::fmt;

use crate::{AdjustmentId, PaymentId, PayoutId, ReversalId};

/// A text is the id of one of Stripe's balance transactions.
#[derive(Clone, Copy, Debug)]
pub enum Cause<'a> {
    Payment(PaymentId),
    /// An offer's payment leaves escrow.
    Release(PaymentId),
    /// A converted payment leaves the currency in which it was charged.
    Unconverted(&'a str),
    /// It arrives in the currency in which it was settled.
    Converted(&'a str),
    Refund(ReversalId, ReversalStep),
    Dispute(ReversalId, ReversalStep),
    /// What Stripe's rate made a refund or a dispute cost, as of this many balance transactions.
    ReversalExchange(ReversalId, usize),
    Adjustment(AdjustmentId),
    Payout(PayoutId, PayoutStep),
    /// What Stripe's rate made of a Transfer that came back.
    TransferExchange(&'a str),
    StripeFee(&'a str),
    /// A balance transaction that is none of ours.
    Foreign(&'a str),
}

#[derive(Clone, Copy, Debug)]
pub enum ReversalStep {
    Booked,
    /// Its amount has changed.
    Revised,
    Undone,
    /// Its payment turned out to be converted, so it is given back in the one currency,
    Unconverted,
    /// and taken again in the other.
    Converted,
    /// The shares take over what the platform bore, since this other reversal was undone,
    Covered(ReversalId),
    /// or reduced.
    PartCovered(ReversalId),
}

#[derive(Clone, Copy, Debug)]
pub enum PayoutStep {
    Opened,
    Transferred,
    /// It failed before any Transfer.
    Restored,
    Reversed,
    /// With the total that has come back so far.
    PartReversed(i64),
    WrittenOff,
}

/// What reports, the audit and the repayment of advances go by. It is stored with each entry.
#[derive(Clone, Copy, Debug, Eq, PartialEq, sqlx::Type)]
#[sqlx(type_name = "cause_kind", rename_all = "snake_case")]
pub(crate) enum CauseKind {
    Payment,
    Release,
    Conversion,
    Refund,
    Dispute,
    Adjustment,
    Other,
}

impl Cause<'_> {
    pub(crate) fn kind(self) -> CauseKind {
        match self {
            Self::Payment(_) => CauseKind::Payment,
            Self::Release(_) => CauseKind::Release,
            Self::Unconverted(_) | Self::Converted(_) => CauseKind::Conversion,
            Self::Refund(..) => CauseKind::Refund,
            Self::Dispute(..) => CauseKind::Dispute,
            Self::Adjustment(_) => CauseKind::Adjustment,
            Self::ReversalExchange(..)
            | Self::Payout(..)
            | Self::TransferExchange(_)
            | Self::StripeFee(_)
            | Self::Foreign(_) => CauseKind::Other,
        }
    }
}

/// The ledger's key. It must never change, or an old cause could be booked again.
impl fmt::Display for Cause<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Payment(id) => write!(f, "payment:{id}"),
            Self::Release(id) => write!(f, "release:{id}"),
            Self::Unconverted(transaction) => write!(f, "unconverted:{transaction}"),
            Self::Converted(transaction) => write!(f, "converted:{transaction}"),
            Self::Refund(id, step) | Self::Dispute(id, step) => match step {
                ReversalStep::Booked => write!(f, "reversal:{id}"),
                ReversalStep::Revised => write!(f, "reversal_revised:{id}"),
                ReversalStep::Undone => write!(f, "reversal_undone:{id}"),
                ReversalStep::Unconverted => write!(f, "reversal_unconverted:{id}"),
                ReversalStep::Converted => write!(f, "reversal_converted:{id}"),
                ReversalStep::Covered(freed_by) => write!(f, "reversal_covered:{freed_by}:{id}"),
                ReversalStep::PartCovered(freed_by) => write!(f, "reversal_part_covered:{freed_by}:{id}"),
            },
            Self::ReversalExchange(id, count) => write!(f, "exchange:{id}:{count}"),
            Self::Adjustment(id) => write!(f, "adjustment:{id}"),
            Self::Payout(id, step) => match step {
                PayoutStep::Opened => write!(f, "payout:{id}"),
                PayoutStep::Transferred => write!(f, "transfer:{id}"),
                PayoutStep::Restored => write!(f, "payout_restored:{id}"),
                PayoutStep::Reversed => write!(f, "transfer_reversed:{id}"),
                PayoutStep::PartReversed(total) => write!(f, "transfer_part_reversed:{total}:{id}"),
                PayoutStep::WrittenOff => write!(f, "payout_written_off:{id}"),
            },
            Self::TransferExchange(transaction) => write!(f, "exchange:{transaction}"),
            Self::StripeFee(transaction) => write!(f, "stripe_fee:{transaction}"),
            Self::Foreign(transaction) => write!(f, "stripe:{transaction}"),
        }
    }
}
