//! What Stripe says of fraud: issuers' early warnings, and Radar's reviews.

use stripe_fraud::RadarEarlyFraudWarning;
use stripe_fraud::radar_early_fraud_warning::RetrieveRadarEarlyFraudWarning;
use stripe_fraud::review::{ApproveReview, RetrieveReview};
use stripe_shared::{Review, ReviewClosedReason};

use crate::{Result, Stripe};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum SignalState {
    /// A warning that is actionable, or a review that is open.
    Open,
    Approved,
    RefundedAsFraud,
    /// Its payment was disputed, refunded or cancelled, which says nothing of who paid.
    Moot,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub id: String,
    /// Every payment of ours has one.
    pub intent: Option<String>,
    pub state: SignalState,
    /// Unix time.
    pub created: i64,
}

impl From<RadarEarlyFraudWarning> for Signal {
    fn from(warning: RadarEarlyFraudWarning) -> Self {
        Self {
            id: warning.id.to_string(),
            intent: warning.payment_intent.map(|intent| intent.id().to_string()),
            state: if warning.actionable { SignalState::Open } else { SignalState::Moot },
            created: warning.created,
        }
    }
}

impl From<Review> for Signal {
    fn from(review: Review) -> Self {
        Self {
            id: review.id.to_string(),
            intent: review.payment_intent.map(|intent| intent.id().to_string()),
            state: match review.closed_reason {
                _ if review.open => SignalState::Open,
                Some(ReviewClosedReason::Approved) => SignalState::Approved,
                Some(ReviewClosedReason::RefundedAsFraud) => SignalState::RefundedAsFraud,
                _ => SignalState::Moot,
            },
            created: review.created,
        }
    }
}

impl Stripe {
    pub async fn warning(&self, id: &str) -> Result<Signal> {
        Ok(RetrieveRadarEarlyFraudWarning::new(id).send(&self.read()).await?.into())
    }

    pub async fn radar_review(&self, id: &str) -> Result<Signal> {
        Ok(RetrieveReview::new(id).send(&self.read()).await?.into())
    }

    /// A review closes only once, so the key can change with the minute, which gets past a stored failure.
    pub async fn approve_radar_review(&self, id: &str, now: i64) -> Result<()> {
        match ApproveReview::new(id).send(&self.write(&format!("approve:{id}:{}", now / 60))).await {
            Err(error) if self.radar_review(id).await?.state == SignalState::Open => Err(error),
            _ => Ok(()),
        }
    }
}
