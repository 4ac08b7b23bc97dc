//! Nothing is judged against a stale record. While the database is in doubt, a change is a 503 unless it is listed here.

use std::time::Duration;

use billing::deployment::{self, Standing};
use poem::http::Method;

use super::{ApiError, App, Result, wait};

/// A small database catches up sooner than this, and then its callers never notice a restart.
const PATIENCE: Duration = Duration::from_secs(2);

/// Why a change need not wait.
#[derive(Clone, Copy, PartialEq)]
enum Exempt {
    /// It is remembered, and applied to the recovered record.
    Remembered,
    /// It keeps money from moving, whatever the record lacks.
    StopsMoney,
    /// It makes something new at Stripe, or asks there. Only a database that is halted refuses it.
    AsksStripe,
    /// It is about what leaves no trace at Stripe, so no recovery changes its answer.
    Untraced,
    /// It is how people get out of the doubt.
    RecoveryControl,
}

/// A `*` stands for one segment.
const EXEMPTIONS: &[(Exempt, &[&str])] = &[
    (
        Exempt::Remembered,
        &[
            "/v1/calls/heartbeats",
            "/v1/calls/*/heartbeat",
            "/v1/calls/*/end",
            "/v1/calls/*/pause",
            "/v1/calls/*/payment-method",
            "/v1/calls/*/resume",
            "/v1/calls/*/start",
            "/v1/payments/payout",
            "/v1/stripe/webhook",
            "/api/payments/webhook/stripe",
            "/admin/actions/end-call",
        ],
    ),
    (
        Exempt::StopsMoney,
        &[
            "/v1/admin/accounts/*/hold",
            "/v1/admin/accounts/*/suspend",
            "/v1/admin/blocks",
            "/v1/admin/payouts/*/cancel",
            "/v1/offers/*/cancel",
            "/v1/offers/*/decline",
            "/v1/offers/*/object",
            // Its handler lets only a pause or a hold through.
            "/api/payments/payout-route",
            "/admin/actions/block",
            "/admin/actions/cancel-payout",
            "/admin/actions/hold",
            "/admin/actions/hold-quietly",
            "/admin/actions/suspend",
            "/admin/actions/withdraw-offer",
        ],
    ),
    (
        Exempt::AsksStripe,
        &[
            "/v1/calls",
            "/v1/calls/*/authenticate",
            "/v1/payment-intents",
            "/v1/payment-methods/*/default",
            "/v1/payments/guest/setup-intent",
            "/v1/payments/setup-intent",
            "/api/payments/complete",
            // Its handler keeps an offer from being paid.
            "/api/payments/create-intent",
        ],
    ),
    (
        Exempt::Untraced,
        &[
            "/v1/accounts/*",
            "/v1/customers",
            "/v1/offers",
            "/v1/offers/*/accept",
            "/v1/partners/*",
            "/v1/products/*/*",
            "/v1/webhook-endpoints",
            "/v1/webhook-endpoints/*",
            "/v1/webhook-endpoints/*/*",
            "/admin/actions/add-support",
            "/admin/actions/revoke-key",
            "/admin/actions/set-tax",
            "/admin/sign-in",
            "/admin/sign-out",
        ],
    ),
    (
        Exempt::RecoveryControl,
        &[
            "/v1/admin/jobs",
            "/v1/admin/jobs/retry",
            "/v1/admin/jobs/*/*",
            "/v1/admin/queues/*/*",
            "/v1/admin/recovery/resume",
            "/v1/admin/recovery/waiting/*/cancel",
            "/admin/actions/cancel",
            "/admin/actions/cancel-waiting",
            "/admin/actions/dismiss",
            "/admin/actions/pause",
            "/admin/actions/resume",
            "/admin/actions/resume-money",
            "/admin/actions/retry",
            "/admin/actions/retry-parked",
            "/admin/actions/trigger",
        ],
    ),
];

fn exemption(path: &str) -> Option<Exempt> {
    let fits = |pattern: &&str| {
        let mut segments = path.split('/');
        pattern.split('/').all(|wanted| segments.next().is_some_and(|given| wanted == "*" || wanted == given))
            && segments.next().is_none()
    };
    EXEMPTIONS.iter().find(|(_, patterns)| patterns.iter().any(fits)).map(|(exempt, _)| *exempt)
}

/// Every request passes here before its route.
pub async fn admit(app: &App, method: &Method, path: &str) -> Result<()> {
    match (method.is_safe(), exemption(path)) {
        (false, None) => unless_caught_up(app).await,
        (false, Some(Exempt::AsksStripe)) if deployment::standing(&app.db).await? == Standing::Halted => {
            Err(billing::Error::Halted.into())
        }
        _ => Ok(()),
    }
}

/// Answers 503 in doubt. Call it where a stale record could give a wrong answer.
pub async fn unless_caught_up(app: &App) -> Result<()> {
    let is_decided = |standing: &Standing| *standing != Standing::CatchingUp;
    let standing = wait::until(PATIENCE.min(app.config.job_wait), || deployment::standing(&app.db), is_decided).await?;
    Ok(standing.refuse_in_doubt()?)
}

/// Replaces `refusal` with a 503 in doubt, since what is missing may be about to be recovered.
pub async fn unless_stale(app: &App, refusal: ApiError) -> ApiError {
    // A failure judges nothing, and names its own cause.
    if refusal.status.is_server_error() {
        return refusal;
    }
    deployment::standing(&app.db).await.and_then(Standing::refuse_in_doubt).map_or_else(Into::into, |()| refusal)
}
