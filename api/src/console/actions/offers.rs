use billing::ledger::Book;
use billing::payments;
use billing::purchases::offers::{self, Offer, OfferStatus};
use jobs::actions;
use poem::Response;

use super::{Action, Preview, go_to, named};
use crate::console::Visit;
use crate::edge::{ApiError, Operation, Result};

pub struct Release(Offer);

impl Action for Release {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(offers::find(&visit.app.db, visit.get("id").parse()?).await?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let (db, id) =
            (&visit.app.db, self.0.payment_id.filter(|_| self.0.status == OfferStatus::Paid).ok_or(self.0.conflict())?);
        if let Some(obstacle) = offers::obstacle(&mut db.begin().await?, id).await? {
            return Err(ApiError::conflict(obstacle));
        }
        let (settled, shares) =
            (payments::find(db, id).await?.settled(), payments::shares_of(db, id).await?.into_iter());
        let left: Vec<_> = shares
            .filter(|share| share.side.book != Book::Tax)
            .map(|share| (share.side, settled.with(share.amount - share.taken_back)))
            .collect();
        let total = settled.with(left.iter().map(|(_, money)| money.minor).sum());
        let effect = format!("Releases the {total} in escrow for “{}”. It cannot be undone. It goes to:", self.0.title);
        Ok(Preview { parts: named(visit, left).await?, ..Preview::new("Release the escrow", effect) })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        go_to(&actions::offers::release(&visit.app, self.0.id).await?.id)
    }
}

pub struct Withdraw(Offer);

impl Action for Withdraw {
    async fn read(visit: &Visit) -> Result<Self> {
        Release::read(visit).await.map(|Release(offer)| Self(offer))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let effect = format!(
            "Cancels the offer of {} and its checkout. No money moves. A payment that comes first stands.",
            self.0.price()
        );
        Ok(Preview::new("Cancel the offer", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::offers::close(&visit.app, self.0.id, OfferStatus::Canceled).await?;
        go_to(&self.0.id)
    }
}
