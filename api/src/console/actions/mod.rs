//! Everything that the console changes, each behind a confirmation that says what it will do.
//!
//! A confirmation carries the id of what it will create, so submitting it twice creates one.

mod calls;
mod disputes;
mod fraud;
mod jobs;
mod offers;
mod payouts;
mod people;
mod products;
mod recovery;
mod refunds;

use askama::Template;
use billing::ledger::Side;
use billing::{Money, Ulid};
use poem::web::{Data, Path, Redirect};
use poem::{IntoResponse, Response, handler};

use super::show::{Names, Snippet};
use super::{Page, Show, Visit};
use crate::edge::{ApiError, Operation, Result};

trait Action: Sized {
    /// From the query, and then from the confirmation's form.
    async fn read(visit: &Visit) -> Result<Self>;

    async fn preview(self, visit: &Visit) -> Result<Preview>;

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response>;
}

#[derive(Default)]
struct Preview {
    title: &'static str,
    effect: String,
    /// Whose money it is.
    parts: Vec<(Snippet, Money)>,
    /// The amount that the effect names, so that no other is confirmed.
    amount: Option<Money>,
    /// An earlier request that this one joins.
    operation: Option<Ulid>,
    /// Evidence, which is written on the confirmation.
    draft: Option<String>,
    /// What the audit log is told, unless the admin writes something else.
    reason: &'static str,
}

#[derive(Template)]
#[template(path = "confirm.html")]
struct Confirm<'a> {
    name: &'a str,
    preview: Preview,
    hidden: Vec<(&'a str, String)>,
    may_change: bool,
}

impl Preview {
    fn new(title: &'static str, effect: impl Into<String>) -> Self {
        Self { title, effect: effect.into(), ..Self::default() }
    }
}

macro_rules! actions {
    ($($name:literal => $action:ty,)*) => {
        async fn preview_of(name: &str, visit: &Visit) -> Result<Preview> {
            match name {
                $($name => Box::pin(<$action>::read(visit).await?.preview(visit)).await,)*
                _ => Err(billing::Error::NotFound("action").into()),
            }
        }

        async fn outcome_of(name: &str, visit: &Visit, operation: &Operation) -> Result<Response> {
            match name {
                $($name => Box::pin(<$action>::read(visit).await?.perform(visit, operation)).await,)*
                _ => Err(billing::Error::NotFound("action").into()),
            }
        }
    };
}

actions! {
    "refund" => refunds::Refund,
    "end-call" => calls::EndCall,
    "release" => offers::Release,
    "withdraw-offer" => offers::Withdraw,
    "answer-dispute" => disputes::AnswerDispute,
    "set-tax" => products::SetTax,
    "payout" => payouts::Pay<false>,
    "advance" => payouts::Pay<true>,
    "hold" => payouts::Hold<true>,
    "hold-quietly" => payouts::HoldQuietly,
"unhold" => payouts::Hold<false>,
    "cancel-payout" => payouts::Cancel,
    "resolve-paid" => payouts::Resolve<true>,
    "resolve-failed" => payouts::Resolve<false>,
    "approve" => fraud::Approve,
    "reject" => fraud::Reject,
    "suspend" => fraud::Suspend<true>,
    "reinstate" => fraud::Suspend<false>,
    "block" => fraud::Block,
    "unblock" => fraud::Unblock,
"resume-money" => recovery::Resume,
    "cancel-waiting" => recovery::Cancel,
    "adjust" => people::Adjust,
    "erase" => people::Erase,
    "add-support" => people::AddSupport,
    "revoke-key" => people::Revoke,
    "retry" => jobs::Retry,
    "retry-parked" => jobs::RetryParked,
    "cancel" => jobs::Cancel,
    "trigger" => jobs::Trigger,
    "pause" => jobs::Pause<true>,
    "resume" => jobs::Pause<false>,
    "dismiss" => jobs::Dismiss,
}

fn go_to(record: &impl Show) -> Result<Response> {
    go_back(&record.show().href)
}

fn go_back(path: &str) -> Result<Response> {
    Ok(Redirect::see_other(path).into_response())
}

async fn named(visit: &Visit, parts: Vec<(Side, Money)>) -> Result<Vec<(Snippet, Money)>> {
    let names = Names::read(&visit.app.db, parts.iter().map(|(side, _)| side.account.as_ref()).collect()).await?;
    Ok(parts.iter().map(|(side, money)| (names.of_side(side), *money)).collect())
}

fn amount(visit: &Visit, currency: billing::Currency) -> Result<Money> {
    Money::parse(visit.get("amount"), currency).map_err(|problem| ApiError::invalid("amount", problem))
}

#[handler]
pub async fn confirm(visit: Visit, Path(name): Path<String>) -> Result<Page> {
    let preview = preview_of(&name, &visit).await?;
    // Only what the preview went by is passed on.
    let asked = ["id", "currency", "of", "kind", "product", "rate", "name", "as_of"]
        .into_iter()
        .filter(|field| visit.given(field).is_some());
    let mut hidden: Vec<_> = asked.map(|field| (field, visit.get(field).to_owned())).collect();
    hidden.extend(preview.amount.map(|amount| ("amount", amount.major().to_string())));
    hidden.push(("operation", preview.operation.unwrap_or_else(Ulid::generate).to_string()));
    hidden.push(("csrf", visit.signed_in.csrf.clone()));
    visit.page(preview.title, Confirm { name: &name, preview, hidden, may_change: visit.signed_in.may_change() })
}

#[handler]
pub async fn perform(visit: Visit, Path(name): Path<String>, request: Data<&Operation>) -> Result<Response> {
    // A page is never stored for a replay: one of them shows a key.
    request.answers_with_secret();
    outcome_of(&name, &visit, &Operation::repeatable(visit.parse("operation")?)).await
}
