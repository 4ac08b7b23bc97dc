mod admin;
mod bank;
mod host;
pub mod stops;
pub mod wire;

use billing::payouts::{self, Obstacle, Payout, Request};
use billing::{AccountId, Money, PayoutId, Ulid};
use jobs::JobId;
use serde_json::json;

pub use admin::AdminPayoutRoutes;
pub use bank::BankRoutes;
pub use host::HostPayoutRoutes;
pub use stops::PayoutStopRoutes;

use crate::App;
use crate::edge::auth::Caller;
use crate::edge::error::{ApiError, Result};
use crate::edge::{Ask, Operation, wait};

/// A payout whose Transfer was waited for. It may still be undecided.
pub struct Started {
    pub payout: Payout,
    job: JobId,
}

/// Starts a payout, and waits until Stripe has made or refused its Transfer.
pub async fn start(
    app: &App,
    id: PayoutId,
    account: &AccountId,
    request: Request,
) -> Result<Result<Started, Obstacle>> {
    let mut tx = app.db.begin().await?;
    // The whole balance is on its way only once, whoever asked for that.
    let id = match request {
        Request::Whole(..) if payouts::try_find(&mut *tx, id).await?.is_none() => {
            payouts::under_way(&mut tx, account, request).await?.unwrap_or(id)
        }
        _ => id,
    };
    let job = match jobs::payouts::start(&mut tx, app.payout_rules, id, account, request).await? {
        Ok((_, job)) => job,
        Err(obstacle) => return Ok(Err(obstacle)),
    };
    tx.commit().await?;
    let is_answered = |payout: &Payout| !payout.awaits_transfer() || payout.is_waiting();
    let payout = wait::until(app.config.job_wait, || payouts::find(&app.db, id), is_answered).await?;
    Ok(Ok(Started { payout, job }))
}

/// An admin's payout or advance, as its repeats ask for it.
pub fn ask(admin: &Caller, account: &AccountId, request: Request) -> Ask {
    Ask::new(admin, ("payout", account, request))
}

/// [`start`] for an admin, who is told to repeat the request until the Transfer is decided.
pub async fn decide(
    app: &App,
    admin: &Caller,
    operation: &Operation,
    account: &AccountId,
    request: Request,
) -> Result<Result<Started, Obstacle>> {
    let decided = |id: Ulid| async move {
        match start(app, id.into(), account, request).await? {
            Ok(Started { payout, job }) if payout.awaits_transfer() => Err(ApiError::still_running(job)),
            decided => Ok(decided),
        }
    };
    ask(admin, account, request).run(app, operation, decided).await
}

impl Started {
    pub fn refusal(&self) -> Option<ApiError> {
        let code = self.payout.failure_code.as_ref().filter(|_| self.payout.stripe_transfer_id.is_none())?;
        Some(match self.payout.stopped_by() {
            Some(_) => ApiError::conflict(format!("the payout was stopped before it was sent: {code}")),
            None => ApiError::stripe(format!("Stripe refused the transfer: {code}"), json!({ "stripe_code": code })),
        })
    }

    /// The Transfer's id, or else a 402, a 409 or a 503.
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
            Obstacle::NoBank(_) => Self::invalid("currency", obstacle),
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
