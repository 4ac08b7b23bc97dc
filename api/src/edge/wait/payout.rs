//! A payout, until Stripe has made or refused its Transfer.

use billing::deployment::{self, Standing};
use billing::payouts::{self, Obstacle, Payout, Request};
use billing::{AccountId, PayoutId, Ulid};
use jobs::{JobId, actions};
use serde_json::json;

use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Ask, Operation, Result, wait};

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
    let (id, job) = match actions::payouts::pay(app, id, account, request).await? {
        Ok((payout, job)) => (payout.id, job),
        Err(obstacle) => return Ok(Err(obstacle)),
    };
    let read = async || Ok((payouts::find(&app.db, id).await?, deployment::standing(&app.db).await?));
    let is_answered = |(payout, standing): &(Payout, Standing)| {
        !payout.awaits_transfer()
            || payout.is_waiting()
            || payout.is_under_review()
            || (standing.needs_admin() && payout.must_wait(*standing))
    };
    let (payout, _) = wait::until(app.config.job_wait, read, is_answered).await?;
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
            // It is a host's request, which an admin's payout of the whole balance has joined after a restore.
            Ok(Started { payout, .. }) if payout.awaits_transfer() && payout.is_under_review() => {
                Err(ApiError::conflict(format!("payout {} waits for its review", payout.id)))
            }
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
            Obstacle::BelowThreshold(_) | Obstacle::PaidByRequest => Self::conflict(obstacle.to_string()),
        }
    }
}
