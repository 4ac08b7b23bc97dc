//! Refunds and disputes.

use stripe_core::dispute::ListDispute;
use stripe_core::refund::{CreateRefund, ListRefund};

use crate::once::list_all;
use crate::{Attempt, Fee, Metadata, Result, Stripe};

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
    pub funds: Funds,
    /// For a dispute: whether it is still undecided.
    pub is_open: bool,
    pub fees: Vec<Fee>,
    pub metadata: Metadata,
}

impl From<stripe_shared::Refund> for Reversal {
    fn from(refund: stripe_shared::Refund) -> Self {
        Self {
            id: refund.id.to_string(),
            is_dispute: false,
            intent: refund.payment_intent.map(|intent| intent.id().to_string()),
            amount_minor: refund.amount,
            funds: match refund.status.as_deref() {
                Some("succeeded") => Funds::Gone,
                Some("failed" | "canceled") => Funds::Returned,
                _ => Funds::Leaving,
            },
            is_open: false,
            fees: Vec::new(),
            metadata: refund.metadata.unwrap_or_default(),
        }
    }
}

impl From<stripe_shared::Dispute> for Reversal {
    fn from(dispute: stripe_shared::Dispute) -> Self {
        // The balance transactions say where the money is. The status only says who is winning.
        let moved = |sign: i64| {
            dispute.balance_transactions.iter().filter(|transaction| transaction.amount.signum() == sign).count()
        };
        Self {
            id: dispute.id.to_string(),
            is_dispute: true,
            intent: dispute.payment_intent.as_ref().map(|intent| intent.id().to_string()),
            amount_minor: dispute.amount,
            funds: match (moved(-1), moved(1)) {
                (0, _) => Funds::Untouched,
                (withdrawn, reinstated) if withdrawn > reinstated => Funds::Gone,
                _ => Funds::Returned,
            },
            is_open: !matches!(dispute.status.as_str(), "won" | "lost" | "warning_closed" | "prevented"),
            fees: dispute.balance_transactions.iter().map(Fee::from).collect(),
            metadata: Metadata::new(),
        }
    }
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
        list_all!(ListRefund::new().payment_intent(intent), self.read()).await
    }
}
