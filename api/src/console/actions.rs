//! Everything that the console changes, each behind a confirmation.
//!
//! A confirmation carries the id of what it will create, so submitting it twice creates one.

use askama::Template;
use billing::payouts::{self, Request};
use billing::{AccountId, Money, Ulid, payments};
use jobs::reconcile::findings;
use jobs::{actions, outbox};
use poem::handler;
use poem::web::{Path, Redirect};

use super::{Note, Page, Show, Visit};
use crate::edge::{ApiError, Operation, Result, wait};

#[derive(Template)]
#[template(path = "confirm.html")]
struct Confirm {
    name: String,
    consequence: String,
    hidden: Vec<(&'static str, String)>,
}

enum Action {
    Refund(billing::PaymentId),
    Pay(AccountId, Request),
    Hold(AccountId, bool),
    CancelPayout(billing::PayoutId),
    Retry(jobs::JobId),
    Cancel(jobs::JobId),
    Trigger(String),
    Dismiss(String),
}

impl Action {
    fn read(name: &str, visit: &Visit) -> Result<Self> {
        let id = visit.get("id");
        Ok(match name {
            "refund" => Self::Refund(id.parse()?),
            "payout" => Self::Pay(visit.parse("id")?, Request::Whole(visit.currency()?, None)),
            "advance" => {
                let amount = Money::parse(visit.get("amount"), visit.currency()?)
                    .map_err(|problem| ApiError::invalid("amount", problem))?;
                Self::Pay(visit.parse("id")?, Request::Advance(payouts::payable("amount", amount)?))
            }
            "hold" | "unhold" => Self::Hold(visit.parse("id")?, name == "hold"),
            "cancel-payout" => Self::CancelPayout(id.parse()?),
            "retry" => Self::Retry(id.parse()?),
            "cancel" => Self::Cancel(id.parse()?),
            "trigger" => Self::Trigger(id.into()),
            "dismiss" => Self::Dismiss(id.into()),
            _ => return Err(billing::Error::NotFound("action").into()),
        })
    }
}

#[handler]
pub async fn confirm(visit: Visit, Path(name): Path<String>) -> Result<Page> {
    let (db, mut operation) = (&visit.app.db, Ulid::generate());
    let (title, consequence) = match Action::read(&name, &visit)? {
        Action::Refund(id) => {
            let payment = payments::find(db, id).await?;
            (
                "Refund",
                format!(
                    "Refunds all that is left of {} for “{}”. Every share is taken back, and this cannot be undone.",
                    payment.money(),
                    payment.title
                ),
            )
        }
        Action::Pay(account, request) => {
            let title = if name == "advance" { "Advance" } else { "Pay out" };
            let unfinished = wait::payout::ask(&visit.caller, &account, request).unfinished(db).await?;
            let plan = actions::payouts::dry_run(&visit.app, &account, request).await?;
            match (unfinished.first(), plan) {
                (Some(earlier), _) => {
                    operation = *earlier;
                    (title, "You asked for this before, and have not had the outcome. This shows it, and pays nothing more.".into())
                }
                (None, Ok((amount, to))) => (
                    title,
                    format!("Dry run: as things stand, this sends {amount} to {account} ({to}). It cannot be undone."),
                ),
                (None, Err(obstacle)) => {
                    return visit.page(title, Note(format!("Dry run: nothing would be paid, because {obstacle}.")));
                }
            }
        }
        Action::Hold(account, true) => (
            "Hold payouts",
            format!(
                "No money leaves for {account} until an admin lifts the hold. Payouts that have not been sent fail."
            ),
        ),
        Action::Hold(account, false) => {
            ("Lift the hold", format!("{account} can be paid again, unless they have paused that."))
        }
        Action::CancelPayout(id) => {
            let payout = payouts::find(db, id).await?;
            ("Cancel payout", format!("Puts {} back in the balance of {}.", payout.money(), payout.account_id))
        }
        Action::Retry(id) => {
            ("Retry", format!("Runs the job {} now, with all its attempts.", outbox::find(db, id).await?.key))
        }
        Action::Cancel(id) => (
            "Cancel",
            format!(
                "Cancels the job {}. A payout's transfer takes its payout with it. Any other duty starts again at the next reconciliation.",
                outbox::find(db, id).await?.key
            ),
        ),
        Action::Trigger(kind) => ("Start", format!("Starts the job {kind} now.")),
        Action::Dismiss(subject) => {
            ("Dismiss", format!("Hides the difference for {subject} until it changes. Nothing is booked."))
        }
    };
    let mut hidden = Vec::from(["id", "currency", "amount"].map(|field| (field, visit.get(field).to_owned())));
    hidden.extend([("csrf", visit.csrf.clone()), ("operation", operation.to_string())]);
    visit.page(title, Confirm { name, consequence, hidden })
}

#[handler]
pub async fn perform(visit: Visit, Path(name): Path<String>) -> Result<Redirect> {
    let (app, operation) = (&visit.app, Operation::repeatable(visit.parse("operation")?));
    let next = match Action::read(&name, &visit)? {
        Action::Refund(id) => {
            wait::refund::in_full(app, &visit.caller, &operation, id).await?;
            id.show()
        }
        Action::Pay(account, request) => {
            wait::payout::decide(app, &visit.caller, &operation, &account, request).await??.transfer()?;
            account.show()
        }
        Action::Hold(account, held) => {
            actions::payouts::hold(app, &account, held).await?;
            account.show()
        }
        Action::CancelPayout(id) => actions::payouts::cancel(app, id).await?.account_id.show(),
        Action::Retry(id) => {
            // A second submit finds the job under way or done, which its page shows.
            if outbox::find(&app.db, id).await?.may_retry() {
                actions::queue::retry(app, id).await?;
            }
            id.show()
        }
        Action::Cancel(id) => actions::queue::cancel(app, id).await?.id.show(),
        Action::Trigger(kind) => actions::queue::trigger(app, &kind, None).await?.show(),
        Action::Dismiss(subject) => {
            findings::dismiss(&app.db, &subject).await?;
            return Ok(Redirect::see_other("/admin"));
        }
    };
    Ok(Redirect::see_other(next.href))
}
