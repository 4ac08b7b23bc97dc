//! Refunds and disputes.

use rust_decimal::{Decimal, RoundingStrategy};
use stripe_core::dispute::ListDispute;
use stripe_core::refund::{CreateRefund, CreateRefundReason, ListRefund};

use crate::once::list_all;
use crate::{Attempt, Case, Fee, Metadata, Result, Stripe};

/// Brings the charges along with a list of refunds, for [`is_real`].
pub(crate) const WITH_CHARGES: &str = "data.charge";

/// Stripe takes a failed bank debit out of the balance through a Refund, of money that was never paid.
pub(crate) fn is_real(refund: &stripe_shared::Refund) -> bool {
    let charge = refund.charge.as_ref().and_then(|charge| charge.as_object());
    charge.is_none_or(|charge| charge.status.as_str() != "failed")
}

/// Where the money of a refund or dispute is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Funds {
    /// An inquiry, which has taken nothing.
    Untouched,
    Leaving,
    Gone,
    Returned,
}

#[derive(Clone, Debug)]
pub struct Reversal {
    pub id: String,
    pub is_dispute: bool,
    pub intent: Option<String>,
    pub amount_minor: i64,
    /// The amount before any part of a dispute came back.
    pub claimed_minor: i64,
    pub funds: Funds,
    /// For a dispute: whether it is still undecided.
    pub is_open: bool,
    /// For a dispute that was won in part. The amount is then what stayed gone.
    pub is_partly_returned: bool,
    pub fees: Vec<Fee>,
    pub metadata: Metadata,
    /// For a dispute.
    pub case: Option<Case>,
    /// Unix time.
    pub created: i64,
}

impl From<stripe_shared::Refund> for Reversal {
    fn from(refund: stripe_shared::Refund) -> Self {
        Self {
            id: refund.id.to_string(),
            created: refund.created,
            is_dispute: false,
            intent: refund.payment_intent.map(|intent| intent.id().to_string()),
            amount_minor: refund.amount,
            claimed_minor: refund.amount,
            funds: match refund.status.as_deref() {
                Some("succeeded") => Funds::Gone,
                Some("failed" | "canceled") => Funds::Returned,
                _ => Funds::Leaving,
            },
            is_open: false,
            is_partly_returned: false,
            case: None,
            fees: Vec::new(),
            metadata: refund.metadata.unwrap_or_default(),
        }
    }
}

impl From<stripe_shared::Dispute> for Reversal {
    fn from(dispute: stripe_shared::Dispute) -> Self {
        let (funds, gone_minor) = whereabouts(&dispute);
        Self {
            id: dispute.id.to_string(),
            created: dispute.created,
            is_dispute: true,
            claimed_minor: dispute.amount,
            case: Some(Case::from(&dispute)),
            intent: dispute.payment_intent.as_ref().map(|intent| intent.id().to_string()),
            amount_minor: if funds == Funds::Gone { gone_minor } else { dispute.amount },
            is_partly_returned: funds == Funds::Gone
                && dispute.balance_transactions.iter().any(|moved| moved.amount > 0),
            funds,
            is_open: !matches!(dispute.status.as_str(), "won" | "lost" | "warning_closed" | "prevented"),
            fees: dispute.balance_transactions.iter().map(Fee::from).collect(),
            metadata: Metadata::new(),
        }
    }
}

/// Where a dispute's money is, and how much is gone. Its balance transactions say so; its status only says who is winning.
fn whereabouts(dispute: &stripe_shared::Dispute) -> (Funds, i64) {
    let moved =
        |sign: i64| -> i64 { dispute.balance_transactions.iter().map(|moved| (moved.amount * sign).max(0)).sum() };
    let (withdrawn, returned) = (moved(-1), moved(1));
    let gone = match dispute.balance_transactions.iter().all(|moved| moved.currency == dispute.currency) {
        _ if withdrawn == 0 => return (Funds::Untouched, 0),
        true => withdrawn - returned,
        // Each was converted at the rate of its own day, so a full return need not match.
        false if returned > 0 && dispute.status.as_str() != "lost" => 0,
        false => gone_in_charged_currency(dispute).unwrap_or(dispute.amount),
    };
    if gone > 0 { (Funds::Gone, gone) } else { (Funds::Returned, 0) }
}

/// Each transaction is converted back at its own rate. Only their ratio counts, so the rates' unit does not matter.
fn gone_in_charged_currency(dispute: &stripe_shared::Dispute) -> Option<i64> {
    let (mut withdrawn, mut returned) = (Decimal::ZERO, Decimal::ZERO);
    for moved in &dispute.balance_transactions {
        let rate = moved.exchange_rate.map_or(Some(Decimal::ONE), |rate| rate.to_string().parse().ok())?;
        let charged = Decimal::from(moved.amount.abs()).checked_div(rate)?;
        *(if moved.amount < 0 { &mut withdrawn } else { &mut returned }) += charged;
    }
    let gone = (withdrawn - returned).checked_div(withdrawn)?.checked_mul(dispute.amount.into())?;
    gone.round_dp_with_strategy(0, RoundingStrategy::MidpointAwayFromZero).try_into().ok()
}

impl Stripe {
    /// Refunds all that is left of a payment.
    pub async fn refund(&self, intent: &str, metadata: Metadata, attempt: &Attempt) -> Result<Reversal> {
        self.refund_once(CreateRefund::new(), intent, metadata, attempt).await
    }

    pub async fn refund_part(
        &self,
        intent: &str,
        minor: i64,
        metadata: Metadata,
        attempt: &Attempt,
    ) -> Result<Reversal> {
        self.refund_once(CreateRefund::new().amount(minor), intent, metadata, attempt).await
    }

    /// Radar then puts the card and the payer's address on its block lists.
    pub async fn refund_as_fraud(
        &self,
        intent: &str,
        minor: i64,
        metadata: Metadata,
        attempt: &Attempt,
    ) -> Result<Reversal> {
        let request = CreateRefund::new().amount(minor).reason(CreateRefundReason::Fraudulent);
        self.refund_once(request, intent, metadata, attempt).await
    }

    async fn refund_once(
        &self,
        request: CreateRefund,
        intent: &str,
        metadata: Metadata,
        attempt: &Attempt,
    ) -> Result<Reversal> {
        let request = request.payment_intent(intent).metadata(attempt.mark(self.stamped(metadata)));
        let find = || async {
            Ok(self.refunds(intent).await?.into_iter().find(|refund| attempt.made(refund.metadata.as_ref())))
        };
        Ok(attempt.once(request.send(&self.write(&attempt.key)), find).await?.into())
    }

    /// A payment's refunds, then its disputes, each oldest first.
    pub async fn reversals(&self, intent: &str) -> Result<Vec<Reversal>> {
        let disputes: Vec<stripe_shared::Dispute> =
            list_all!(ListDispute::new().payment_intent(intent), self.read()).await?;
        let refunds = self.refunds(intent).await?.into_iter().rev().map(Reversal::from);
        Ok(refunds.chain(disputes.into_iter().rev().map(Reversal::from)).collect())
    }

    async fn refunds(&self, intent: &str) -> Result<Vec<stripe_shared::Refund>> {
        let list = ListRefund::new().payment_intent(intent).expand([WITH_CHARGES.into()]);
        let all: Vec<stripe_shared::Refund> = list_all!(list.clone(), self.read()).await?;
        Ok(all.into_iter().filter(is_real).collect())
    }
}
