//! An admin's word after lost commits.

use billing::Money;
use billing::deployment::withheld::WaitingKind;
use jobs::actions::recovery;
use poem::Response;

use super::{Action, Preview, go_back};
use crate::console::Visit;
use crate::console::show::Snippet;
use crate::edge::{Operation, Result};

const PAGE: &str = "/admin/recovery";

pub struct Resume;

impl Action for Resume {
    async fn read(_: &Visit) -> Result<Self> {
        Ok(Self)
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let mut totals: Vec<(&str, Money)> = Vec::new();
        for one in recovery::show(&visit.app).await?.waiting {
            let label = match one.kind {
                WaitingKind::Payout => "Payouts",
                WaitingKind::Offer => "Escrows, each when it is due",
                WaitingKind::Refund => "Refunds",
            };
            match totals.iter_mut().find(|(known, total)| *known == label && total.currency == one.amount.currency) {
                Some((_, total)) => total.minor += one.amount.minor,
                None => totals.push((label, one.amount)),
            }
        }
        let effect = if totals.is_empty() { "Nothing waits now." } else { "This leaves, and cannot be called back:" };
        let parts = totals.into_iter().map(|(label, total)| (Snippet::new("text", label), total)).collect();
        Ok(Preview { parts, ..Preview::new("Resume", format!("Lets money leave again. {effect}")) })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        recovery::resume(&visit.app).await?;
        go_back(PAGE)
    }
}

pub struct Cancel(String);

impl Action for Cancel {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").into()))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let waiting = recovery::find_waiting(&visit.app, &self.0).await?;
        let (amount, who) = (waiting.amount, waiting.account.map_or("the payer".into(), |account| account.to_string()));
        Ok(match waiting.kind {
            WaitingKind::Payout => {
                Preview::new("Cancel the payout", format!("Puts {amount} back in the balance of {who}."))
            }
            WaitingKind::Offer => {
                Preview::new("Cancel the release", format!("Keeps {amount} in escrow, as if its buyer had objected."))
            }
            WaitingKind::Refund => Preview::new("Cancel the refund", format!("The {amount} is not sent to {who}.")),
        })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        recovery::cancel(&visit.app, &self.0).await?;
        go_back(PAGE)
    }
}
