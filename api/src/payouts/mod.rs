mod admin;
mod bank;
mod host;
pub mod wire;

use billing::payouts::{self, Obstacle, Payout, Request};
use billing::{AccountId, Money, PayoutId};
use jobs::JobId;
use serde_json::json;

pub use admin::AdminPayoutRoutes;
pub use bank::BankRoutes;
pub use host::HostPayoutRoutes;

use crate::edge::Operation;
use crate::error::{ApiError, Result};
use crate::{App, wait};

/// A payout whose Transfer was waited for. It may still be undecided.
pub struct Started {
    pub payout: Payout,
    job: JobId,
}

/// Starts a payout, and waits until Stripe has made or refused its Transfer.
pub async fn start(
    app: &App,
    operation: &Operation,
    account: &AccountId,
    request: Request,
) -> Result<Result<Started, Obstacle>> {
    let mut tx = app.db.begin().await?;
    // An admin who got a 503 is told to repeat the request, and must not pay twice by doing so.
    let repeat = match request {
        Request::Advance(_) if operation.has_key() => None,
        Request::Advance(_) | Request::Whole(..) => payouts::under_way(&mut tx, account, request).await?,
        Request::Part(_) => None,
    };
    let id: PayoutId = repeat.unwrap_or(operation.id());
    let job = match jobs::payouts::start(&mut tx, app.payout_rules, id, account, request).await? {
        Ok((_, job)) => job,
        Err(obstacle) => return Ok(Err(obstacle)),
    };
    tx.commit().await?;
    let payout =
        wait::until(app.config.job_wait, || payouts::find(&app.db, id), |payout| !payout.awaits_transfer()).await?;
    Ok(Ok(Started { payout, job }))
}

impl Started {
    pub fn refusal(&self) -> Option<ApiError> {
        let code = self.payout.failure_code.as_ref().filter(|_| self.payout.stripe_transfer_id.is_none())?;
        Some(ApiError::stripe(format!("Stripe refused the transfer: {code}"), json!({ "stripe_code": code })))
    }

    /// The Transfer's id, or else a 402 or a 503.
    pub fn transfer(&self) -> Result<String> {
        self.payout
            .stripe_transfer_id
            .clone()
            .ok_or_else(|| self.refusal().unwrap_or(ApiError::still_running(self.job)))
    }
}

impl From<Obstacle> for ApiError {
    fn from(obstacle: Obstacle) -> Self {
        match obstacle {
            Obstacle::NotEnabled => Self::forbidden(obstacle.to_string()),
            Obstacle::OverBalance(_) => Self::invalid("amount", obstacle),
            Obstacle::BelowThreshold(_) => Self::conflict(obstacle.to_string()),
        }
    }
}

pub fn payable(field: &str, amount: Money) -> Result<Money> {
    let step = amount.currency.payout_step();
    if amount.minor % step != 0 {
        return Err(ApiError::invalid(field, format!("must be a multiple of {}", amount.with(step))));
    }
    amount.within(step, Money::MAX_MINOR).map_err(|problem| ApiError::invalid(field, problem))
}
