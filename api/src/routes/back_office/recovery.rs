use billing::deployment::Standing;
use billing::deployment::withheld::WaitingKind;
use jobs::actions;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Enum, Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{App, Result, State};
use crate::routes::Tag;
use crate::wire::{Choice, Major, Timestamp};

#[derive(Enum)]
#[oai(rename_all = "snake_case")]
enum RecoveryState {
    Ok,
    CatchingUp,
    WaitingForAdmin,
}

#[derive(Object)]
struct WaitingMoney {
    #[oai(rename = "type")]
    kind: Choice<WaitingKind>,
    id: String,
    /// Who would get the money. A payer without a token has none.
    account_id: Option<String>,
    amount: Major,
    currency: String,
}

#[derive(Object)]
struct Recovery {
    state: RecoveryState,
    /// Commits since this time may be lost.
    lost_since: Option<Timestamp>,
    /// Another database of this deployment is live, so this one does nothing at Stripe.
    halted: bool,
    /// What would leave once an admin resumes: the largest 1,000.
    waiting: Vec<WaitingMoney>,
}

async fn show(app: &App) -> Result<Json<Recovery>> {
    let recovery = actions::recovery::show(app).await?;
    let waiting = recovery.waiting.into_iter().map(|one| WaitingMoney {
        kind: one.kind.into(),
        id: one.id,
        account_id: one.account.map(|account| account.to_string()),
        amount: Major(one.amount),
        currency: one.amount.currency.to_string(),
    });
    Ok(Json(Recovery {
        state: match recovery.standing {
            Standing::Sound => RecoveryState::Ok,
            Standing::CatchingUp => RecoveryState::CatchingUp,
            Standing::WaitingForAdmin | Standing::Halted => RecoveryState::WaitingForAdmin,
        },
        lost_since: recovery.lost_since.map(Timestamp),
        halted: recovery.standing == Standing::Halted,
        waiting: waiting.collect(),
    }))
}

pub struct RecoveryRoutes;

#[OpenApi(tag = "Tag::Operations")]
impl RecoveryRoutes {
    /// See whether the database has lost commits, and what waits for that
    ///
    /// For an admin or support.
    #[oai(path = "/v1/admin/recovery", method = "get", operation_id = "getRecovery")]
    async fn get(&self, _caller: Admin, app: State<'_>) -> Result<Json<Recovery>> {
        show(&app).await
    }

    /// Let money leave again after lost commits
    ///
    /// For an admin. Answers 409 while the database is catching up.
    #[oai(path = "/v1/admin/recovery/resume", method = "post", operation_id = "resumeAfterRecovery")]
    async fn resume(&self, _caller: Admin, app: State<'_>) -> Result<Json<Recovery>> {
        actions::recovery::resume(&app).await?;
        show(&app).await
    }

    /// Cancel a payout, a refund or an automatic release that waits
    ///
    /// For an admin. The refund of an overcharge stays owed, and answers 409.
    #[oai(path = "/v1/admin/recovery/waiting/:id/cancel", method = "post", operation_id = "cancelWaitingMoney")]
    async fn cancel(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Json<Recovery>> {
        actions::recovery::cancel(&app, &id).await?;
        show(&app).await
    }
}
