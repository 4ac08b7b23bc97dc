//! Deciding a review, and stopping a person or a card.

use billing::fraud::reviews::{self, Review, ReviewStatus, Subject};
use billing::fraud::{blocks, fingerprints, signals, stops};
use billing::{AccountId, BlockId, Choices, PaymentId, ReviewId, payouts};
use jobs::actions;
use poem::Response;

use super::{Action, Preview, go_back, go_to, named};
use crate::console::Visit;
use crate::edge::{ApiError, Operation, Result};

fn back_to_queue(decided: ReviewId) -> Result<Response> {
    go_back(&format!("/admin/reviews?decided={decided}"))
}

async fn name_of(visit: &Visit, account: &AccountId) -> Result<String> {
    Ok(billing::accounts::profile(&visit.app.db, account).await?.name.unwrap_or(account.to_string()))
}

async fn undecided(visit: &Visit, id: ReviewId) -> Result<(Review, String)> {
    let review = reviews::find(&visit.app.db, id).await?;
    if review.status != ReviewStatus::Open {
        return Err(ApiError::conflict(format!("the review is {} already", review.status.word())));
    }
    let earner = match &review.account_id {
        Some(id) => name_of(visit, id).await?,
        None => "the platform".into(),
    };
    Ok((review, earner))
}

pub struct Approve(ReviewId);

impl Action for Approve {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").parse()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let (review, earner) = undecided(visit, self.0).await?;
        let effect = match review.subject {
            Subject::Payout(id) => {
                let (payout, mut tx) = (payouts::find(&visit.app.db, id).await?, visit.app.db.begin().await?);
                match payout.is_covered(&mut tx, visit.app.payout_rules).await? {
                    true => format!("Sends {} to {earner}. It cannot be undone.", review.money()),
                    false => format!(
                        "The balance of {earner} no longer covers {}, so this payout will fail, and they can ask again. If \
                         some of their earnings are under review, decide those first.",
                        review.money()
                    ),
                }
            }
            Subject::Payment(_) | Subject::Call(_) => format!(
                "What {earner} earned from these {} is no longer withheld. If the cardholder disputes them, the platform may \
                 bear the loss.",
                review.money()
            ),
        };
        Ok(Preview { reason: "No sign of fraud", ..Preview::new("Approve", effect) })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::fraud::approve(&visit.app, self.0).await?;
        back_to_queue(self.0)
    }
}

pub struct Reject(ReviewId);

impl Action for Reject {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").parse()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let ((review, earner), db) = (undecided(visit, self.0).await?, &visit.app.db);
        let (mut effect, mut bearers) = (String::new(), Vec::new());
        if let Subject::Payout(payout) = review.subject {
            let amount = payouts::find(db, payout).await?.unreversed();
            effect =
                format!("Puts {amount} back in the balance of {earner}, and holds their payouts. They get no e-mail.");
        } else {
            let (minor, parts) = actions::fraud::dry_run_rejection(&visit.app, &review).await?;
            if signals::of_review(db, review.id).await?.iter().any(|signal| signal.fingerprint.is_some()) {
                effect += "Blocks the card, and ends the calls that it pays for. ";
            }
            effect += &match minor {
                0 => "Nothing that it has paid here can be refunded at present.".into(),
                _ => format!(
                    "Sends {} back to it, as fraudulent. That cannot be undone, and Stripe keeps its fee. It is taken from:",
                    review.money().with(minor)
                ),
            };
            bearers = named(visit, parts).await?;
        }
        Ok(Preview { parts: bearers, reason: "Likely fraud", ..Preview::new("Reject", effect) })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::fraud::reject(&visit.app, self.0).await?;
        back_to_queue(self.0)
    }
}

pub struct Suspend<const SUSPENDED: bool>(AccountId);

impl<const SUSPENDED: bool> Action for Suspend<SUSPENDED> {
    async fn read(visit: &Visit) -> Result<Self> {
        visit.parse("id").map(Self)
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let (db, account) = (&visit.app.db, self.0);
        let name = name_of(visit, &account).await?;
        if !SUSPENDED {
            return Ok(Preview::new(
                "Reinstate",
                format!("{name} can pay and earn again. A hold on their payouts stays."),
            ));
        }
        let (calls, checkouts) =
            (stops::calls_of(db, &account).await?.len(), stops::checkouts_of(db, &account).await?.len());
        let effect = format!(
            "{name} can no longer pay or earn, and none of their money leaves. They get no e-mail. \
             Live calls that end now: {calls}. Checkouts that are cancelled: {checkouts}."
        );
        Ok(Preview::new("Suspend", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::fraud::suspend(&visit.app, &self.0, SUSPENDED).await?;
        go_to(&self.0)
    }
}

pub struct Block(PaymentId);

impl Action for Block {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").parse()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let card = fingerprints::of_payment(&visit.app.db, self.0).await?;
        let effect = format!(
            "From now on, whoever uses {}, its holds are declined and its purchases are refunded. What it has paid so far stays.",
            card.map_or("this payment's card".into(), |card| format!("the {card}"))
        );
        Ok(Preview::new("Block the card", effect))
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        actions::fraud::block(&visit.app, operation.id(), self.0).await??;
        go_to(&self.0)
    }
}

pub struct Unblock(BlockId);

impl Action for Unblock {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").parse()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        blocks::find(&visit.app.db, self.0).await?;
        let effect = "The card can pay again. What could not be refunded of its fraudulent payments is then their earners'. \
                      Stripe Radar has a block list of its own, which this does not change.";
        Ok(Preview::new("Unblock the card", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::fraud::unblock(&visit.app, self.0).await?;
        go_back("/admin/reviews/blocks")
    }
}
