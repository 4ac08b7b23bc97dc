//! Paying an account, and keeping it from being paid.

use billing::payouts::stranded::Resolution;
use billing::payouts::{self, Request};
use billing::{AccountId, PayoutId};
use jobs::actions;
use poem::Response;

use super::{Action, Preview, amount, go_to};
use crate::console::Visit;
use crate::edge::{ApiError, Operation, Result, wait};

pub struct Pay<const ADVANCE: bool>(AccountId, Request);

impl<const ADVANCE: bool> Action for Pay<ADVANCE> {
    async fn read(visit: &Visit) -> Result<Self> {
        let request = match ADVANCE {
            true => Request::Advance(payouts::payable("amount", amount(visit, visit.currency()?)?)?),
            false => Request::Whole(visit.currency()?, None),
        };
        Ok(Self(visit.parse("id")?, request))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let (Self(account, request), title) = (self, if ADVANCE { "Advance" } else { "Pay out" });
        let amount = if let Request::Advance(amount) = request { Some(amount) } else { None };
        let operation =
            wait::payout::ask(&visit.caller, &account, request).unfinished(&visit.app.db).await?.first().copied();
        let effect = match (operation, actions::payouts::dry_run(&visit.app, &account, request).await?) {
            (Some(_), _) => {
                "You asked for this before, and have not had the outcome. This shows it, and pays nothing more.".into()
            }
            (None, Ok((amount, to))) => {
                format!("As things stand, this sends {amount} to {account} ({to}). It cannot be undone.")
            }
            (None, Err(obstacle)) => {
                return Err(ApiError::conflict(format!("nothing would be paid, because {obstacle}")));
            }
        };
        Ok(Preview { amount, operation, ..Preview::new(title, effect) })
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        wait::payout::decide(&visit.app, &visit.caller, operation, &self.0, self.1).await??.transfer()?;
        go_to(&self.0)
    }
}

pub struct Hold<const HELD: bool>(AccountId);

impl<const HELD: bool> Action for Hold<HELD> {
    async fn read(visit: &Visit) -> Result<Self> {
        visit.parse("id").map(Self)
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let account = self.0;
        Ok(match HELD {
            true => Preview::new(
                "Hold payouts",
                format!(
                    "No money leaves for {account} until an admin lifts the hold. Payouts that have not been sent fail."
                ),
            ),
            false => {
                Preview::new("Lift the hold", format!("{account} can be paid again, unless they have paused that."))
            }
        })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::payouts::hold(&visit.app, &self.0, HELD).await?;
        go_to(&self.0)
    }
}

pub struct HoldQuietly(AccountId);

impl Action for HoldQuietly {
    async fn read(visit: &Visit) -> Result<Self> {
        visit.parse("id").map(Self)
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let hold = Hold::<true>(self.0).preview(visit).await?;
        Ok(Preview { effect: format!("{} They get no e-mail about either.", hold.effect), ..hold })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::payouts::hold_quietly(&visit.app, &self.0).await?;
        go_to(&self.0)
    }
}

pub struct Cancel(PayoutId);

impl Action for Cancel {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").parse()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let payout = payouts::find(&visit.app.db, self.0).await?;
        Ok(Preview::new(
            "Cancel the payout",
            format!("Puts {} back in the balance of {}.", payout.money(), payout.account_id),
        ))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        go_to(&actions::payouts::cancel(&visit.app, self.0).await?.id)
    }
}

pub struct Resolve<const PAID: bool>(PayoutId);

impl<const PAID: bool> Action for Resolve<PAID> {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").parse()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let payout = payouts::find(&visit.app.db, self.0).await?;
        let (amount, payee) = (payout.unreversed(), payout.account_id);
        Ok(match PAID {
            true => Preview::new("Resolve as paid", format!("Records that {payee} has the {amount}. No money moves.")),
            false => Preview::new(
                "Resolve as failed",
                format!(
                    "Puts {amount} back in the balance of {payee}, at the platform's expense. It cannot be undone."
                ),
            ),
        })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        let resolution = if PAID { Resolution::Paid } else { Resolution::Failed };
        go_to(&actions::payouts::resolve(&visit.app, self.0, resolution).await?.id)
    }
}
