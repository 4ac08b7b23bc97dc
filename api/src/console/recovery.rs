//! After lost commits: what waits, and the admin's word on it.

use askama::Template;
use billing::deployment::Standing;
use billing::deployment::withheld::{Waiting, WaitingKind};
use billing::payouts::PayoutKind;
use jobs::actions::recovery::{self, Recovery};
use poem::handler;

use super::show::{Names, Snippet};
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "recovery.html")]
struct RecoveryPage {
    recovery: Recovery,
    names: Names,
}

impl Show for Waiting {
    fn show(&self) -> Snippet {
        match self.kind {
            WaitingKind::Payout => {
                let what = match self.payout_kind {
                    Some(PayoutKind::Advance) => "Advance",
                    Some(PayoutKind::Admin) => "An admin's payout",
                    Some(PayoutKind::Scheduled) => "Scheduled payout",
                    _ => "Requested payout",
                };
                Snippet::new("text", what).to(&format!("/payouts/{}", self.id), &[])
            }
            WaitingKind::Offer => Snippet::new("text", "Automatic release").to(&format!("/offers/{}", self.id), &[]),
            WaitingKind::Refund => Snippet::new("text", "Refund").to("/search", &[("q", &self.id)]),
        }
    }
}

#[handler]
pub async fn show(visit: Visit) -> Result<Page> {
    let recovery = recovery::show(&visit.app).await?;
    let names = Names::read(&visit.app.db, recovery.waiting.iter().map(|one| one.account.as_ref()).collect()).await?;
    visit.page("Recovery", RecoveryPage { recovery, names })
}
